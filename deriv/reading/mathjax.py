"""Macros that a web page gives MathJax or KaTeX in a script or a header, not in TeX."""

from __future__ import annotations

import re

from deriv.reading.macros import Macros, macro

# `name: "body"` or `name: ["body", 2]`, in JavaScript or YAML. Only a body with a command in it counts.
_ENTRY = re.compile(
    r"""(?<![\w\\])["']?\\{0,2}(?P<name>[A-Za-z]{1,30})["']?[ ]?:[ ]{0,40}\[?[ ]?
    (?P<quote>["'])(?P<body>(?:(?!(?P=quote))[^\n]){1,300}+)(?P=quote)""",
    re.X,
)
_HEADING = re.compile(r"\b(?:[Mm]acros|math)[\"']? ?:")


def configured_macros(text: str) -> Macros:
    heading = _HEADING.search(text)
    entries = _ENTRY.finditer(text, heading.end()) if heading else ()
    return {
        "\\" + entry["name"]: macro(re.sub(r"\\\\(?=[A-Za-z|{},;!])", r"\\", entry["body"]))
        for entry in entries
        if "\\" in entry["body"]
    }

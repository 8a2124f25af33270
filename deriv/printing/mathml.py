"""LaTeX as MathML, which browsers typeset with no script and no network. Any text is safe to pass."""

from __future__ import annotations

import re
from html import escape
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

# The converter neither escapes text nor drops links, so its tree is written out again from these alone.
_TAGS = frozenset(
    """mi mn mo mtext mspace mrow mfrac msqrt mroot mstyle mpadded mphantom msub msup msubsup munder mover
    munderover mtable mtr mtd""".split()  # noqa: SIM905
)
_ATTRIBUTES = frozenset(
    """mathvariant mathcolor stretchy fence form accent accentunder movablelimits largeop displaystyle
    scriptlevel columnalign linethickness width lspace rspace minsize maxsize""".split()  # noqa: SIM905
)
_PLAIN_VALUE = re.compile(r"[\w .%+-]{1,40}")
_CHARACTER = re.compile(r"&#x(0{0,2}[0-9A-Fa-f]{1,5});")
_ALIGNED = re.compile(
    r"\\(begin|end)\{(?:aligned|align\*?|split|eqnarray\*?|flalign\*?|gathered|gather\*?)\}"
)
_OPERATOR = re.compile(r"\\operatorname\s*\{([A-Za-z ]+)\}")
_SIZER = re.compile(r"\\[Bb]igg?[lr]?(?![A-Za-z])")
_LONGEST = 20_000


def mathml(latex: str, display: bool = True) -> str:
    """A `<math>` element, or the source as `<code>` if it cannot be typeset."""
    try:
        if len(latex) > _LONGEST:
            raise ValueError("too long to typeset")
        inside = "".join(map(_written, convert_to_element(_prepared(latex))))
    except Exception:  # the converter has an exception of its own for each kind of bad TeX
        return f"<code>{escape(latex)}</code>"
    return f'<math display="{"block" if display else "inline"}">{inside}</math>'


def _prepared(latex: str) -> str:
    """The same formula, in the part of LaTeX that the converter does well."""
    latex = _ALIGNED.sub(
        lambda match: r"\begin{array}{rlrlrl}" if match[1] == "begin" else r"\end{array}", latex
    )
    return _OPERATOR.sub(lambda match: rf"\operatorname{{{match[1].replace(' ', '')}}}", latex)


def _written(element: Element) -> str:
    tag = element.tag if element.tag in _TAGS else "mrow"
    attributes = {k: v for k, v in element.attrib.items() if k in _ATTRIBUTES and _PLAIN_VALUE.fullmatch(v)}
    text = _CHARACTER.sub(lambda match: chr(int(match[1], 16)), element.text or "")
    if tag == "mo" and text in ("(", ")", "[", "]", "|", "‖", "{", "}") and "minsize" not in attributes:
        attributes.setdefault("stretchy", "true" if "fence" in attributes else "false")
    if tag == "mtd" and "columnalign" in attributes:  # Chromium aligns cells by CSS alone
        attributes["class"] = attributes["columnalign"]
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{written}>{escape(text)}{''.join(map(_written, element))}</{tag}>"

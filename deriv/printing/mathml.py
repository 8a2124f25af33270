"""LaTeX as MathML, which browsers typeset with no script and no network. Any text is safe to pass."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from html import escape
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

CSS = """\
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.12em; }
mtd { padding: .2em .4em; }
mtd.left { padding-inline: 0; text-align: left; text-align: -webkit-left; }
mtd.right { padding-inline: 0; text-align: right; text-align: -webkit-right; }
mtd.right:not(:first-child) { padding-left: 1em; }
math[display="block"] mtd:is(.left, .right) { math-style: normal; }
"""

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
_BRACKETS = frozenset("()[]{}|‖⟨⟩")
_LONGEST = 20_000

# Each turns LaTeX that the converter does badly into LaTeX that it does well.
_ROWS = r"\{(?:aligned|align|split|eqnarray|flalign|gathered|gather|multline)\*?\}"
_MATRIX_BRACKETS = {"b": ("[", "]"), "p": ("(", ")"), "v": ("|", "|")}
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\\\\\s*(?=\\end\{)", ""),
        (rf"\\begin{_ROWS}", r"\\begin{array}{rlrlrlrl}"),
        (rf"\\end{_ROWS}", r"\\end{array}"),
        (r"&\s*(\\textcolor\{[\w-]+\}\{[^{}]*\}|=)\s*&", r"&\1"),
        *(
            (rf"\\begin\{{{k}matrix\}}", rf"\\left{v[0]}\\begin{{matrix}}")
            for k, v in _MATRIX_BRACKETS.items()
        ),
        *((rf"\\end\{{{k}matrix\}}", rf"\\end{{matrix}}\\right{v[1]}") for k, v in _MATRIX_BRACKETS.items()),
        (r"\\intertext(\{[^{}]*\})", r"&\\text\1\\\\"),
        (r"\\arg\s*\\(min|max)(?![A-Za-z])", r"\\text{arg}\\,\\\1"),
        (r"\\sim(?![A-Za-z])", "\u223c"),
        (r"\\(?:bm|pmb)(?![A-Za-z])", r"\\boldsymbol"),
        (r"\\operatorname\s*(\{[A-Za-z ]+\})", r"\\text\1\\,"),
        (r"\\,(?=\s*[(\[_^])", ""),
    ]
]
_MATH_IN_WORDS = re.compile(r"(\\text\{[^{}$]*)\$([^$]*)\$")


@lru_cache(maxsize=4096)
def mathml(latex: str, display: bool = True) -> str:
    """A `<math>` element, or the source as `<code>` if it cannot be typeset."""
    try:
        if len(latex) > _LONGEST:
            raise ValueError("too long to typeset")
        inside = "".join(
            map(_written, convert_to_element(_prepared(latex), display="block" if display else "inline"))
        )
    except Exception:  # the converter has an exception of its own for each kind of bad TeX
        return f"<code>{escape(latex)}</code>"
    return f'<math display="{"block" if display else "inline"}">{inside}</math>'


def _prepared(latex: str) -> str:
    for pattern, replacement in _REWRITES:
        latex = pattern.sub(replacement, latex)
    while _MATH_IN_WORDS.search(latex):
        latex = _MATH_IN_WORDS.sub(r"\1}\2\\text{", latex)
    return latex


def _written(element: Element) -> str:
    tag = element.tag if element.tag in _TAGS else "mrow"
    attributes = {k: v for k, v in element.attrib.items() if k in _ATTRIBUTES and _PLAIN_VALUE.fullmatch(v)}
    text = _CHARACTER.sub(lambda match: chr(int(match[1], 16)), element.text or "")
    if attributes.get("mathvariant", "normal") != "normal":
        variant = attributes.pop("mathvariant")
        text = "".join(_in_font(character, variant) for character in text)
    if tag == "mo" and text in _BRACKETS and "minsize" not in attributes:
        attributes.setdefault("stretchy", "true" if "fence" in attributes else "false")
        attributes |= {"lspace": "0", "rspace": "0"}
    if tag == "mi" and len(text) == 1 and "\u223c" <= text <= "\u2aff" and text not in "⊤⊺⊥⋯⋮⋱":
        tag = "mo"  # a relation, which the converter took for a letter
    if tag == "mtd" and "columnalign" in attributes:  # Chromium aligns cells by CSS alone
        attributes["class"] = attributes["columnalign"]
    children = "".join(map(_written, element))
    if tag == "mtd" and attributes.get("class") == "left":
        children = f"<mi></mi>{children}"  # so that a leading sign is spaced as between two terms
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{written}>{escape(text)}{children}</{tag}>"


def _in_font(character: str, variant: str) -> str:
    """Browsers ignore `mathvariant`, so a bold or script letter has to be that character of Unicode."""
    letter = re.sub("^(LATIN|GREEK) |LETTER |LUNATE ", "", unicodedata.name(character, ""))
    font = variant.upper().replace("BOLD-", "BOLD ")
    for name in (
        f"MATHEMATICAL {font} {letter}",
        f"{font} {letter}",
        f"MATHEMATICAL {font.split()[0]} {letter}",
    ):
        try:
            return unicodedata.lookup(name)
        except KeyError:
            continue
    return character

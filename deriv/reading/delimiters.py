"""Finding where math ends, so that a delimiter left open spoils one formula and no more."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import NamedTuple

# No formula is longer than this many characters, which bounds every search for a closer.
REACH = 200_000
_NEARBY = 2_000

MATH_ENVIRONMENTS = frozenset(
    name + star
    for name in """equation align alignat flalign xalignat xxalignat gather multline eqnarray subeqnarray
    displaymath math dmath dseries darray IEEEeqnarray empheq""".split()  # noqa: SIM905
    for star in ("", "*")
)
CLOSERS = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)"} | {
    rf"\begin{{{name}}}": rf"\end{{{name}}}" for name in MATH_ENVIRONMENTS
}
RELATION = re.compile(
    r"[=<>≤≥≈]|\\(?:[lg]eq?|neq?|approx|sim|equiv|propto|(?:succ|prec)(?:eq)?|coloneqq?|triangleq)(?![A-Za-z])"
)
_STEP = re.compile(
    rf"(?:(?<![A-Za-z0-9_\\)\]}}])\$|\\[\[(]|\\begin\{{(?:{'|'.join(map(re.escape, MATH_ENVIRONMENTS))})\}})"
    rf"(?:(?!\\[\])])[^$\n]|\n(?!\s*\n)){{0,500}}?(?:{RELATION.pattern})"
)
_ONLY_IN_MATH = r"&\s*=|\^\{|\^[T\\]|\\(?:frac|sum|math[a-z]+|boldsymbol|hat|left|partial)(?![A-Za-z])"
_BLANK_LINE = re.compile(r"\n(?:[^\S\n]|>)*\n")
_EVENT = re.compile(
    r"\\(?:begin|end) {0,9}\{[\w*@:-]{1,30}\}|\\[A-Za-z]+|\\.|\$\$?|%|\n(?:[^\S\n]|>)*(?=\n)", re.S
)
_BRACE = re.compile(r"\\.|[{}]", re.S)
_TEXT_COMMANDS = re.compile(r"\\(text\w*|[mhf]box|\w*intertext|tag|footnote|margin\w+|qq|condition)")
_NOT_WORDS = re.compile(
    r"\\(?:text|[mh]box|\w{0,5}intertext|math|operatorname|label|tag)\w*\s*\{[^{}]*\}|\\\w+|%.*"
)
_WORDS = re.compile(r"(?<![\w{])[A-Za-z][a-z]+,? [a-z]{2,},? [a-z]{2,}\b|\b(?:and|the|then|where|we|is|so)\b")
_PRICE = re.compile(r"\d[\d,.]*+[^=\\^_+]*?[a-z]{2}[^=\\^_+]*+")
_STRUCTURE = re.compile(r"\\(?:(?:sub)*section|chapter|item|end\{document\})")


class Extent(NamedTuple):
    end: int  # of the formula
    resume: int  # where the text goes on
    closed: bool = True
    searched: int = 0  # characters past the end that were searched in vain


def group_end(text: str, start: int, reach: int = _NEARBY) -> int | None:
    """The offset after the brace that closes the one at `start`."""
    depth = 0
    for match in _BRACE.finditer(text, start, start + reach):
        depth += (match[0] == "{") - (match[0] == "}")
        if depth == 0:
            return match.end()
    return None


def has_words(text: str) -> bool:
    return _WORDS.search(_NOT_WORDS.sub(" ", text)) is not None


def holds_relation(text: str, start: int = 0, end: int | None = None) -> re.Match[str] | None:
    """The first formula with a relation sign in a stretch of running text."""
    return _STEP.search(text, start, len(text) if end is None else end)


def may_hold_step(title: str) -> bool:
    """Whether a heading is worth reading as text too. Its math may be opened by a macro."""
    return bool(re.search(r"[$\\]", title) and RELATION.search(re.sub("</?[a-z][^<>$]*>", "", title)))


def stray_math(text: str) -> str | None:
    """A line of running text that has an equals sign and marks that TeX allows only in math."""
    lines = text.split("\n") if "=" in text else ()
    return next((line.strip() for line in lines if "=" in line and re.search(_ONLY_IN_MATH, line)), None)


def _unclosed(text: str, start: int, limit: int) -> Extent:
    """A formula with no closer is taken to end with its paragraph, or where other math starts."""
    blank = _BLANK_LINE.search(text, start, limit)
    end = blank.start() if blank else limit
    return Extent(end, end, closed=False, searched=limit - end)


def find_end(
    text: str, start: int, closers: Container[str], comments: bool, macros: Container[str]
) -> Extent:
    """The end of the formula that begins at `start`. `comments` says whether `%` hides a closer."""
    inline, dollars = "$" in closers or r"\)" in closers, "$" in closers or "$$" in closers
    limit = min(len(text), start + REACH)
    position = start
    while match := _EVENT.search(text, position, limit):
        event, position = match[0].replace(" ", ""), match.end()
        if event == "$$" and "$" in closers:
            return _judge_dollar(text, start, match.start())
        if event in closers:
            if dollars and event[0] == "$":
                return (_judge_dollar if inline else _judge_double_dollar)(text, start, match.start())
            return Extent(match.start(), match.end())
        if event == "%" and comments:
            position = limit if (line_end := text.find("\n", position)) < 0 else line_end
        elif _TEXT_COMMANDS.fullmatch(event) and text.startswith("{", position):
            position = _text_end(text, position)
        elif event not in macros and _interrupts(event, closers, inline, comments):
            return _unclosed(text, start, match.start())
    return _unclosed(text, start, limit)


def _text_end(text: str, start: int) -> int:
    """Words inside a formula may hold `$` signs of their own, in pairs."""
    end = group_end(text, start, 500)
    return end if end and text.count("$", start, end) % 2 == 0 else start


def _interrupts(event: str, closers: Container[str], inline: bool, strict: bool) -> bool:
    """Whether `event` shows that the formula was left open."""
    if event[0] == "\n":
        return inline
    if event.startswith(r"\begin{") and event[7:-1] in MATH_ENVIRONMENTS:
        # MathJax lets dollars and brackets hold an environment.
        return rf"\end{{{event[7:-1]}}}" in closers or (strict and inline)
    return event == r"\[" or (event == r"\(" and r"\)" in closers) or bool(_STRUCTURE.fullmatch(event))


def _judge_dollar(text: str, start: int, closer: int) -> Extent:
    """The next `$` closes the formula, unless it looks like the start of another."""
    before, after = text[closer - 1], text[closer + 1 : closer + 2]
    if before.isspace() and after.strip(" \t\n.,;:)"):
        blank = _BLANK_LINE.search(text, closer, closer + _NEARBY)
        rest = text[closer : blank.start() if blank else closer + _NEARBY].replace(r"\$", "")
        # After a true closer, the rest of the paragraph holds its dollars in pairs.
        is_price = _PRICE.fullmatch(text, start, closer) is not None
        if is_price or rest.count("$") % 2 == 0 or (has_words(text[start:closer]) and after.isdigit()):
            return Extent(closer, closer, closed=False)
    return Extent(closer, closer + 1)


def _judge_double_dollar(text: str, start: int, closer: int) -> Extent:
    inside = text[start:closer]
    has_blank, wordy = bool(_BLANK_LINE.search(inside.lstrip())), "\n" in inside and has_words(inside)
    if has_blank or wordy:
        next_dollars = text.find("$$", closer + 2, closer + _NEARBY)
        following = text[closer + 2 : next_dollars] if next_dollars > 0 else ""
        opens_another = "=" in following and not ("$" in following or has_words(following))
        if (opens_another and not _BLANK_LINE.search(following)) or (has_blank and wordy):
            return _unclosed(text, start, closer)
    return Extent(closer, closer + 2)

"""Messages as HTML, with their formulas typeset.

A message is written for a terminal: words with LaTeX between them, and the author's own text in backquotes.
Mistaking a word for a formula here can change a font, but never turns text into markup.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby

from deriv.printing.mathml import mathml
from deriv.report.wording import one_line

_WORD = re.compile(r"[(\"']?[A-Z]?[a-z]{2,}(?:[-'][a-z]+)*[)\"']?[,;:.]?")
_OPERATOR = re.compile(r"[-+=<>]|\\(?:[gl]eq?|succ(?:eq)?|prec(?:eq)?)")
_VERBS = ("is", "are", "has", "have", "and")  # before which `a` is a symbol, not the article
_SHAPE = re.compile(r"([\w+{}\\ ()]+?) x ([\w{}\\(][\w+{}\\ ()]*)")
_COMMANDS = re.compile(r"(?<=: )(\\[A-Za-z]+(?:, \\[A-Za-z]+)*)$")  # a list that names macros as such


def text(words: str) -> str:
    return escape(one_line(words))


def code(source: str) -> str:
    return f"<code>{text(source)}</code>"


def verbatim(message: str) -> str:
    """For a message about the source itself, such as a token that is not read."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", text(message))


class Messages:
    """For one page. `calls` are its macro calls as they are written, each with its expansion."""

    def __init__(self, calls: Iterable[tuple[str, str]]) -> None:
        self._expansions: dict[str, str] = {}
        for call, expansion in calls:
            # Of a macro that is redefined on the way, a message does not tell which meaning it has.
            is_steady = self._expansions.get(call, expansion) == expansion
            self._expansions[call] = expansion if is_steady else call

    def formula(self, latex: str) -> str:
        """Typeset, or as source if a command in it has no meaning here."""
        markup = mathml(self._expanded(one_line(latex)), display=False)
        return code(latex) if "\\" in markup else markup

    def typeset(self, message: str) -> str:
        message, *commands = _COMMANDS.split(one_line(message))
        parts = re.split("`([^`]+)`", message)
        markup = (self.formula(part) if n % 2 else self._mixed(part) for n, part in enumerate(parts))
        return "".join(markup) + "".join(map(code, commands[:1]))

    def _expanded(self, latex: str) -> str:
        calls = sorted((call for call in self._expansions if call in latex), key=len, reverse=True)
        if not calls:
            return latex
        whole = (re.escape(call) + "(?![A-Za-z])" * call[1:].isalpha() for call in calls)
        return re.sub("|".join(whole), lambda call: f" {self._expansions[call[0]]} ", latex)

    def _mixed(self, message: str) -> str:
        chunks = list(_chunks(message))
        are_words = map(_is_word, ["", *chunks], chunks, [*chunks[1:], ""])
        markup = []
        for are_prose, run in groupby(zip(are_words, chunks, strict=True), key=lambda pair: pair[0]):
            written = " ".join(chunk for _, chunk in run)
            markup.append(escape(written) if are_prose else self._listed(written))
        return " ".join(markup)

    def _listed(self, formulas: str) -> str:
        """Formulas, and the punctuation between them."""
        markup, pending = [], []
        for chunk in _chunks(formulas):
            bare = re.sub(r"(?<!\\)[,;:.]$", "", chunk)
            pending.append(bare)
            if bare != chunk:
                markup.append(self._one(" ".join(pending)) + chunk[-1])
                pending = []
        return " ".join([*markup, *([self._one(" ".join(pending))] if pending else [])])

    def _one(self, latex: str) -> str:
        if not latex or latex.isdecimal():
            return latex
        shape = _SHAPE.fullmatch(latex)
        return self.formula(rf"{shape[1]} \times {shape[2]}" if shape else latex)


def _chunks(message: str) -> Iterator[str]:
    """What stands between spaces, where those inside braces, brackets and environments do not count."""
    depth = start = 0
    for token in re.finditer(r"\\begin\b|\\end\b|\\.|[(\[{}\]) ]", message):
        depth += token[0] in (r"\begin", "{", "[", "(")
        depth -= depth > 0 and token[0] in (r"\end", "}", "]", ")")
        if token[0] == " " and not depth:
            yield message[start : token.start()]
            start = token.end()
    yield message[start:]


def _is_word(before: str, chunk: str, after: str) -> bool:
    if _OPERATOR.fullmatch(before) or _OPERATOR.fullmatch(after):
        return False
    if chunk == "a":
        return bool(_WORD.fullmatch(after) or after.isdecimal()) and after not in _VERBS
    return not chunk or all(_WORD.fullmatch(word) or word == "a" for word in chunk.split())

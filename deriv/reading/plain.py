"""Scanning plain text: Markdown's math, pastes from Wikipedia, and formulas alone on their lines."""

from __future__ import annotations

import re
from collections.abc import Iterable

from deriv.reading.delimiters import has_words
from deriv.reading.document import Token
from deriv.reading.markdown import MARKDOWN_EVENTS, MarkdownScanner
from deriv.reading.tokens import tokenize

_DELIMITED = re.compile(
    r"\$|`|(?<!\\)\\[(\[]|<!--|%|^\s*(?:\{\\\w+style|\\begin\{|\\(?:re)?newcommand|\\def|#)"
)
_LONG_WORD = re.compile(r"(?<![\\\w{])(?!diag|trace|rank)[A-Za-z][a-z]{3,}\b(?![^{}]{0,80}\})|://")
_SPACED_OUT = re.compile(r"\\[A-Za-z]+ {2,}\S|[_^] \{ |\{ \\")


class PlainScanner(MarkdownScanner):
    events = re.compile(rf"(?P<line>^(?=.{{3}})(?=.*[=\\≤≥<>⪰])) | {MARKDOWN_EVENTS}", re.X | re.M)
    _markdown_events = MarkdownScanner.events
    has_indented_code = False

    def on_remark(self, match: re.Match[str]) -> None:
        """Plain text is often a piece of LaTeX, whose comments need no note."""

    def on_line(self, match: re.Match[str]) -> None:
        start = match.start()
        end = self.line_end(start)
        line = self.text[start:end]
        if not (_DELIMITED.search(line) or has_words(line) or _LONG_WORD.search(line)) and line.strip("= "):
            self.position = end
            self.formula(start, end, display=True)
        elif other := self._markdown_events.match(self.text, start):
            self.position = other.end()
            getattr(self, f"on_{other.lastgroup}")(other)
        else:
            self.say(line[0])
            self.position = start + 1

    def tokens(self, start: int, end: int) -> Iterable[Token]:
        text = self.text[start:end]
        if not _SPACED_OUT.search(text):
            return super().tokens(start, end)
        # Whatever put a space between all characters also split escapes, and the spaces mean nothing.
        text = re.sub(r"\\\\|\\ ([{}|,;!])", lambda match: f"\\{match[1]} " if match[1] else match[0], text)
        return (Token(token.text, token.start + start, token.end + start) for token in tokenize(text))

    def on_pasted(self, match: re.Match[str]) -> None:
        """A pasted formula comes after its own rendering, a character or two a line, which is no prose."""
        lines = self.take_prose().split("\n")
        if not lines[-1].strip():
            while len(lines) > 1 and not re.search(r"\S\s", lines[-1]):
                lines.pop()
        inline = lines[-1].endswith(" ") and bool(lines[-1].strip())
        self.say("\n".join(lines))
        self.pasted(match.start(), display=not inline)
        if inline:
            self.skip(re.compile(r"\s*\n"))

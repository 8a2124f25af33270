"""Scanning Sweave and knitr documents: LaTeX with chunks of R."""

from __future__ import annotations

import re

from deriv.reading.collector import Collector
from deriv.reading.document import Source
from deriv.reading.latex import LatexScanner
from deriv.reading.splicing import Spliced

_CHUNK_END = re.compile(r"^[ \t]*(?:@(?:[ \t].*)?$|(?=<<.*>>=))", re.M)
_INLINE_CODE = re.compile(r"(?<=\\Sexpr\{)[^{}\n]*")


class SweaveScanner(LatexScanner):
    events = re.compile(rf"(?P<chunk>^[ \t]*<<.*>>=.*) | {LatexScanner.events.pattern}", re.X | re.M)

    def __init__(self, source: Source, collector: Collector) -> None:
        super().__init__(source, collector)
        # R's `$` and `%` mean nothing to TeX there.
        self.text = _INLINE_CODE.sub(lambda code: re.sub("[$%]", ".", code[0]), self.text)
        self.spliced = Spliced(self.text)

    def on_chunk(self, match: re.Match[str]) -> None:
        if child := re.search(r"""child ?= ?["']([^"']+)""", match[0]):
            self.include(child[1], match.start())
        end = _CHUNK_END.search(self.text, self.position)
        if end is None:
            self.note(match.start(), "this chunk is never closed, so it runs to the end")
        self.position = end.end() if end else len(self.text)
        self.say("\n")

"""Places and line numbers that an edit elsewhere does not move, for `--watch`.

Tokens, words and syntax carry their offsets, and hypotheses name their lines, so one new character would make
all that follows it look new. Here each formula is copied once into a text that only grows, and keeps its
offsets there for as long as it is unchanged. Lines are cited by labels, which become numbers in the report.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

from deriv.page.sheet import Block, with_blocks
from deriv.reading.document import Declaration, Document, Formula, Result, Source, Token
from deriv.results import Step
from deriv.session.tracing import Trace, traced

Written = Formula | Declaration
_LABEL = re.compile("\ud800\\d+\udfff")  # decoding leaves no surrogate in a text


class Anchors:
    """Those of one document, through all its versions."""

    def __init__(self) -> None:
        self._sources: dict[tuple[str, int | None], _AnchoredSource] = {}
        self._labels = _Labels()

    def anchored(self, document: Document) -> Document:
        """The same document. It is valid until the next call, and its steps must go through `numbered`."""
        self._labels.begin()
        for source in self._sources.values():
            source.forget_unused()
        runs = [[at] for at, item in enumerate(document.items) if isinstance(item, Written)]
        apart = self._copied(document, runs)
        # A side that runs through several displays is quoted whole, so these must be copied as one.
        heads = {id(item.formula) for item in with_blocks(apart) if isinstance(item, Block)}
        joined: list[list[int]] = []
        for run in runs:
            item = apart.items[run[0]]
            if isinstance(item, Formula) and id(item) not in heads:
                joined[-1] += run
            else:
                joined.append(run)
        return apart if len(joined) == len(runs) else self._copied(document, joined)

    def _copied(self, document: Document, runs: list[list[int]]) -> Document:
        items: list[Any] = list(document.items)
        copies: dict[Source, _AnchoredSource] = {}
        for run in runs:
            source = items[run[0]].source
            if source not in copies:
                name = source.path, sum(other.path == source.path for other in copies)
                copies[source] = self._sources.setdefault(name, _AnchoredSource(source, self._labels))
                copies[source].begin(source)
            for at, item in zip(run, copies[source].copy([items[at] for at in run]), strict=True):
                items[at] = item
        return replace(document, items=tuple(items))

    def numbered(self, step: Step) -> Step:
        def plain(text: str) -> str:
            return _LABEL.sub(lambda label: str(self._labels.lines[label[0]]), text)

        if not _LABEL.search("".join((step.reason, *step.conditions, *step.notes))):
            return step
        conditions, notes = (tuple(map(plain, texts)) for texts in (step.conditions, step.notes))
        return replace(step, reason=plain(step.reason), conditions=conditions, notes=notes)


class _Labels:
    """Within one check, labels are equal just if their numbers are, so messages compare as they would."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, int], str] = {}
        self.begin()

    def begin(self) -> None:
        self.lines: dict[str, int] = {}
        self._cited: dict[int, str] = {}
        self._uses: dict[str, int] = {}

    def of(self, line: int, text: str) -> str:
        """The label of a line, which is known from one check to the next by what is written on it."""
        if line not in self._cited:
            self._uses[text] = self._uses.get(text, 0) + 1
            label = self._known.setdefault((text, self._uses[text]), f"\ud800{len(self._known)}\udfff")
            self._cited[line], self.lines[label] = label, line
        return self._cited[line]


class _AnchoredSource(Source):
    """Its text is every formula that the file has held. Lines and columns are those of the file as it is."""

    def __init__(self, real: Source, labels: _Labels) -> None:
        super().__init__(real.path, "")
        self._labels = labels
        self._copies: dict[Hashable, list[Written]] = {}
        self._traces: dict[Hashable, list[Trace]] = {}
        self.forget_unused()

    def forget_unused(self) -> None:
        self._old_copies, self._copies = self._copies, {}
        self._old_traces, self._traces = self._traces, {}

    def begin(self, real: Source) -> None:
        vars(self)["cell"] = real.cell
        self._real = real
        self._shifts: dict[int, int] = {}  # from the start of each copy to its place in the file
        self._starts: list[int] = []
        self._seen: dict[Hashable, int] = {}

    def copy(self, run: Sequence[Written]) -> list[Written]:
        start, end = run[0].start, run[-1].end
        text = self._real.text[start:end]
        occurrence = self._seen[text] = self._seen.get(text, 0) + 1
        key = text, occurrence, *[(item.start - start, item.end - start) for item in run]
        copies = self._copies.get(key) or self._old_copies.get(key)
        if not copies or not all(map(_reads_alike, run, copies)):
            copies = [self._moved(item, len(self.text) - start) for item in run]
            vars(self)["text"] = f"{self.text}{text}\n"
        self._copies[key] = copies
        self._shifts[copies[0].start] = start - copies[0].start
        return copies

    def _moved(self, item: Written, by: int) -> Written:
        tokens = tuple(map(Token._make, _moved_tokens(item, by)))
        return replace(item, source=self, start=item.start + by, end=item.end + by, tokens=tokens)

    def position(self, offset: int) -> tuple[int, int]:
        self._starts = self._starts or sorted(self._shifts)
        start = self._starts[bisect_right(self._starts, offset) - 1]
        return self._real.position(offset + self._shifts[start])

    def line(self, number: int) -> str:
        return self._real.line(number)

    def cite(self, offset: int) -> str:
        written = self.text[self.text.rfind("\n", 0, offset) + 1 : self.text.find("\n", offset)]
        return self._labels.of(self.position(offset)[0], written)

    def reuse(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Arguments that can change, and so have no hash, count only for what is read from them."""
        key = function, *[given for given in arguments if given.__hash__]
        state = [given for given in arguments if not given.__hash__]
        for traces in (self._traces, self._old_traces):
            if trace := next((old for old in traces.get(key, ()) if old.still_holds(state)), None):
                break
        else:

            def compute(*proxies: Any) -> Result:
                stand_ins = iter(proxies)
                return function(*(given if given.__hash__ else next(stand_ins) for given in arguments))

            if (trace := traced(compute, state)) is None:
                return function(*arguments)
            traces = {}
        if traces is not self._traces:
            self._traces.setdefault(key, []).append(trace)
        result: Result = trace.result
        return result


def _moved_tokens(item: Written, by: int) -> tuple[tuple[str, int, int, bool], ...]:
    return tuple([(text, start + by, end + by, spaced) for text, start, end, spaced in item.tokens])


def _reads_alike(item: Written, copy: Written) -> bool:
    """The same text has other tokens once a macro has changed, and may stand in another container."""
    placed = {name: getattr(copy, name) for name in ("source", "start", "end")}
    return vars(item) | placed | {"tokens": _moved_tokens(item, copy.start - item.start)} == vars(copy)

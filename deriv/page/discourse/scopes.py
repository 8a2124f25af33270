"""Where an item stands: in which section, and in which example, exercise, theorem or proof within it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from deriv.page.discourse.cues import pattern, source
from deriv.reading.document import Boundary, Item, Prose

_ENVIRONMENT, _END = 6, "End"  # the level of a boundary below the sections, and the title of a closing one
# A paragraph that starts with "Example 2." is one too, in any markup.
_RUN_IN = re.compile(
    rf"(?:\A|\n\n)\W*((?:{source('opens')}|{source('resumes')})[ \d.]*)(?:[.:：(]|$)", re.ASCII
)


class Where(NamedTuple):
    position: int = 0  # among the items of the page
    part: int = 0  # how many boundaries came before it, those of list items and slides included
    scopes: tuple[int, ...] = ()  # that hold it, from the outermost, each by the position of its start
    heading: str = ""  # the titles of those, in lower case

    def is_inside(self, other: Where) -> bool:
        """Whether every scope that holds the other place is still open here."""
        return self.scopes[: len(other.scopes)] == other.scopes


class _Scope(NamedTuple):
    level: int
    start: int
    title: str
    end: int | None = None  # without one, it lasts until the next of its kind


def _ends(items: Sequence[Item]) -> dict[int, int]:
    """The place of the end of each environment that has one, by the place of its start."""
    ends, opened = {}, []
    for at, item in enumerate(items):
        if isinstance(item, Boundary) and item.level == _ENVIRONMENT and item.title:
            if item.title != _END:
                opened.append(at)
            elif opened:
                ends[opened.pop()] = at
    return ends


def _title(item: Item, before: Item | None) -> str:
    if isinstance(item, Boundary):
        return item.title.lower()
    run_in = _RUN_IN.search(item.text.lower()) if isinstance(item, Prose) else None
    is_titled = isinstance(before, Boundary) and before.level == _ENVIRONMENT and before.title
    return run_in[1] if run_in and not is_titled else ""


def places(items: Sequence[Item]) -> Iterator[Where]:
    """The place of each item."""
    ends, part = _ends(items), 0
    stack: list[_Scope] = []
    closed: _Scope | None = None
    for at, item in enumerate(items):
        title = _title(item, items[at - 1] if at else None)
        part += isinstance(item, Boundary) or bool(title)
        if isinstance(item, Boundary) and item.level < _ENVIRONMENT:
            # A heading such as "Proof" or "Solution" goes on with the section before it.
            if not pattern("resumes").match(title):
                stack, closed = (
                    [*(s for s in stack if s.level < item.level), _Scope(item.level, at, title)],
                    None,
                )
        elif (depth := next((d for d, scope in enumerate(stack) if scope.end == at), None)) is not None:
            stack, closed = stack[:depth], stack[depth]
        elif pattern("opens").match(title):
            stack = [scope for scope in stack if scope.level < _ENVIRONMENT or scope.end is not None]
            stack.append(_Scope(_ENVIRONMENT, at, title, ends.get(at)))
        elif pattern("resumes").match(title):
            start, closed = closed.start if closed else at, None
            stack.append(_Scope(_ENVIRONMENT, start, title, ends.get(at)))
        yield Where(at, part, tuple(scope.start for scope in stack), " ".join(scope.title for scope in stack))

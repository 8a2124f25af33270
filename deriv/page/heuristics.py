"""Every rule of thumb by which a page is understood is a record in a table, so it can be named and tested."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Rule = TypeVar("Rule", bound=Callable[..., Any])


@dataclass(frozen=True)
class Heuristic(Generic[Rule]):
    """It is named after its function, whose docstring ends in two small pages, after `Fires:` and `Not:`.

    Without the heuristic the first page gets another report, and the second the same one.
    """

    name: str
    cost: int
    rule: Rule
    applies: Callable[[Any], object] | None = None  # to which steps, if not to all

    @property
    def examples(self) -> list[str]:
        return [page.strip() for page in re.split(r"\n\s*(?:Fires|Not):", self.rule.__doc__ or "")[1:]]


ALL: dict[str, Heuristic[Any]] = {}
_knocked_out: set[str] = set()


class Table(Generic[Rule]):
    """The heuristics that answer one question, the cheapest first. `@table(cost)` adds a function to it."""

    def __init__(self) -> None:
        self._records: list[Heuristic[Rule]] = []

    def __call__(self, cost: int, applies: Callable[[Any], object] | None = None) -> Callable[[Rule], Rule]:
        def add(rule: Rule) -> Rule:
            name = rule.__name__.replace("_", " ")
            assert name not in ALL
            ALL[name] = Heuristic(name, cost, rule, applies)
            self._records = sorted([*self._records, ALL[name]], key=lambda record: record.cost)
            return rule

        return add

    def __iter__(self) -> Iterator[Heuristic[Rule]]:
        return (record for record in self._records if record.name not in _knocked_out)

    def first(self, *arguments: Any) -> str | None:
        """The name of the cheapest heuristic that says yes."""
        return next((record.name for record in self if record.rule(*arguments)), None)


@contextmanager
def knocked_out(*names: str) -> Iterator[None]:
    """Do without these heuristics, to measure what they earn."""
    _knocked_out.update(ALL[name].name for name in names)
    try:
        yield
    finally:
        _knocked_out.difference_update(names)

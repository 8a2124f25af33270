"""What the cross-checks found for one function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class Check(NamedTuple):
    """`worst` is a relative error, or a number of standard errors if `kind` is simulation."""

    kind: str
    title: str
    worst: float
    limit: float

    @property
    def passed(self) -> bool:
        return self.worst <= self.limit

    def __str__(self) -> str:
        if self.kind == "simulation":
            figures = f"{self.worst:.1f} standard errors off (limit {self.limit:.0f})"
        else:
            figures = f"worst error {self.worst:.0e} (limit {self.limit:.0e})"
        return f"{'ok    ' if self.passed else 'FAILED'} {self.title}: {figures}"


@dataclass(frozen=True)
class Report:
    name: str
    checks: tuple[Check, ...]
    sizes: Mapping[str, int]  # at which the operations are counted
    literal_operations: float
    planned_operations: float
    methods: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __str__(self) -> str:
        methods = f": {', '.join(self.methods)}" if self.methods else ""
        at = ", ".join(f"{letter}={size}" for letter, size in self.sizes.items())
        counts = f"{self.literal_operations:,.0f} literal, {self.planned_operations:,.0f} planned"
        lines = [*map(str, self.checks), f"operations{f' at {at}' if at else ''}: {counts}"]
        lines += [f"note: {note}" for note in self.notes]
        return "\n".join([self.name + methods, *(f"  {line}" for line in lines)])

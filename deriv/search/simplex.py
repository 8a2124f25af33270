"""Writing a vector as a nonnegative combination of others, exactly."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from deriv.search.budget import Budget

Vector = Mapping[Hashable, Any]  # of rationals
_TARGET = -1


def nonnegative_combination(
    target: Vector, vectors: Sequence[Vector], budget: Budget
) -> dict[int, Any] | None:
    """The positive weights by place, from the simplex method's first phase. It prefers early vectors."""
    table: dict[Hashable, dict[int, Any]] = {}
    for place, vector in ((_TARGET, target), *enumerate(vectors)):
        for coordinate, entry in vector.items():
            table.setdefault(coordinate, {})[place] = entry
    rows = [
        row if row.get(_TARGET, 0) >= 0 else {j: -x for j, x in row.items()}
        for row in _pruned(list(table.values()))
    ]
    shortfall: dict[int, Any] = {}
    for row in rows:
        _subtract(shortfall, row, -1)
    solved_for = [-2 - i for i in range(len(rows))]  # negative while the row has only its artificial variable
    while shortfall.get(_TARGET):
        entering = min((j for j, x in shortfall.items() if x > 0 and j != _TARGET), default=None)
        if entering is None:
            return None
        ratios = (
            (row.get(_TARGET, 0) / row[entering], solved_for[i], i)
            for i, row in enumerate(rows)
            if row.get(entering, 0) > 0
        )
        i = min(ratios)[2]
        pivot = rows[i] = {j: x / rows[i][entering] for j, x in rows[i].items()}
        solved_for[i] = entering
        for row in (*rows, shortfall):
            if row is not pivot and entering in row:
                budget.spend(len(pivot))
                _subtract(row, pivot, row[entering])
    return {j: row[_TARGET] for j, row in zip(solved_for, rows, strict=True) if j >= 0 and _TARGET in row}


def _subtract(row: dict[int, Any], other: dict[int, Any], times: Any) -> None:
    for j, x in other.items():
        if entry := row.get(j, 0) - times * x:
            row[j] = entry
        else:
            del row[j]


def _pruned(rows: list[dict[int, Any]]) -> list[dict[int, Any]]:
    """A vector is useless if it has an entry that is not wanted and that no other can cancel."""
    while useless := {
        j for row in rows if _TARGET not in row and len({x > 0 for x in row.values()}) == 1 for j in row
    }:
        rows = [kept for row in rows if (kept := {j: x for j, x in row.items() if j not in useless})]
    return rows

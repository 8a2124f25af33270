"""Which plans a function holds, and the tests of its shapes that pick one at run time.

Sizes that the user did not give range over a grid. A plan earns a branch if it saves enough on that grid.
"""

from __future__ import annotations

import itertools
import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from math import gcd, log, prod
from statistics import fmean
from typing import NamedTuple

import numpy as np

from deriv.numeric.algebra import ONE, Size
from deriv.numeric.formulas import Formulas
from deriv.numeric.planning.forms import Change, LowRank, low_rank_updates
from deriv.numeric.planning.plans import Plan, best_plan
from deriv.numeric.problem import COLUMN_RANK, ROW_RANK
from deriv.numeric.runtime.portable import _SMALL

Sizes = Mapping[str, int]

TYPICAL = 100
_GRID = (4, 40, 300, 2000)
_MOST_POINTS = 256
_MOST_BRANCHES = 3
_LEAST_GAIN = {True: 0.03, False: 0.22}  # in the mean logarithm of the time, for a new form or a new order


class Larger(NamedTuple):
    """The test that a size is over `ratio` times another, and large enough for arithmetic to matter."""

    size: Size
    ratio: int
    other: Size

    def at(self, sizes: Sizes, small: int = _SMALL) -> bool:
        return self.size.at(sizes) > max(small, self.ratio * self.other.at(sizes))

    def code(self) -> str:
        if not self.other.letters and self.ratio * self.other.constant <= 1:
            return f"{self.size} > _SMALL"
        bound = _monomial(self.ratio, [self.other]) if self.ratio > 1 else self.other
        return f"{self.size} > max(_SMALL, {bound})"


Polynomial = dict[tuple[Size, ...], int]


class Fewer(NamedTuple):
    """The test that one count of operations is below another."""

    ours: Polynomial
    theirs: Polynomial

    def at(self, sizes: Sizes, small: int = _SMALL) -> bool:
        ours, theirs = (sum(c * prod(s.at(sizes) for s in term) for term, c in side.items()) for side in self)
        return bool(ours < theirs)

    def code(self) -> str:
        return " < ".join(" + ".join(_monomial(c, term) for term, c in side.items()) for side in self)


def _monomial(count: int, sizes: Sequence[Size]) -> str:
    factors = [f"({size})" if " " in str(size) else str(size) for size in sizes]
    return " * ".join([str(count)] * (count != 1 or not factors) + factors)


class Branch(NamedTuple):
    """The first whose tests and guards pass is taken. The last has none and keeps the author's form."""

    tests: tuple[Larger | Fewer, ...]
    plan: Plan


def taken(branches: Sequence[Branch], sizes: Sizes, small: int = _SMALL) -> Branch:
    return next(branch for branch in branches if all(test.at(sizes, small) for test in branch.tests))


def choose_branches(formulas: Formulas, given: Sizes, blas: bool) -> list[Branch]:
    free = [letter for letter in formulas.letters if letter not in given]
    everywhere = list(_grid(free, given))
    grid = [sizes for sizes in everywhere if _is_possible(formulas, sizes)] or everywhere
    priced: dict[tuple[float, ...], Plan] = {}  # plans that cost the same everywhere are one plan
    for plan in _candidates(formulas, list(_regimes(free, given)), blas):
        priced.setdefault(tuple(log(plan.time(sizes) + 1) for sizes in grid), plan)

    def grown(last: Plan, costs: Sequence[float]) -> tuple[float, list[Branch]]:
        """Branches ahead of `last`, added while each saves more than its price, and the cost of them all."""
        options = [
            (Branch(tests, plan), times, [all(test.at(sizes) for test in tests) for sizes in grid])
            for times, plan in priced.items()
            for tests in _tests(plan, last, set(formulas.varies))
        ]
        branches, charged = [Branch((), last)], 0.0
        while options and len(branches) < _MOST_BRANCHES:
            trials = [(branch, list(np.where(hits, times, costs))) for branch, times, hits in options]
            branch, lower = min(trials, key=lambda trial: fmean(trial[1]) + _price(trial[0]))
            if fmean(lower) + _price(branch) >= fmean(costs):
                break
            branches, costs, charged = [branch, *branches], lower, charged + _price(branch)
        return fmean(costs) + charged, branches

    endings = (grown(plan, costs) for costs, plan in priced.items() if not plan.updates)
    return min(endings, key=lambda found: found[0])[1]


def _price(branch: Branch) -> float:
    return _LEAST_GAIN[bool(branch.plan.updates)]


def _grid(free: Sequence[str], given: Sizes) -> Iterator[Sizes]:
    if len(_GRID) ** len(free) <= _MOST_POINTS:
        points = list(itertools.product(_GRID, repeat=len(free)))
    else:
        draw = random.Random(0)
        points = [tuple(draw.choice(_GRID) for _ in free) for _ in range(_MOST_POINTS)]
    return ({**given, **dict(zip(free, point, strict=True))} for point in points)


def _regimes(free: Sequence[str], given: Sizes) -> Iterator[Sizes]:
    """The sizes to plan at: all alike, then each one large among small ones, and small among large ones."""
    yield {**given, **dict.fromkeys(free, 3 * TYPICAL)}
    for letter in free[:6]:
        for this, others in ((1000, 30), (30, 1000))[: 1 if len(free) == 2 and not given else 2]:
            yield {**given, **dict.fromkeys(free, others), letter: this}


def _is_possible(formulas: Formulas, sizes: Sizes) -> bool:
    for node in formulas.inputs.values():
        excess, traits = node.shape[0].at(sizes) - node.shape[1].at(sizes), formulas.structure.of(node)
        if (COLUMN_RANK in traits and excess < 0) or (ROW_RANK in traits and excess > 0):
            return False
    return True


def _candidates(formulas: Formulas, regimes: Sequence[Sizes], blas: bool) -> Iterator[Plan]:
    updates = low_rank_updates(formulas) if formulas.function.engine and not formulas.is_complex else []
    proved: dict[Change, bool] = {}

    def is_proved(change: Change) -> bool:
        if change not in proved:
            proved[change] = formulas.proves_equal(change.before, change.after)
        return proved[change]

    for sizes in regimes:
        written = best_plan(formulas, sizes, (), blas)
        yield written
        thin = [update for update in updates if _is_thin(update, 1).at(sizes)]
        for chosen in [thin, *([update] for update in thin if len(thin) > 1)] if thin else []:
            plan = best_plan(formulas, sizes, chosen, blas)
            if plan.time(sizes) < written.time(sizes) and all(map(is_proved, plan.changes)):
                yield plan
                break


def _is_thin(update: LowRank, ratio: int) -> Larger:
    return Larger(update.order, ratio, update.rank)


def _tests(plan: Plan, last: Plan, varying: set[str]) -> Iterator[tuple[Larger | Fewer, ...]]:
    """The tests that may lead to a plan. A changed form is accurate only if its small matrix is smaller."""
    if plan.updates:
        for ratio in (1, 2, 4):
            yield tuple(dict.fromkeys(_is_thin(update, ratio) for update in plan.updates))
        return
    ours, theirs = _leading_operations(plan), _leading_operations(last)
    sides = [ours - theirs, theirs - ours]
    letters = {letter for side in sides for term in side for size in term for letter in size.letters}
    if all(sides) and not letters & varying:
        common = reduce(Counter.__and__, (Counter(term) for side in sides for term in side))
        divisor = gcd(*sides[0].values(), *sides[1].values())
        reduced = (
            {tuple((Counter(t) - common).elements()): c // divisor for t, c in s.items()} for s in sides
        )
        yield (Fewer(*reduced),)


def _leading_operations(plan: Plan) -> Counter[tuple[Size, ...]]:
    """Three times the operations of the steps that take the product of three sizes, outside any sum."""
    counts: Counter[tuple[Size, ...]] = Counter()
    for step in (step for step in plan.steps if not plan.loops.indices(step)):
        for work in (work for work in step.work if len(work.sizes) == 3 and ONE not in work.sizes):
            counts[tuple(sorted(work.sizes))] += round(3 * work.factor)
    return counts

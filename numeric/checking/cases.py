"""The instances that a function is checked on, with their precise results and tolerances."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from sympy import MatPow

from deriv.numeric.algebra import walk
from deriv.numeric.checking.instances import (
    WELL_CONDITIONED,
    WHOLE,
    as_argument,
    check_properties,
    draw_values,
)
from deriv.numeric.checking.precise import Precise, Undefined
from deriv.numeric.formulas import Formulas, parts
from deriv.numeric.planning.branches import Branch, taken
from deriv.numeric.problem import Expr, Unsupported

Case = dict[str, Any]  # plain data, as `numeric.checking.harness` reads it

_MARGIN = 1000  # what a stable method may lose beyond the formula's measured response to rounding
_FLOOR = 1e-13
_CONDITIONS = (1e6, 1e5, 1e4, 1e3, 1e2)
_LOOSEST = {False: 1e-8, True: 1e-3}  # an instance whose tolerance is wider tests too little
_SPREADS = (1e8, 1e4, 1e2)
_EXTREME = 1e40  # a result beyond this, or under its reciprocal, is too near overflow or nought to judge
_ATTEMPTS = 150
_PER_BRANCH = 3
_MOST_EXPLICIT = 64


def draw_sizes(formulas: Formulas, rng: random.Random, largest: int, least: int = 1) -> dict[Expr, Any]:
    """A value for each letter; a list of values for one that varies with an index."""
    fixed = {name: rng.randint(least, largest) for name in formulas.letters if name not in formulas.varies}
    varying = {
        name: [rng.randint(least, largest) for _ in range(formulas.ranges[index].length.at(fixed))]
        for name, index in formulas.varies.items()
        if name in formulas.letters
    }
    return {formulas.symbols[name]: value for name, value in (fixed | varying).items()}


def _by_name(formulas: Formulas, sizes: dict[Expr, Any]) -> dict[str, int]:
    return {name: sizes[formulas.symbols[name]] for name in formulas.letters if name not in formulas.varies}


def item_counts(formulas: Formulas, sizes: dict[Expr, Any]) -> dict[Expr, int]:
    named = _by_name(formulas, sizes)
    return {formulas.symbols[index]: span.length.at(named) for index, span in formulas.ranges.items()}


def make_cases(formulas: Formulas, branches: Sequence[Branch]) -> list[Case]:
    """For each branch, instances that reach it: well conditioned, and as ill conditioned as can be judged."""
    if _largest_explicit(formulas) > _MOST_EXPLICIT:
        raise Unsupported(
            f"explicit sizes over {_MOST_EXPLICIT} are too large to check here; declare them as letters"
        )
    cases: list[Case] = []
    wanted: Sequence[Branch | None] = branches
    for branch in wanted or [None]:
        found = list(_branch_cases(formulas, branches, branch))
        if not found and (branch is None or branch.tests or not cases):
            raise Unsupported(
                "no values were found that meet the assumptions and for which every inverse exists "
                "and nothing overflows, so the code cannot be checked"
            )
        cases += found
    for seed in range(3):  # every size 1, where a row and a column look alike
        smallest = _case(formulas, draw_sizes(formulas, random.Random(0), 1), seed, WELL_CONDITIONED)
        if smallest:
            return [*cases, smallest]
    return cases


def _largest_explicit(formulas: Formulas) -> int:
    return max(
        size.constant
        for node in walk(*formulas.inputs.values(), *formulas.values.values())
        for size in node.shape
    )


def _branch_cases(formulas: Formulas, branches: Sequence[Branch], branch: Branch | None) -> Iterator[Case]:
    rng, found = random.Random(0), 0
    tried: list[dict[Expr, Any]] = []
    fixed = _largest_explicit(formulas)
    for seed in range(_ATTEMPTS):
        for _ in range(100):
            sizes = draw_sizes(formulas, rng, 6 + seed // 15 + (4 * fixed if seed > 30 else 0), 2)
            fresh = sizes not in tried or len(sizes) <= 1
            if fresh and (branch is None or taken(branches, _by_name(formulas, sizes), 1) is branch):
                break
        else:
            continue
        well = _case(formulas, sizes, seed, WELL_CONDITIONED)
        if well is None:
            continue
        yield well
        tried.append(sizes)
        guarded = branch is not None and bool(branch.plan.guards)
        worse = (_case(formulas, sizes, seed, condition, guarded) for condition in _CONDITIONS)
        ill = (
            next(filter(None, worse), None) if any(s.is_Matrix for s in formulas.function.arguments) else None
        )
        if ill:
            yield ill
        if formulas.function.arguments:
            yield from filter(None, _scaled_cases(formulas, sizes, seed, guarded, aligned=found != 1))
        found += 1
        if found == _PER_BRANCH:
            return


def _scaled_cases(
    formulas: Formulas, sizes: dict[Expr, Any], seed: int, guarded: bool, aligned: bool
) -> Iterator[Case | None]:
    """Arguments whose scales lie far apart, one way and then the other.

    With `aligned`, the matrices are diagonal. The formula then stays well conditioned at any scales, so a
    form that cancels has no wide tolerance to hide in.
    """
    arguments, rng = formulas.function.arguments, random.Random(seed)
    powers = [rng.choice([-1, 0, 1]) for _ in arguments]
    powers[seed % len(powers)] = 1
    for sign in (1, -1):
        choices = (
            {symbol: spread ** (sign * power) for symbol, power in zip(arguments, powers, strict=True)}
            for spread in _SPREADS
        )
        trials = (
            _case(formulas, sizes, seed, WELL_CONDITIONED, guarded, units, aligned) for units in choices
        )
        yield next(filter(None, trials), None)


def _case(
    formulas: Formulas,
    sizes: dict[Expr, Any],
    seed: int,
    condition: float,
    guarded: bool = False,
    units: Mapping[Expr, float] | None = None,
    aligned: bool = False,
) -> Case | None:
    """With `guarded`, the code may use a form that loses six digits on hard instances."""
    function, ill = formulas.function, condition > WELL_CONDITIONED or units is not None
    counts = item_counts(formulas, sizes)
    exponents = parts(
        *(part.exp for part in parts(*function.definitions.values()) if isinstance(part, MatPow))
    )
    properties = (*function.properties, *((WHOLE, part) for part in exponents))
    try:
        values = draw_values(
            function.arguments, sizes, properties, function.families, counts, seed, condition, units, aligned
        )
        precise = Precise(values, function.definitions, function.families)
        check_properties(precise, function.properties, function.arguments)
        expected = [precise(result) for result in function.results]
        shaken = [
            Precise(values, function.definitions, function.families, random.Random(n)) for n in range(3)
        ]
        moves = [
            np.max([abs(trial(result) - want) for trial in shaken], axis=0)
            for result, want in zip(function.results, expected, strict=True)
        ]
    except Undefined:
        return None
    # A result that is zero but for rounding has no size of its own to be relative to.
    norms, moved = ([float(np.linalg.norm(each)) for each in side] for side in (expected, moves))
    if units and not all(
        _EXTREME > norm > max(move, 1 / _EXTREME) for norm, move in zip(norms, moved, strict=True)
    ):
        return None
    scales = [
        norm if norm > max(move, 1 / _EXTREME) else 1.0 for norm, move in zip(norms, moved, strict=True)
    ]
    floor = _FLOOR * (_CONDITIONS[0] if guarded and ill else condition if guarded else 1)
    tolerances = [floor + _MARGIN * move / scale for move, scale in zip(moved, scales, strict=True)]
    if max(tolerances) > _LOOSEST[ill]:
        return None
    symmetric = [formulas.is_symmetric(name) for name in formulas.results]
    return {
        "condition": condition,
        "spread": max(max(unit, 1 / unit) for unit in units.values()) if units else 1,
        "arguments": [as_argument(values[symbol], symbol) for symbol in function.arguments],
        "expected": [
            as_argument(want, result) for want, result in zip(expected, function.results, strict=True)
        ],
        "scales": [float(f"{scale:.3g}") for scale in scales],
        "tolerances": [float(f"{tolerance:.2g}") for tolerance in tolerances],
        "symmetric": symmetric,
        "variances": [
            _variance_tolerance(want, move, floor) if aligned and is_symmetric else None
            for want, move, is_symmetric in zip(expected, moves, symmetric, strict=True)
        ],
    }


def _variance_tolerance(want: Any, move: Any, floor: float) -> float | None:
    """The relative error that each entry of a positive diagonal may have, however small that entry is."""
    variances, moved = (np.diagonal(each, axis1=-2, axis2=-1) for each in (want, move))
    if not (variances > 1 / _EXTREME).all():
        return None
    tolerance = floor + _MARGIN * float((moved / variances).max())
    return float(f"{tolerance:.2g}") if tolerance <= _LOOSEST[True] else None

"""Values for functions about which little or nothing is known. Each seed picks one arbitrary function."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from itertools import pairwise
from random import Random

from deriv.exact import matrices, values
from deriv.exact.functions import inverse, sign
from deriv.exact.matrices import Mat, Untestable
from deriv.exact.values import Value, constant, plus, times
from deriv.terms.operators import DENSITY_RATIO, INDICATOR, LACKING
from deriv.terms.sizes import Name

# The properties of unknown functions, if those must be smooth. Else they are tables of small integers.
Smooth = Mapping[Name, Sequence[str]] | None
_COMPARISONS = {"=": "eq", r"\ne": "ne", ">": "gt", "<": "lt", r"\ge": "ge", r"\le": "le"}


def value_of(name: Name, shape: tuple[int, int], args: Sequence[Value], seed: int, smooth: Smooth) -> Value:
    if name.stem.startswith(LACKING):
        raise Untestable("a function in it has no exact value")
    if name.stem.startswith(INDICATOR):
        args = list(map(values.steady, args))
        holds = _compared(name.stem.removeprefix(INDICATOR).strip("[]}"), args)
        return constant(int(_table(name, args, seed).random() < 0.7 if holds is None else holds))
    if name.stem.startswith(DENSITY_RATIO):
        return constant(_table(name, args, seed).randint(1, 9))
    if smooth is None:
        table = _table(name, args, seed)
        return matrices.tabulate(*shape, lambda i, j: table.randint(-9, 9))
    value, stated = _rational_function(Random(f"{seed} {name}"), *shape, args), smooth.get(name, ())
    if any(kind.startswith("positive") for kind in stated):
        return times(value, values.transposed(value))
    return plus(value, values.transposed(value)) if "symmetric" in stated else value


def _table(name: Name, args: Sequence[Value], seed: int) -> Random:
    point = list(map(values.plain, args))
    if not all(map(matrices.is_rational, point)):
        raise Untestable("an unknown function of an irrational number")
    return Random(f"{seed} {name} {point}")


def _compared(pattern: str, args: Sequence[Mat]) -> bool | None:
    r"""Whether an event such as `\cdot < \cdot \le \cdot` holds for scalars; None for any other event."""
    signs = pattern.split()[1::2]
    operands = args[: len(signs) + 1]
    if not signs or not _COMPARISONS.keys() >= set(signs) or any(values.shape(a) != (1, 1) for a in operands):
        return None
    gaps = (sign(values.minus(a, b))[0, 0] for a, b in pairwise(operands))
    return all(getattr(operator, _COMPARISONS[s])(gap, 0) for s, gap in zip(signs, gaps, strict=False))


def _rational_function(rng: Random, rows: int, columns: int, arguments: Sequence[Value]) -> Value:
    """It has no poles, and is the same one for the same state of `rng`."""

    def drawn(height: int, width: int, spread: int) -> Mat:
        return matrices.tabulate(height, width, lambda i, j: rng.choice((-1, 1)) * rng.randint(1, spread))

    result = drawn(rows, columns, 9)
    if not arguments:
        return result
    point = values.assembled([values.linear(matrices.vec, a) for a in arguments], 1)
    point = values.assembled([values.real_part(point), values.imaginary_part(point)], 1)
    length = values.shape(point)[0]
    for _ in range(min(length // 2 + 1, 8)):
        ridge = plus(times(drawn(1, length, 3), point), drawn(1, 1, 3))
        bend = plus(ridge, inverse(plus(constant(4), times(ridge, ridge))))
        result = plus(result, times(bend, drawn(rows, columns, 3)))
    return result

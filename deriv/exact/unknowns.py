"""Values for functions about which little or nothing is known. Each seed picks one arbitrary function."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from random import Random

from deriv.exact import matrices, values
from deriv.exact.functions import inverse, sign
from deriv.exact.matrices import Exact, Mat, Rational, Untestable
from deriv.exact.values import Value, constant, plus, times
from deriv.terms.operators import DENSITY_RATIO, INDICATOR, LACKING
from deriv.terms.sizes import Name

# The properties of unknown functions, if those must be smooth. Else they are tables of small integers.
Smooth = Mapping[Name, Sequence[str]] | None
MOST_RIDGES = 5
_FOUR = constant(4)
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
    value, stated = _rational_function(f"{seed} {name}", shape, args), smooth.get(name, ())
    if any(kind.startswith("positive") for kind in stated):
        return times(value, values.transposed(value))
    return plus(value, values.transposed(value)) if "symmetric" in stated else value


def _table(name: Name, args: Sequence[Value], seed: int) -> Random:
    point = list(map(values.plain, args))
    if not all(map(matrices.is_rational, point)):
        raise Untestable("an unknown function of an irrational number")
    return Random(f"{seed} {name} {[a.entries() for a in point]}")


def _compared(pattern: str, args: Sequence[Mat]) -> bool | None:
    r"""Whether an event such as `\cdot < \cdot \le \cdot` holds for scalars; None for any other event."""
    signs = pattern.split()[1::2]
    operands = args[: len(signs) + 1]
    if not signs or not _COMPARISONS.keys() >= set(signs) or any(values.shape(a) != (1, 1) for a in operands):
        return None
    gaps = (sign(values.minus(a, b))[0, 0] for a, b in pairwise(operands))
    return all(getattr(operator, _COMPARISONS[s])(gap, 0) for s, gap in zip(signs, gaps, strict=False))


@lru_cache(maxsize=256)
def _coefficients(seed: str, rows: int, columns: int, length: int) -> tuple[Mat, list[tuple[Mat, Mat, Mat]]]:
    random = Random(seed).random

    def drawn(height: int, width: int) -> Mat:
        return Exact(height, width, [int(random() * 7) - 3 or 4 for _ in range(height * width)])

    ridges = range(min(length + 1, MOST_RIDGES) if length else 0)
    return drawn(rows, columns), [(drawn(1, length), drawn(1, 1), drawn(rows, columns)) for _ in ridges]


def _rational_function(seed: str, shape: tuple[int, int], args: Sequence[Value]) -> Value:
    """A sum of bent ridges, which has no poles."""
    if not args:
        return _coefficients(seed, *shape, 0)[0]
    point = values.assembled([values.linear(matrices.vec, a) for a in args], 1)
    if matrices.Complex in map(type, values.coefficients(point)):  # a real point keeps its value
        point = plus(values.real_part(point), values.scaled(values.imaginary_part(point), Rational(101, 37)))
    result, ridges = _coefficients(seed, *shape, values.shape(point)[0])
    for normal, offset, height in ridges:
        ridge = plus(times(normal, point), offset)
        result = plus(result, times(plus(ridge, inverse(plus(_FOUR, times(ridge, ridge)))), height))
    return result

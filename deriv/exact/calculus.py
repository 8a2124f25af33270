"""Operators that evaluate their body at other values of a symbol: derivatives, integrals, minima, series."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Protocol

from deriv.exact import extrema, functions, gaussian, matrices, quadrature, series, values
from deriv.exact.matrices import Ball, Exact, Mat, Rational, Undefined, Untestable
from deriv.exact.values import IMAGINARY, Dual, Value, constant, minus, plain, plus, times
from deriv.terms.build import call, index_value, mul, number, sub
from deriv.terms.operators import INDICATOR
from deriv.terms.sizes import SCALAR, Index, Name
from deriv.terms.tree import Term, subterms

World = tuple[int, bool]  # an outcome of the finite part, and whether the Gaussian part is drawn too
Moves = Mapping[Term, Callable[[World], Value]]
_FIRST_VARIABLE = 10_000  # at each depth; far past those of a law


class Evaluator(Protocol):
    sizes: dict[Name, int]
    depth: int

    def at(self, term: Term, world: World) -> Value: ...
    def shape(self, term: Term) -> tuple[int, int]: ...
    def moved(self, moves: Moves) -> Evaluator: ...
    def anew(self, sizes: dict[Name, int]) -> Evaluator: ...


def with_value(instance: Evaluator, x: Term, value: Value) -> Evaluator:
    return instance.moved({x: lambda _: value})


def rate(instance: Evaluator, f: Term, directions: Moves, world: World) -> Value:
    tag = instance.depth + 1

    def along(x: Term) -> Callable[[World], Value]:
        return lambda world: Dual(tag, instance.at(x, world), directions[x](world))

    found = values.split(instance.moved({x: along(x) for x in directions}).at(f, world), tag)[1]
    return Exact(*instance.shape(f)) if found is None else found


def gradient(instance: Evaluator, term: Term, world: World) -> Value:
    f, by = term.args
    x = by.args[0] if by.args else by
    rows, columns = instance.shape(x)

    def along(direction: Mat) -> Value:
        return rate(instance, f, {x: lambda _: direction}, world)

    def partial(direction: Mat) -> Value:
        if by.op == "im" and not x.complex:
            raise Undefined
        if not x.complex or by.op in ("re", "im"):
            return along(times(IMAGINARY, direction) if by.op == "im" else direction)
        turned = times(IMAGINARY, along(times(IMAGINARY, direction)))  # Wirtinger
        return values.scaled((plus if by.op == "conj" else minus)(along(direction), turned), Rational(1, 2))

    if by.op == "entry":
        down, *across = (instance.at(pick, world) for pick in by.args[1:])
        return partial(down * across[0].transpose() if across else down if columns == 1 else down.transpose())
    rates = [partial(matrices.single(rows, columns, i, j)) for i in range(rows) for j in range(columns)]
    return values.assembled(rates, columns if f.shape == SCALAR else len(rates))


def _paired(instance: Evaluator, term: Term) -> Moves:
    def value_of(part: Term) -> Callable[[World], Value]:
        return lambda world: instance.at(part, world)

    return {x: value_of(part) for x, part in zip(term.args[1::2], term.args[2::2], strict=True)}


def differential(instance: Evaluator, term: Term, world: World) -> Value:
    return rate(instance, term.args[0], _paired(instance, term), world)


def evaluated_at(instance: Evaluator, term: Term, world: World) -> Value:
    return instance.moved(_paired(instance, term)).at(term.args[0], world)


def _as_variables(instance: Evaluator, x: Term) -> tuple[Value, range]:
    rows, columns = instance.shape(x)
    first, count = _FIRST_VARIABLE * (instance.depth + 1), rows * columns
    value = values.variables(rows, columns, first)
    if x.complex:
        value = plus(value, times(IMAGINARY, values.variables(rows, columns, first + count)))
    return value, range(first, first + count * (1 + x.complex))


def extremum(instance: Evaluator, term: Term, world: World) -> Value:
    cost, x, *constraints = term.args
    unknown, variables = _as_variables(instance, x)
    free = with_value(instance, x, unknown)
    sign, is_point = -1 if "max" in term.op else 1, term.op.startswith("arg")
    above, below, is_root = _as_ratio(cost, x)
    constraints = [c for c in constraints if not (below and _says_nonzero(c, x))]  # a ratio has no value at 0
    zeros = [free.at(c, world) for c in map(_squared_constraint, constraints)]
    if not is_point and (below or any(map(extrema.is_curved, zeros))):
        top, bottom = (free.at(part, world) if part else None for part in (above, below))
        best = extrema.rayleigh(top, bottom, zeros, variables, sign)
        return functions.root_of_nonnegative(best) if is_root else best
    signed = values.scaled(free.at(cost if below else above, world), sign)
    found = extrema.minimiser(signed, zeros, variables, is_point)
    point = values.substituted(unknown, dict(zip(variables, found, strict=True)))
    return point if is_point else with_value(instance, x, point).at(cost, world)


def _as_ratio(cost: Term, x: Term) -> tuple[Term, Term | None, bool]:
    """Its numerator, its denominator if x stands there, and whether both were squared to remove norms."""
    while cost.op == "named":
        cost = cost.args[0]
    is_ratio = cost.op == "div" and x in subterms(cost.args[1])
    parts = cost.args if is_ratio else (cost,)
    is_root = all(part.op in ("norm", "abs") for part in parts)
    above, *below = (call("power", part, number(2)) if is_root else part for part in parts)
    return above, below[0] if below else None, is_root


def _says_nonzero(zero: Term, x: Term) -> bool:
    """Whether it is 1 less the indicator of x != 0."""
    event = next((part for part in subterms(zero) if part.op == "apply"), None)
    if (
        event is None
        or event.data.stem != INDICATOR + r"[\cdot \ne \cdot]}"
        or zero is not sub(number(1), event)
    ):
        return False
    return event.args[0] is x and (event.args[1].op == "zero" or event.args[1] is number(0))


def _squared_constraint(zero: Term) -> Term:
    """A norm less a number, as the difference of their squares."""
    if zero.op != "add" or len(zero.args) != 2 or zero.args[0].op != "norm" or zero.args[1].op != "neg":
        return zero
    length, radius = zero.args[0], zero.args[1].args[0]
    return sub(call("power", length, number(2)), mul(radius, call("abs", radius)))


def _side(end: Term) -> int:
    """1 for infinity, -1 for its negative, and else 0."""
    return -_side(end.args[0]) if end.op == "neg" else int(end.op == "infinity")


def integral(instance: Evaluator, term: Term, world: World) -> Value:
    body, x, *ends = term.args
    sides = tuple(map(_side, ends)) or (-1, 1)
    unknown, variables = _as_variables(instance, x)
    try:
        if sides == (-1, 1):
            return gaussian.integral(with_value(instance, x, unknown).at(body, world), variables)
    except Untestable:
        if x.shape != SCALAR:
            raise
    if sides == (0, 0):
        return _between(instance, term, world)
    if sides not in ((-1, 1), (-1, 0), (0, 1)):
        raise Undefined
    quadrature.require_analytic(body, x)
    finite = [plain(instance.at(end, world)) for end in ends if not _side(end)]
    if not all(map(matrices.is_exact, finite)):
        raise Untestable("an integral from an irrational point has no exact value")
    start = finite[0][0, 0] if finite else Rational(0)
    return values.total(_outwards(instance, term, world, start, side) for side in sides if side)


def _between(instance: Evaluator, term: Term, world: World) -> Value:
    """Over a unit interval in place of the given one, so that the limits may have rates too."""
    body, x = term.args[:2]
    low, high = (instance.at(end, world) for end in term.args[2:])
    width = minus(high, low)

    def integrand(u: Value) -> Value:
        return times(width, with_value(instance, x, plus(low, times(u, width))).at(body, world))

    unknown, (variable,) = _as_variables(instance, x)
    with suppress(Untestable):
        primitive = gaussian.antiderivative(integrand(unknown), variable)
        return values.over_rates(lambda p: values.substituted(p, {variable: values.UNIT}), primitive)
    quadrature.require_analytic(body, x)
    return quadrature.enclosed(integrand, Rational(0), Rational(1))


def _outwards(instance: Evaluator, term: Term, world: World, start: Rational, side: int) -> Value:
    body, x = term.args[:2]
    for doublings in range(2, 42, 2):
        far = (abs(start) + 1) * 2**doublings
        with suppress(Undefined):
            rest = quadrature.tail(body, x, side, far, lambda part: instance.at(part, world))
            if rest.rad() < Ball(2) ** -23:
                low, high = sorted((start, side * far))
                near = quadrature.enclosed(lambda u: with_value(instance, x, u).at(body, world), low, high)
                return plus(near, constant(rest))
    raise Undefined


def is_indexed(term: Term, letter: str) -> bool:
    """Whether the letter stands in it other than as a scalar."""
    data = [part.data for part in subterms(term)]
    names = [name for part in subterms(term) for side in part.shape for name in side.names]
    indices = [
        i for d in data for i in (d.indices if isinstance(d, Name) else [d] if isinstance(d, Index) else ())
    ]
    return Name(letter) in names or any(index.letter == letter for index in indices)


def summed(instance: Evaluator, term: Term, world: World) -> Value:
    (body,), (letter, first, _) = term.args, term.data
    if is_indexed(body, letter):
        raise Untestable("a series of unknown terms has no exact value")
    index = index_value(Index(letter))
    envelope = series.Growth(index, lambda part: instance.at(part, world)).of(body)
    start = first.offset + instance.sizes.get(Name(first.letter), 0)
    return series.summed(lambda k: with_value(instance, index, constant(k)).at(body, world), start, envelope)

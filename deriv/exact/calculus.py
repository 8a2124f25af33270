"""Operators that evaluate their body at other values of a symbol: derivatives, integrals, limits, series."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Protocol

from deriv.exact import extrema, gaussian, matrices, quadrature, series, values
from deriv.exact.extrapolation import SAMPLE_POINTS, at_infinity
from deriv.exact.matrices import Ball, Diverges, Exact, Mat, Rational, Undefined, Untestable
from deriv.exact.values import IMAGINARY, Dual, Value, constant, minus, plain, plus, times
from deriv.terms.build import index_value, substitute, symbols, zero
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


def _rate(instance: Evaluator, f: Term, directions: Moves, world: World) -> Value:
    tag = instance.depth + 1

    def along(x: Term) -> Callable[[World], Value]:
        return lambda world: Dual(tag, instance.at(x, world), directions[x](world))

    rate = values.split(instance.moved({x: along(x) for x in directions}).at(f, world), tag)[1]
    return Exact(*instance.shape(f)) if rate is None else rate


def gradient(instance: Evaluator, term: Term, world: World) -> Value:
    f, by = term.args
    x = by.args[0] if by.args else by
    rows, columns = instance.shape(x)

    def along(direction: Mat) -> Value:
        return _rate(instance, f, {x: lambda _: direction}, world)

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
    return _rate(instance, term.args[0], _paired(instance, term), world)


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
    signed = values.scaled(free.at(cost, world), -1 if "max" in term.op else 1)
    is_point = term.op.startswith("arg")
    found = extrema.minimiser(signed, [free.at(c, world) for c in constraints], variables, is_point)
    point = values.substituted(unknown, dict(zip(variables, found, strict=True)))
    return point if is_point else with_value(instance, x, point).at(cost, world)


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
            if rest.rad() < Ball(2) ** -32:
                low, high = sorted((start, side * far))
                near = quadrature.enclosed(lambda u: with_value(instance, x, u).at(body, world), low, high)
                return plus(near, constant(rest))
    raise Undefined


def _is_indexed(term: Term, letter: str) -> bool:
    """Whether the letter stands in it other than as a scalar."""
    data = [part.data for part in subterms(term)]
    names = [name for part in subterms(term) for side in part.shape for name in side.names]
    indices = [
        i for d in data for i in (d.indices if isinstance(d, Name) else [d] if isinstance(d, Index) else ())
    ]
    return Name(letter) in names or any(index.letter == letter for index in indices)


def summed(instance: Evaluator, term: Term, world: World) -> Value:
    (body,), (letter, first, _) = term.args, term.data
    if _is_indexed(body, letter):
        raise Untestable("a series of unknown terms has no exact value")
    index = index_value(Index(letter))
    envelope = series.Growth(index, lambda part: instance.at(part, world)).of(body)
    start = first.offset + instance.sizes.get(Name(first.letter), 0)
    return series.summed(lambda k: with_value(instance, index, constant(k)).at(body, world), start, envelope)


def _without_decaying(instance: Evaluator, body: Term, index: Term, world: World) -> Term | None:
    """The body with zero for each power that tends there, if what is left is smooth and has no index."""
    growth, gone = series.Growth(index, lambda part: instance.at(part, world)), {}
    smooth = (
        "named",
        "add",
        "neg",
        "mul",
        "div",
        "inverse",
        "transpose",
        "trace",
        "det",
        "block",
        "norm",
        "abs",
    )

    def tends(part: Term) -> bool:
        if index not in subterms(part):
            return True
        with suppress(Untestable):
            if growth.of(part).decays:
                gone[part] = zero(part.shape)
                return True
        return part.op in smooth and all(map(tends, part.args))

    return substitute(body, gone) if tends(body) else None


def is_geometric(limit: Term) -> bool:
    """Whether its variable is a whole number that stands in an exponent."""
    body, variable = limit.args[:2]
    return variable.op == "size" and any(
        p.op == "power" and variable in subterms(p.args[1]) for p in subterms(body)
    )


def limit(instance: Evaluator, term: Term, world: World) -> Value:
    body, variable, *point = term.args
    if variable.op == "inverse" and point and point[0].op == "zero":
        variable, point = variable.args[0], []
    if variable.op == "size":
        if point or any(variable.data in d.names for s in symbols(body) for d in s.shape):
            raise Untestable("a limit in the size of an unknown matrix")
        if any(variable.data in d.names for d in body.shape):
            raise Untestable("a limit of matrices that grow")
        if is_geometric(term) and not _is_indexed(body, variable.data.stem):
            if (rest := _without_decaying(instance, body, variable, world)) is None:
                raise Diverges("the powers under the limit tend to zero")
            return instance.at(rest, world)

    def near(step: int) -> Mat:
        """The body where the distance from the limit is 1 / step."""
        if variable.op == "size":
            return plain(instance.anew({**instance.sizes, variable.data: step}).at(body, world))
        direction = values.UNIT if variable.shape == SCALAR else instance.at(variable, world)
        moved = values.scaled(direction, Rational(1, step) if point else step)
        moved = plus(instance.at(point[0], world), moved) if point else moved
        return plain(with_value(instance, variable, moved).at(body, world))

    samples = [near(step) for step in SAMPLE_POINTS]
    if not all(map(matrices.is_exact, samples)):
        raise Untestable("a limit of irrational values")
    return matrices.tabulate(*instance.shape(body), lambda i, j: at_infinity([s[i, j] for s in samples]))

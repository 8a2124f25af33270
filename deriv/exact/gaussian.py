"""Means and integrals over the variables of a value."""

from __future__ import annotations

from collections.abc import Iterable
from math import comb, prod

from deriv.exact import functions, matrices, values
from deriv.exact.matrices import Ball, Exact, Mat, Number, Undefined, Untestable
from deriv.exact.values import Bells, Monomial, Value, plus, scaled, terms, times

# The variables of a law are numbered from 0 and have mean zero. Those past its covariance are left alone.


def _moment(monomial: Monomial, covariance: Mat) -> Number:
    """Isserlis: the sum over all ways to pair the variables."""
    if len(monomial) % 2:
        return 0
    if not monomial:
        return 1
    first, *rest = monomial
    return sum(
        covariance[first, other] * rest.count(other) * _moment((*rest[:k], *rest[k + 1 :]), covariance)
        for k, other in enumerate(rest)
        if other not in rest[:k]
    )


def _cut(monomial: Monomial, count: int) -> tuple[Monomial, Monomial]:
    """The variables below `count`, and the others."""
    if not monomial or monomial[-1] < count:
        return monomial, ()
    own = sum(k < count for k in monomial)
    return monomial[:own], monomial[own:]


def _simplest(polynomial: dict[Monomial, Mat]) -> Value:
    return polynomial if len(polynomial) > 1 else polynomial[()]


def mean(value: Value, covariance: Mat) -> Value:
    if type(value) not in values.LAYERS or covariance is None:
        return value
    count = covariance.nrows()

    def of(part: Value) -> Value:
        if type(part) is Bells:
            weight = functions.density(values.variables(count, 1, 0), Exact(count, 1), covariance)
            return integral(times(weight, part), range(count))
        cuts = ((_cut(monomial, count), matrix) for monomial, matrix in terms(part).items())
        return _simplest(values.collect((rest, a * _moment(own, covariance)) for (own, rest), a in cuts))

    return values.over_rates(of, value)


def mean_of_product(a: Value, b: Value, covariance: Mat) -> Mat | None:
    """For real, rational and affine values only."""
    if type(a) is not dict or type(b) is not dict:
        return None
    count = covariance.nrows()
    if any(
        (m and (len(m) > 1 or m[0] >= count)) or type(x) is not Exact for m, x in (*a.items(), *b.items())
    ):
        return None
    first, second = ([m[0] for m in side if m] for side in (a, b))
    total = matrices.times(a[()], b[()])
    if first and second:
        weights = Exact([[covariance[i, j] for j in second] for i in first])
        mixed = weights * Exact([b[j,].entries() for j in second])
        for i, entries in zip(first, mixed.tolist(), strict=True):
            total += matrices.times(a[i,], Exact(b[()].nrows(), b[()].ncols(), entries))
    return total


def at(value: Value, point: Mat) -> Value:
    """The value for one draw of the variables."""
    if type(value) not in values.LAYERS or point is None:
        return value

    def of(part: Value) -> Value:
        cuts = ((_cut(monomial, point.nrows()), matrix) for monomial, matrix in terms(part).items())
        return _simplest(
            values.collect((rest, a * prod(point[i, 0] for i in own)) for (own, rest), a in cuts)
        )

    return values.over_rates(of, value)


def _observed(given: Iterable[Value], count: int) -> Mat:
    """The matrix that takes the variables to the entries of the given real values, less their means."""
    rows: list[list[Number]] = []
    for known in map(terms, given):
        if any(len(monomial) > 1 or sum(monomial) >= count for monomial in known):
            raise Untestable("conditioning on a nonlinear function of Gaussian variables has no exact value")
        if not all(map(matrices.is_exact, known.values())):
            raise Untestable("conditioning on an irrational value")
        for place in range(len(known[()].entries())):
            rows.append([known[j,].entries()[place] if (j,) in known else 0 for j in range(count)])
    return Exact(rows)


def conditional_mean(value: Value, given: list[Value], covariance: Mat) -> Value:
    """Split each variable into its regression on the given values and a rest, and integrate the rest."""
    count = covariance.nrows()
    observed = _observed(
        (part(y) for y in given for part in (values.real_part, values.imaginary_part)), count
    )
    cross = covariance * observed.transpose()
    regression = cross * matrices.pseudo_inverse(observed * cross) * observed
    rest = covariance - regression * covariance

    def fitted(i: int) -> Value:
        if i >= count:
            return values.variables(1, 1, i)
        return {(): Exact(1, 1), **{(j,): matrices.scalar(regression[i, j]) for j in range(count)}}

    def integrate(todo: Monomial, held: Monomial) -> Value:
        if not todo:
            return matrices.scalar(_moment(held, rest))
        known = times(fitted(todo[0]), integrate(todo[1:], held))
        return known if todo[0] >= count else plus(known, integrate(todo[1:], (*held, todo[0])))

    return values.over_rates(
        lambda v: values.total(times(integrate(m, ()), a) for m, a in terms(v).items()), value
    )


def where(value: Value, given: list[Value], targets: list[Value], covariance: Mat) -> Value:
    """A function of the given real values alone, at the point where they meet their targets."""
    count = covariance.nrows()
    observed = _observed(given, count)
    cross = covariance * observed.transpose()
    gaps = [values.minus(target, terms(y)[()]) for y, target in zip(given, targets, strict=True)]
    gap = values.assembled([entry for part in gaps for entry in values.entries(part)], 1)
    point = values.entries(times(cross * matrices.invert(observed * cross), gap))
    return values.substituted(value, dict(enumerate(point)))


def _by_powers(polynomial: Value, variable: int) -> dict[int, Value]:
    """The coefficient of each power of one variable."""
    powers: dict[int, dict[Monomial, Mat]] = {}
    for monomial, matrix in terms(polynomial).items():
        if not monomial or type(matrix) is not Exact or matrix:
            zero: dict[Monomial, Mat] = {(): Exact(matrix.nrows(), matrix.ncols())}
            powers.setdefault(monomial.count(variable), zero)[tuple(k for k in monomial if k != variable)] = (
                matrix
            )
    return {degree: _simplest(part) for degree, part in powers.items()}


def _integrated(exponent: Value, factor: Value, variable: int) -> Value:
    """Complete the square. What is left is a mean under a normal law, whose centre may be a polynomial."""
    parts = _by_powers(exponent, variable)
    if max(parts) > 2 or (2 in parts and type(values.plain(parts[2])) is matrices.Complex):
        raise Untestable("the integral of an exponential that is not Gaussian has no exact value")
    if 2 not in parts or not (precision := -2 * values.plain(parts[2])[0, 0]) > 0:
        raise Undefined
    slope = parts.get(1, Exact(1, 1))
    centre = scaled(slope, 1 / precision)

    def moment(degree: int) -> Value:
        weights = {
            k: comb(degree, k) * prod(range(1, k, 2)) / precision ** (k // 2) for k in range(0, degree + 1, 2)
        }
        return values.total(scaled(functions.whole_power(centre, degree - k), w) for k, w in weights.items())

    average = values.total(times(moment(k), part) for k, part in _by_powers(factor, variable).items())
    height = functions.elementary("exp", plus(parts[0], scaled(times(slope, centre), functions.HALF)))
    return times(scaled(height, (2 * Ball.pi() / precision).sqrt()), average)


def integral(value: Value, variables: range) -> Value:
    """Over the whole line, in each of the variables."""
    if type(value) is values.Dual:
        return values.over_rates(lambda part: integral(part, variables), value)
    for k in variables:
        value = values.total(_integrated(*piece, k) for piece in values.pieces(value))
    return value


def antiderivative(value: Value, variable: int) -> Value:
    """Of a polynomial."""
    x = values.variables(1, 1, variable)

    def of(part: Value) -> Value:
        powers = _by_powers(part, variable).items()
        return values.total(
            times(scaled(functions.whole_power(x, k + 1), matrices.Rational(1, k + 1)), a) for k, a in powers
        )

    return values.over_rates(of, value)

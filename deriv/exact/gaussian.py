"""Random values as polynomials in centred Gaussian variables, with matrix coefficients."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce
from math import prod

from deriv.exact import matrices
from deriv.exact.matrices import Exact, Mat, Number, TooLarge, Untestable

Monomial = tuple[int, ...]
Value = Mat | dict[Monomial, Mat]  # a plain matrix when nothing in it is Gaussian
MOST_PRODUCTS = 20_000


def terms(value: Value) -> dict[Monomial, Mat]:
    return value if isinstance(value, dict) else {(): value}


def _collect(parts: Iterable[tuple[Monomial, Mat]]) -> Value:
    total: dict[Monomial, Mat] = {}
    for monomial, matrix in parts:
        total[monomial] = matrices.plus(total[monomial], matrix) if monomial in total else matrix
    return total


def plus(a: Value, b: Value) -> Value:
    if isinstance(a, dict) or isinstance(b, dict):
        return _collect([*terms(a).items(), *terms(b).items()])
    return matrices.plus(a, b)


def times(a: Value, b: Value) -> Value:
    if not (isinstance(a, dict) or isinstance(b, dict)):
        return matrices.times(a, b)
    left, right = terms(a), terms(b)
    if len(left) * len(right) > MOST_PRODUCTS:
        raise TooLarge("a moment is of too high an order")
    return _collect(
        (tuple(sorted(m + n)), matrices.times(x, y)) for m, x in left.items() for n, y in right.items()
    )


def linear(apply: Callable[[Mat], Mat], value: Value) -> Value:
    return {m: apply(matrix) for m, matrix in value.items()} if isinstance(value, dict) else apply(value)


def minus(a: Value, b: Value) -> Value:
    return plus(a, linear(lambda matrix: -matrix, b))


def plain(value: Value) -> Mat:
    if not isinstance(value, dict):
        return value
    if any(monomial and not matrices.may_vanish(matrix) for monomial, matrix in value.items()):
        raise Untestable(
            "the mean of a function that is no polynomial of Gaussian variables has no exact value"
        )
    return value[()]


def _moment(monomial: Monomial, covariance: Mat) -> Number:
    """Isserlis: the sum over all ways to pair the variables."""
    if len(monomial) % 2:
        return 0
    if not monomial:
        return 1
    first, *rest = monomial
    return sum(
        covariance[first, other] * _moment((*rest[:k], *rest[k + 1 :]), covariance)
        for k, other in enumerate(rest)
    )


def mean(value: Value, covariance: Mat) -> Mat:
    return reduce(matrices.plus, (matrix * _moment(m, covariance) for m, matrix in terms(value).items()))


def mean_of_product(a: Value, b: Value, covariance: Mat) -> Mat | None:
    """For affine and rational values only."""
    left, right = terms(a), terms(b)
    if any(len(m) > 1 or not matrices.is_exact(x) for m, x in (*left.items(), *right.items())):
        return None
    first, second = ([m[0] for m in side if m] for side in (left, right))
    total = matrices.times(left[()], right[()])
    if first and second:
        weights = Exact([[covariance[i, j] for j in second] for i in first])
        mixed = weights * Exact([right[j,].entries() for j in second])
        for i, entries in zip(first, mixed.tolist(), strict=True):
            total += matrices.times(left[i,], Exact(right[()].nrows(), right[()].ncols(), entries))
    return total


def at(value: Value, point: Mat) -> Mat:
    return reduce(
        matrices.plus, (matrix * prod(point[i, 0] for i in m) for m, matrix in terms(value).items())
    )


def conditional_mean(value: Value, given: list[Value], covariance: Mat) -> Value:
    """Split each variable into its regression on the given values and a rest, and integrate the rest."""
    count = covariance.nrows()
    rows: list[list[Number]] = []
    for known in map(terms, given):
        if any(len(monomial) > 1 for monomial in known):
            raise Untestable("conditioning on a nonlinear function of Gaussian variables has no exact value")
        for place in range(len(known[()].entries())):
            rows.append([known[j,].entries()[place] if (j,) in known else 0 for j in range(count)])
    observed = Exact(rows)
    cross = covariance * observed.transpose()
    regression = cross * matrices.pseudo_inverse(observed * cross) * observed
    rest = covariance - regression * covariance

    def fitted(i: int) -> Value:
        return {(): Exact(1, 1), **{(j,): matrices.scalar(regression[i, j]) for j in range(count)}}

    def integrate(todo: Monomial, held: Monomial) -> Value:
        if not todo:
            return matrices.scalar(_moment(held, rest))
        return plus(times(fitted(todo[0]), integrate(todo[1:], held)), integrate(todo[1:], (*held, todo[0])))

    return reduce(plus, (times(integrate(m, ()), matrix) for m, matrix in terms(value).items()))

"""The least value of a quadratic under affine constraints, and of a ratio of quadratic forms."""

from __future__ import annotations

from collections.abc import Sequence

from deriv.exact import matrices, spectra, values
from deriv.exact.functions import elementary, inverse
from deriv.exact.matrices import Diverges, Exact, Mat, Undefined, Untestable
from deriv.exact.values import Bells, Value

_NOT_QUADRATIC = "only quadratics and ratios of quadratic forms have an exact minimum"
_EXISTS = "the minimum or maximum exists"


def _rate(polynomial: Value, variable: int) -> Value:
    """The partial derivative."""
    known = values.terms(polynomial)
    parts: list[tuple[values.Monomial, Mat]] = [((), Exact(*values.shape(polynomial)))]
    parts += [(m[:k] + m[k + 1 :], a) for m, a in known.items() for k, x in enumerate(m) if x == variable]
    return values.collect(parts)


def _affine(rows: Sequence[Value], variables: range) -> tuple[Value, Value]:
    """The matrix and the column of some scalars that are affine in the variables."""
    origin = dict.fromkeys(variables, Exact(1, 1))
    slopes = [values.over_rates(lambda p: values.plain(_rate(p, k)), row) for row in rows for k in variables]  # noqa: B023
    offsets = [values.over_rates(lambda p: values.substituted(p, origin), row) for row in rows]
    return values.assembled(slopes, len(variables)), values.assembled(offsets, 1)


def minimiser(cost: Value, constraints: Sequence[Value], variables: range, unique: bool) -> list[Value]:
    """The value of each variable where the cost is least. Raises Undefined if there is no such point."""
    if type(cost) is Bells:  # the logarithm keeps the order
        sign = -1 if values.plain(cost.pieces[0][1])[0, 0] < 0 else 1
        cost = values.scaled(elementary("log", values.scaled(cost, sign)), sign)
    if not all(map(matrices.may_vanish, values.coefficients(values.imaginary_part(cost)))):
        raise Undefined
    cost = values.real_part(cost)
    parts = (part(c) for c in constraints for part in (values.real_part, values.imaginary_part))
    rows = [
        x
        for part in parts
        for x in values.entries(part)
        if not all(map(matrices.may_vanish, values.coefficients(x)))
    ]
    try:
        gradient = [values.over_rates(lambda p: _rate(p, k), cost) for k in variables]  # noqa: B023
        slopes, offsets = _affine([*gradient, *rows], variables)
    except Untestable:
        raise Untestable(_NOT_QUADRATIC) from None
    count, extra = len(variables), len(rows)
    system = slopes
    if rows:
        normals = values.corner(slopes, count, 0, extra, count)
        system = values.assembled(
            [slopes, values.assembled([values.transposed(normals), Exact(extra, extra)], 1)], 2
        )
    _require_convex(values.steady(slopes), count, unique)
    if matrices.is_exact(system) and matrices.is_exact(offsets):
        point = matrices.pseudo_inverse(system) * offsets
        if system * point != offsets:
            raise Undefined if rows or unique else Diverges(_EXISTS)
    else:
        point = values.times(inverse(system), offsets)
    return values.entries(values.negated(point))[:count]


def _require_convex(slopes: Mat, count: int, strictly: bool) -> None:
    """Along the directions that the constraints leave free."""
    curvature = matrices.corner(slopes, 0, 0, count, count)
    if slopes.nrows() > count:
        normals = matrices.corner(slopes, count, 0, slopes.nrows() - count, count)
        held = matrices.pseudo_inverse(normals) * normals
        free = matrices.plus(matrices.eye(count), -held)
        curvature = matrices.plus(values.product(free, curvature, free), held)
    if not matrices.may_be_definite(curvature, strictly):
        raise Undefined if matrices.may_be_definite(curvature, strictly=False) else Diverges(_EXISTS)


def is_curved(constraint: Value) -> bool:
    return type(constraint) is dict and any(
        len(m) > 1 and not matrices.may_vanish(a) for m, a in constraint.items()
    )


def _form(polynomial: Value, variables: range) -> tuple[Mat, Mat]:
    """The symmetric matrix and the constant of a real quadratic that has no linear part."""
    real = values.real_part(polynomial)
    slopes, offsets = _affine([_rate(real, k) for k in variables], variables)
    is_real = all(map(matrices.may_vanish, values.coefficients(values.imaginary_part(polynomial))))
    if values.shape(polynomial) != (1, 1) or not is_real or not matrices.may_vanish(values.plain(offsets)):
        raise Untestable(_NOT_QUADRATIC)
    return slopes / 2, values.terms(real)[()]


def rayleigh(
    above: Value, below: Value | None, constraints: Sequence[Value], variables: range, sign: int
) -> Value:
    """The least (sign 1) or greatest value of a ratio of forms, or of one form where another is constant."""
    if len(constraints) != (below is None) or values.shape([*constraints, above][0]) != (1, 1):
        raise Untestable(_NOT_QUADRATIC)
    (top, offset), (bottom, level) = (
        _form(p, variables) for p in (above, constraints[0] if below is None else below)
    )
    if not matrices.may_vanish(offset) or (below is not None and not matrices.may_vanish(level)):
        raise Untestable(_NOT_QUADRATIC)
    if below is None:
        bottom = values.times(inverse(-level), bottom)
    if not matrices.may_be_definite(bottom, strictly=True):
        raise Undefined
    ratios = spectra.eigenvalues(values.times(inverse(bottom), top))
    return values.real_part(ratios[-1 if sign == 1 else 0])

"""Eigenvalues, and the norms and matrix functions that rest on them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any

import flint

from deriv.exact import functions, matrices, values
from deriv.exact.functions import ComplexBall, elementary, inverse
from deriv.exact.matrices import Complex, Enclosure, Exact, Mat, Undefined, Untestable, eye
from deriv.exact.values import Dual, Value, constant, minus, plain, plus, product, scaled, times

ComplexEnclosure: Any = flint.acb_mat


def _roots(polynomial: Any) -> list[Mat]:
    """Each as often as it is one, and exact where it is rational."""
    found = []
    for factor, count in polynomial.factor()[1]:
        if factor.degree() == 1:
            found += [constant(-matrices.Rational(factor[0]) / factor[1])] * count
        else:
            found += [functions.from_ball(root) for root, _ in factor.complex_roots()] * count
    return found


def _descending(a: Mat, b: Mat) -> int:
    for x, y in zip(matrices.parts(a), matrices.parts(b), strict=True):
        if (gap := matrices.plus(y, -x)[0, 0]) > 0 or gap < 0:
            return 1 if gap > 0 else -1
    return 0


def eigenvalues(a: Mat) -> list[Mat]:
    """Descending by real and then by imaginary part, each as often as it is a root."""
    if type(a) is Exact:
        found = _roots(a.charpoly())
    elif matrices.is_rational(a) and a == matrices.adjoint(a):
        return eigenvalues(matrices.embedded(a))[::2]
    elif a.nrows() == 1:
        return [a]
    else:
        re, im = (ComplexEnclosure(Enclosure(part)) for part in matrices.parts(a))
        try:
            found = list(map(functions.from_ball, (re + im * ComplexBall(0, 1)).eig(multiple=True)))
        except ValueError:  # they could not be told apart
            raise Undefined from None
    return sorted(found, key=cmp_to_key(_descending))


def _horner(coefficients: Sequence[Value], x: Value) -> Value:
    result = coefficients[0]
    for coefficient in coefficients[1:]:
        result = plus(times(result, x), coefficient)
    return result


def eigenvalue(a: Value, place: int) -> Value:
    """Counted from 1. Its rate follows from its being a simple root of the characteristic polynomial."""
    if not 1 <= place <= values.shape(a)[0]:
        raise Undefined
    if type(a) is not Dual:
        return eigenvalues(plain(a))[place - 1]
    root, coefficients = eigenvalue(a.value, place), functions.characteristic(a)
    order = len(coefficients) - 1
    slope = _horner(
        [scaled(values.split(c, a.tag)[0], order - k) for k, c in enumerate(coefficients[:-1])], root
    )
    return Dual(a.tag, root, values.negated(times(_horner(coefficients, root).rate, inverse(slope))))


def singular_value(a: Value, place: int) -> Value:
    """Those past the shorter side are zero."""
    rows, columns = values.shape(a)
    if min(rows, columns) < place <= max(rows, columns):
        return constant(0)
    gram = times(a, values.adjoint(a)) if rows < columns else times(values.adjoint(a), a)
    return functions.root_of_nonnegative(values.real_part(eigenvalue(gram, place)))


def nuclear_norm(a: Value) -> Value:
    return values.total(singular_value(a, place + 1) for place in range(min(values.shape(a))))


def entrywise_norm(a: Value, order: Value | None) -> Value:
    """None stands for infinity."""
    moduli = list(map(functions.norm, values.entries(a)))
    if order is None:
        return functions.largest(moduli)
    if not values.real_number(order) >= 1:
        raise Undefined
    return power(values.total(power(x, order) for x in moduli), inverse(order))


def induced_norm(a: Value, order: Value | None) -> Value:
    if order is None:
        return induced_norm(values.transposed(a), values.UNIT)
    rows, columns = values.shape(a)
    if values.whole_number(order) == 2:
        return singular_value(a, 1)
    if values.whole_number(order) != 1:
        raise Untestable("only the norms that 1, 2 and infinity induce have an exact value")
    return functions.largest([entrywise_norm(values.corner(a, 0, j, rows), order) for j in range(columns)])


def exponential(a: Value) -> Value:
    if type(a) is not Dual:
        return matrices.through_embedding(lambda real: Enclosure(real).exp(), plain(a))
    order = values.shape(a)[0]
    whole = exponential(values.assembled([a.value, a.rate, Exact(order, order), a.value], 2))
    return Dual(a.tag, values.corner(whole, 0, 0, order, order), values.corner(whole, 0, order, order, order))


def trigonometric(name: str, a: Value) -> Value:
    """The sine or cosine. Both are blocks of the exponential of [0, -a; a, 0]."""
    order = values.shape(a)[0]
    zero = Exact(order, order)
    whole = exponential(values.assembled([zero, values.negated(a), a, zero], 2))
    return values.corner(whole, order * (name == "sin"), 0, order, order)


def principal(name: str, a: Value) -> Value:
    """The logarithm or root of a diagonalisable matrix with no negative eigenvalue, from its projectors."""
    point, rate = values.split(a, values.top_tag(a))
    point = plain(point)
    real = matrices.embedded(point) if type(point) is Complex else point
    roots = _roots(real.minpoly()) if type(real) is Exact else eigenvalues(point)
    one = eye(point.nrows())
    images = [elementary(name, root) for root in roots]
    projectors = [
        product(
            one,
            *(
                times(minus(point, times(y, one)), inverse(minus(x, y)))
                for j, y in enumerate(roots)
                if j != i
            ),
        )
        for i, x in enumerate(roots)
    ]
    result = values.total(map(times, images, projectors))
    if rate is not None:  # Daleckii and Krein

        def slope(i: int, j: int) -> Value:
            if i == j:
                return elementary(name, Dual(1, roots[i], values.UNIT)).rate
            return times(minus(images[i], images[j]), inverse(minus(roots[i], roots[j])))

        pairs = ((i, j) for i in range(len(roots)) for j in range(len(roots)))
        result = Dual(
            a.tag,
            result,
            values.total(product(slope(i, j), projectors[i], rate, projectors[j]) for i, j in pairs),
        )
    return result if Complex in map(type, values.coefficients(a)) else values.real_part(result)


def root(a: Value) -> Value:
    """Exact if its entries are integers, which they are for a symbol, since that is drawn as a square."""
    result = principal("sqrt", a)
    if type(a) is Exact and type(result) is Enclosure:
        whole = [x.unique_fmpz() for x in result.entries()]
        if None not in whole and (guess := Exact(a.nrows(), a.nrows(), whole)) * guess == a:
            return guess
    return result


def power(base: Value, exponent: Value) -> Value:
    if (count := values.whole_number(exponent)) is not None:
        return functions.whole_power(base, count)
    if values.shape(base)[0] == 1:
        return functions.scalar_power(base, exponent)
    if (halves := values.whole_number(scaled(exponent, 2))) is not None:
        return functions.whole_power(root(base), halves)
    if not matrices.may_be_definite(values.steady(base), strictly=True):
        raise Undefined
    return exponential(times(exponent, principal("log", base)))


def cholesky(a: Value) -> Value:
    if not matrices.may_be_definite(values.steady(a), strictly=True):
        raise Undefined
    order, columns = values.shape(a)[0], []
    for j in range(order):
        pivot = elementary("sqrt", values.real_part(values.corner(a, j, j)))
        below = matrices.tabulate(order, order, lambda i, k: int(i == k >= j))  # noqa: B023
        columns.append(product(below, values.corner(a, 0, j, order), inverse(pivot)))
        a = minus(a, times(columns[-1], values.adjoint(columns[-1])))
    return values.assembled(columns, order)

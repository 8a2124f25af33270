"""Matrix arithmetic on exact rationals, and on rigorous enclosures where a value is irrational."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import flint

Mat = Any  # flint.fmpq_mat, or flint.arb_mat for an enclosure
Number = Any  # int, flint.fmpq or flint.arb
Rational: Any = flint.fmpq
Exact: Any = flint.fmpq_mat
Ball: Any = flint.arb
Enclosure: Any = flint.arb_mat

# More bits only narrow the enclosures: two values count as different when theirs are disjoint.
flint.ctx.prec = max(flint.ctx.prec, 256)


class Undefined(Exception):
    """The term has no value on this instance: an inverse, a root or a logarithm does not exist."""


class Untestable(Exception):
    """The term has a value that cannot be computed exactly. The message says why."""


class TooLarge(Untestable):
    """The work for one instance passed its budget. A smaller instance may do."""


def from_entries(rows: int, columns: int, entries: Sequence[Number]) -> Mat:
    kind = Enclosure if Ball in map(type, entries) else Exact
    return kind(rows, columns, list(entries))


def tabulate(rows: int, columns: int, entry: Callable[[int, int], Number]) -> Mat:
    return from_entries(rows, columns, [entry(i, j) for i in range(rows) for j in range(columns)])


def scalar(value: Number) -> Mat:
    return (Enclosure if isinstance(value, Ball) else Exact)(1, 1, [value])


def rational(value: Fraction) -> Number:
    return Rational(value.numerator, value.denominator)


def fractions(a: Mat) -> tuple[tuple[Fraction, ...], ...]:
    return tuple(tuple(Fraction(int(x.p), int(x.q)) for x in row) for row in a.tolist())


def eye(order: int) -> Mat:
    result = Exact(order, order)
    for i in range(order):
        result[i, i] = 1
    return result


def is_exact(a: Mat) -> bool:
    return isinstance(a, Exact)


def plus(a: Mat, b: Mat) -> Mat:
    return a + b if type(a) is type(b) else Enclosure(a) + Enclosure(b)


def times(a: Mat, b: Mat) -> Mat:
    """The product, in which a 1 x 1 factor is a scalar."""
    if type(a) is not type(b):
        a, b = Enclosure(a), Enclosure(b)
    if a.ncols() == b.nrows():
        return a * b
    return b * a[0, 0] if a.nrows() == a.ncols() == 1 else a * b[0, 0]


def invert(a: Mat) -> Mat:
    try:
        return a.inv()
    except ZeroDivisionError:
        raise Undefined from None


def trace(a: Mat) -> Mat:
    return scalar(sum(a[i, i] for i in range(a.nrows())))


def pseudo_inverse(a: Mat) -> Mat:
    """Through a factorisation a = left * right in which both have full rank."""
    if not is_exact(a):
        raise Untestable("the rank of an inexact matrix is unknown")
    reduced, rank = a.rref()
    if rank == 0:
        return a.transpose()
    right = tabulate(rank, a.ncols(), lambda i, j: reduced[i, j]).transpose()
    left = (a * right).transpose()
    return right * (left * a * right).inv() * left


def may_vanish(a: Mat) -> bool:
    return not a if is_exact(a) else all(entry.contains(0) for entry in a.entries())


def pivots(a: Mat) -> list[tuple[int, Number, Mat]] | None:
    """The place, d and l of each term in a = sum of d l l^T, or None unless a is semidefinite."""
    if a != a.transpose():
        return None
    found = []
    for i in range(a.nrows()):
        pivot, column = a[i, i], Exact(a.nrows(), 1, a.tolist()[i])
        if pivot < 0 or (pivot == 0 and any(column.entries())):
            return None
        if pivot > 0:
            found.append((i, pivot, column / pivot))
            a = a - column * column.transpose() / pivot
    return found


def may_be_definite(a: Mat, strictly: bool) -> bool:
    if not is_exact(a):
        return not any(a[i, i] < 0 for i in range(a.nrows()))
    if a != a.transpose():
        return False
    # The eigenvalues are real, so none is negative just if det(x I + a) has no negative coefficient.
    coefficients = (-a.numer_denom()[0]).charpoly().coeffs()
    return min(coefficients) >= 0 and (not strictly or coefficients[0] > 0)


def solve_near(system: Mat, start: Sequence[Number]) -> list[Number] | None:
    """A solution u of system * [u; 1] = 0 whose free entries are those of `start`."""
    reduced, rank = system.rref()
    solution = [*start, 1]
    for row in reduced.tolist()[:rank]:
        lead = next(j for j, entry in enumerate(row) if entry)
        if lead == len(start):
            return None
        solution[lead] = -sum(entry * solution[j] for j, entry in enumerate(row) if j > lead)
    return solution[:-1]


def function(name: str, x: Number) -> Number:
    """abs, sqrt, log or exp of a number: exact where the value is rational."""
    if name == "abs":
        return abs(x)
    if name != "exp" and not (x > 0 or (name == "sqrt" and x == 0)):
        raise Undefined
    if isinstance(x, Rational):
        if name == "sqrt" and x.p.is_square() and x.q.is_square():
            return Rational(x.p.isqrt(), x.q.isqrt())
        if (name == "log" and x == 1) or (name == "exp" and x == 0):
            return 1 - x
    return getattr(Ball(x), name)()


def _integer_root(a: Mat) -> Mat:
    """The semidefinite square root, if its entries are integers. It is guessed, then squared."""
    if not is_exact(a) or pivots(a) is None:
        raise Undefined if is_exact(a) else Untestable("the root of an inexact matrix")
    root, inverse = Enclosure(a + eye(a.nrows()) / 10**8), Enclosure(eye(a.nrows()))
    for _ in range(30):
        root, inverse = ((root + inverse.inv()) / 2).mid(), ((inverse + root.inv()) / 2).mid()
    guess = tabulate(a.nrows(), a.nrows(), lambda i, j: round(float(root[i, j])))
    if guess * guess != a or pivots(guess) is None:
        raise Untestable("the square root of a matrix is not rational")
    return guess


def power(base: Mat, exponent: Number) -> Mat:
    if isinstance(exponent, Rational) and exponent.q == 1:
        if abs(exponent) > 10_000:
            raise Untestable("an exponent is too large")
        result = eye(base.nrows())
        base = invert(base) if exponent < 0 else base
        for bit in f"{abs(int(exponent)):b}":
            result = times(result, result)
            result = times(result, base) if bit == "1" else result
        if is_exact(result) and max(entry.height_bits() for entry in result.entries()) > 200_000:
            raise Untestable("a power is too large")
        return result
    if base.nrows() != 1 and isinstance(exponent, Rational) and exponent.q == 2:
        return power(_integer_root(base), exponent * 2)
    if base.nrows() != 1:
        raise Untestable("a fractional power of a matrix is not rational")
    if isinstance(exponent, Rational) and exponent.q == 2:
        return power(scalar(function("sqrt", base[0, 0])), exponent * 2)
    return scalar(function("exp", Ball(function("log", base[0, 0])) * exponent))

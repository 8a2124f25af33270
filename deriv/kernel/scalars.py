"""Coefficients: rationals, and quotients of polynomials in commuting variables."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import flint

Coefficient = Any  # a flint.fmpq, or a Ratio that is not constant
Commutative = Any  # a flint.fmpq_mpoly
Rational: Any = flint.fmpq
UNITY = Rational(1)
MOST_BITS, MOST_DEGREE = 1_000_000, 2_000


class Rejected(Exception):
    """A step of a certificate does not follow."""


class OutOfBudget(Rejected):
    """The work passed a fixed bound. The message names the bound."""


class OutOfVariables(OutOfBudget):
    """A mode with more capacity may do."""


def ratio(top: Commutative, bottom: Commutative) -> Coefficient:
    """The quotient in lowest terms, which is unique, so equal coefficients look alike."""
    if len(top) + len(bottom) > 5_000:
        raise OutOfBudget("the size of one scalar expression")
    if not bottom.is_one():
        common = top.gcd(bottom) * bottom.leading_coefficient()
        top, bottom = top / common, bottom / common
    if bottom.is_one() and top.is_constant():
        return top.leading_coefficient() if top else Rational(0)
    return Ratio(top, bottom)


class Ratio:
    def __init__(self, top: Commutative, bottom: Commutative) -> None:
        self.top, self.bottom = top, bottom

    def __add__(self, other: Coefficient) -> Coefficient:
        if not isinstance(other, Ratio):
            return Ratio(self.top + self.bottom * other, self.bottom)
        if self.bottom == other.bottom:
            return ratio(self.top + other.top, self.bottom)
        return ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: Coefficient) -> Coefficient:
        if not isinstance(other, Ratio):
            return Ratio(self.top * other, self.bottom) if other else Rational(0)
        return ratio(self.top * other.top, self.bottom * other.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __pow__(self, count: int) -> Coefficient:
        top, bottom = (self.top, self.bottom) if count >= 0 else (self.bottom, self.top)
        if abs(count) * (len(top) + len(bottom) - 2) > 200:
            raise OutOfBudget("the size of one scalar expression")
        return ratio(top ** abs(count), bottom ** abs(count))

    def __str__(self) -> str:
        return self._text

    @cached_property
    def _text(self) -> str:
        return f"({self.top})/({self.bottom})"

    @cached_property
    def factors(self) -> tuple[Coefficient, list[tuple[Ratio, int]]]:
        """A rational, and the irreducible factors with their powers: negative in the denominator."""
        one = self.top**0
        if len(self.top) == len(self.bottom) == 1:  # a monomial needs no factoring
            powers = [*monomials(self.top)[0][1], *((v, -n) for v, n in monomials(self.bottom)[0][1])]
            return self.top.leading_coefficient(), [(Ratio(one.context().gen(v), one), n) for v, n in powers]
        (above, upper), (below, lower) = self.top.factor(), self.bottom.factor()
        parts = [*upper, *((factor, -power) for factor, power in lower)]
        return above / below, [(Ratio(factor, one), int(power)) for factor, power in parts]


def factors(c: Coefficient) -> tuple[Coefficient, list[tuple[Ratio, int]]]:
    return c.factors if isinstance(c, Ratio) else (c, [])


def is_huge(c: Coefficient, power: int = 1) -> bool:
    """Whether this power of it has more digits or a higher degree than is worth computing."""
    if not isinstance(c, Ratio):
        return bool(c.height_bits() * power > MOST_BITS)
    degree = max(c.top.total_degree(), c.bottom.total_degree())
    return degree * power > MOST_DEGREE or is_huge(c.top.leading_coefficient(), power)


def variables(p: Commutative) -> list[int]:
    return [place for place, degree in enumerate(p.degrees()) if degree > 0]


def monomials(p: Commutative) -> list[tuple[Coefficient, list[tuple[int, int]]]]:
    """Each term's rational factor, and its variables with their powers."""
    present = variables(p)
    return [(c, [(v, int(powers[v])) for v in present if powers[v]]) for powers, c in p.terms()]


def summands(c: Coefficient) -> list[Coefficient]:
    """Each monomial of the numerator, over the denominator."""
    if not isinstance(c, Ratio):
        return [c]
    return [
        ratio(c.top.context().from_dict({powers: rational}), c.bottom) for powers, rational in c.top.terms()
    ]

"""The normal form of a term: a polynomial that equals it wherever the hypotheses hold."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from fractions import Fraction
from itertools import accumulate
from math import prod
from types import MappingProxyType
from typing import NamedTuple

from deriv.kernel.indices import IndexOrder
from deriv.kernel.scalars import (
    UNITY,
    Coefficient,
    OutOfBudget,
    Ratio,
    Rational,
    Rejected,
    factors,
    monomials,
)
from deriv.kernel.words import Part, Poly, Words, constant, frozen, plus, rational_term, scaled
from deriv.terms.build import call, mul, number, size, transpose
from deriv.terms.sizes import ONE, SCALAR, Dim
from deriv.terms.tree import Term

CAPACITIES = (24, 96, 400)  # of scalar variables; arithmetic is faster with fewer
LARGEST_EXPLICIT = 16
TRIANGLES = {"lower triangular": "lower", "upper triangular": "upper", "diagonal": "both"}


class Mode(NamedTuple):
    """Choices that change normal forms, and never what they mean."""

    capacity: int = CAPACITIES[0]
    entrywise: bool = False  # write out symbols of small integer sizes in their entries
    folded: bool = False  # an abbreviation of a fixed matrix is a letter of its own
    decimals: Mapping[str, Fraction] = MappingProxyType({})  # the values that rounded digits stand for


def value(p: Poly) -> Coefficient:
    """The coefficient that a 1 x 1 polynomial is."""
    return p.get("", Rational(0))


class Normaliser(Words):
    """The algebraic operators. Subclasses add the others, and say what is known about signs and inverses."""

    def __init__(self, mode: Mode) -> None:
        super().__init__(mode.capacity)
        self.mode = mode
        self.order = IndexOrder()
        self.stated: dict[Term, set[str]] = {}  # the properties that the facts give each term
        self.nonzero: dict[str, Ratio] = {}  # irreducible polynomials, under their text
        self._normal: dict[Term, Poly] = {}
        self._keys: dict[Term, Hashable] = {}

    def invertible(self, term: Term) -> bool:
        raise NotImplementedError

    def grade(self, term: Term) -> int:
        raise NotImplementedError

    def is_size(self, term: Term) -> bool:
        raise NotImplementedError

    def normal(self, term: Term) -> Poly:
        """Also the check that the term has a value: an inverse that may not exist is rejected."""
        p = self._normal.get(term)
        if p is None:
            self.spend(5)
            p = self._normal[term] = self._compute(term)
        return p

    def learn_nonzero(self, c: Coefficient) -> None:
        self.nonzero.update((str(f), f) for f, _ in factors(c)[1])

    def key(self, term: Term) -> Hashable:
        if term not in self._keys:
            self._keys[term] = term.shape, frozen(self.normal(term))
        return self._keys[term]

    def function_of(self, op: Hashable, argument: Term, term: Term) -> Poly:
        """An atom for a function that commutes with transposition."""
        return self.atom((op, self.key(argument)), term, (op, self.key(transpose(argument))))

    def _compute(self, term: Term) -> Poly:
        rows, columns = term.shape
        match term.op, term.args:
            case "sym" | "random", ():
                return self._symbol(term)
            case "num" | "decimal", ():
                exact = (
                    self.mode.decimals.get(term.data, Fraction(term.data))
                    if term.op == "decimal"
                    else term.data
                )
                return constant(Rational(exact.numerator, exact.denominator))
            case "size", ():
                return constant(self.size(Dim(0, (term.data,))))
            case "identity" | "zero", ():
                return constant(Rational(int(term.op == "identity")))
            case "ones", ():
                return self.times(self.ones(rows), self.transposed(self.ones(columns)))
            case "unit", () if not term.data.letter:
                if term.data.offset < 1 or not (
                    term in self.stated or self.order.has_entry(rows, term.data.offset)
                ):
                    raise Rejected("there may be no such entry")
                if not rows.letters and term.data.offset > rows.const:
                    raise Rejected("there is no such entry")
                return self.entry(rows, term.data.offset - 1)
            case "unit", ():
                return self.atom(term, term)
            case "named", (a,) if self.mode.folded and not a.random and sum(map(len, self.normal(a))) > 1:
                return self.function_of("named", a, term)
            case "named", (a,):
                return self.normal(a)
            case "add", args:
                return plus(*map(self.normal, args))
            case "neg", (a,):
                return scaled(self.normal(a), -UNITY)
            case "mul", args:
                return self.times(*map(self.normal, args))
            case "transpose", (a,):
                return self.transposed(self.normal(a))
            case "trace", (a,):
                return self.trace(self.normal(a), a.shape[0])
            case "div", (a, b):
                return self.times(self.normal(a), self.normal(call("inverse", b)))
            case "block", cells:
                down = self._parts([cell.shape[0] for cell in cells[:: term.data]])
                across = [
                    self.transposed(p) for p in self._parts([cell.shape[1] for cell in cells[: term.data]])
                ]
                places = ((down[k // term.data], across[k % term.data]) for k in range(len(cells)))
                return plus(
                    *(self.times(a, self.normal(cell), b) for cell, (a, b) in zip(cells, places, strict=True))
                )
            case "inverse", (a,):
                return self._inverse(a, term)
            case "det", (a,):
                if list(p := self.normal(a)) in ([], [""]):
                    return p and self.normal(call("power", self.scalar_term(p[""]), size(a.shape[0])))
                table = self.entries(a)
                return constant(_eliminate(table)[0]) if table else self.function_of("det", a, term)
            case "pinv", (a,):
                return self.normal(a) and self.function_of("pinv", a, term)
            case "norm" | "abs", (a,):
                return self.normal(call("sqrt", call("trace", mul(transpose(a), a))))
            case "sqrt", (a,):
                return self._root(a, term)
            case "power", (a, exponent):
                return self._power(a, value(self.normal(exponent)), term)
            case "log", (a,):
                return self._logarithm(a)
            case "exp" | "apply", args:
                if term.op == "exp" and not self.normal(args[0]):
                    return constant(UNITY)
                return self.atom((term.op, term.data, term.shape, *map(self.key, args)), term)
        raise Rejected(f"`{term.op}` has no normal form")

    def _symbol(self, term: Term) -> Poly:
        stated = self.stated.get(term, set())
        symmetric = bool(stated & {"symmetric", "positive definite", "positive semidefinite", "diagonal"})
        p = self.atom(term, term, term if symmetric and term.shape[0] == term.shape[1] else None)
        for name in TRIANGLES:
            if name in stated and term.shape[0] == term.shape[1] != ONE:
                self.mark_triangular(min(p), TRIANGLES[name])
        if not self.mode.entrywise or term.shape == SCALAR or not all(map(_is_explicit, term.shape)):
            return p
        down, across = ([self.entry(d, k) for k in range(d.const)] for d in term.shape)
        empty = {"lower triangular": -1, "upper triangular": 1}
        return plus(
            *(
                self.times(a, self.transposed(a), p, b, self.transposed(b))
                for i, a in enumerate(down)
                for j, b in enumerate(across)
                if i == j
                or not (
                    "diagonal" in stated or any(n in stated and (i - j) * s > 0 for n, s in empty.items())
                )
            )
        )

    def _parts(self, sizes: list[Dim]) -> list[Poly]:
        *offsets, whole = accumulate(sizes, initial=Dim())
        return [self.part(Part(whole, offset, size)) for offset, size in zip(offsets, sizes, strict=True)]

    def entries(self, term: Term) -> list[list[Coefficient]] | None:
        """The entries of a matrix that is written out in full."""
        p = self.normal(term)
        explicit = all(x in self.parts or self.flip(x) in self.parts for word in p for x in word)
        if not (explicit and all(map(_is_explicit, term.shape))):
            return None
        down, across = ([self.entry(d, k) for k in range(d.const)] for d in term.shape)
        return [[value(self.times(self.transposed(a), p, b)) for b in across] for a in down]

    def _inverse(self, a: Term, term: Term) -> Poly:
        if not self.invertible(a):
            raise Rejected(f"{a} is not known to be invertible")
        p, table = self.normal(a), self.entries(a)
        if not p or (table and not _eliminate(table)[0]):
            raise Rejected("an inverse never exists")
        if list(p) == [""]:
            self.learn_nonzero(p[""])
            return constant(p[""] ** -1)
        if not table:
            (letter,) = result = self.function_of("inverse", a, term)
            sides = {self.triangle.get(x) for word in p for x in word} - {"both"} or {"both"}
            if len(sides) == 1 and (side := sides.pop()):  # an inverse is as triangular as its matrix
                self.mark_triangular(letter, side)
            return result
        determinant, inverted = _eliminate(table)
        self.learn_nonzero(determinant)
        units = [self.entry(a.shape[0], k) for k in range(len(table))]
        cells = ((units[i], c, units[j]) for i, row in enumerate(inverted) for j, c in enumerate(row))
        return plus(*(scaled(self.times(down, self.transposed(across)), c) for down, c, across in cells))

    def _root(self, a: Term, term: Term) -> Poly:
        if not self.grade(a):
            raise Rejected(f"{a} is not known to have a square root")
        square = value(self.normal(a))
        if (
            a.shape == SCALAR
            and not isinstance(square, Ratio)
            and square.p.is_square()
            and square.q.is_square()
        ):
            return constant(Rational(square.p.isqrt(), square.q.isqrt()))
        return self.function_of("root", a, term)

    def _power(self, a: Term, exponent: Coefficient, term: Term) -> Poly:
        if isinstance(exponent, Ratio) or exponent.q > 2:
            return self._symbolic_power(a, exponent, term)
        if exponent.q == 2:
            root = call("sqrt", a) if a.shape == SCALAR else call("power", a, number(Fraction(1, 2)))
            return self._root(a, root) if exponent.p == 1 else self._power(root, exponent * 2, term)
        count = int(exponent)
        if abs(count) > 1000:
            raise OutOfBudget("the size of an exponent")
        if a.op in ("norm", "abs") and count % 2 == 0:
            a, count = call("trace", mul(transpose(a.args[0]), a.args[0])), count // 2
        base = self.normal(a if count >= 0 else call("inverse", a))
        return self.times(constant(UNITY), *[base] * abs(count))

    def _symbolic_power(self, a: Term, exponent: Coefficient, term: Term) -> Poly:
        """a^(m + 2n) is a^m (a^n)^2 when m and n are whole, or a is a positive scalar."""
        whole = isinstance(exponent, Ratio) and exponent.bottom.is_one()
        parts = monomials(exponent.top) if whole else []
        counts = (
            whole and all(c.q == 1 for c, _ in parts) and all(c > 0 or self.invertible(a) for c, _ in parts)
        )
        if counts and all(self.is_size(self.scalars[v]) for _, powers in parts for v, _ in powers):
            content, bases = factors(value(self.normal(a)))
            split = [(rational_term(content), 1), *((self.polynomial_term(f.top), k) for f, k in bases)]
            split = [pair for pair in split if pair[0] is not number(1)] if a.shape == SCALAR else [(a, 1)]
        elif self.grade(a) < 2:
            if term not in self.stated:
                raise Rejected("a power is not known to exist")
            return self.function_of(("power", str(exponent)), a, term)
        elif whole and a.shape == SCALAR:
            split = [(a, 1)]
        else:
            return self.function_of(("power", str(exponent)), a, term)
        result = constant(UNITY)
        for c, powers in parts:
            step = prod((self.variable(v) ** k for v, k in powers), start=UNITY)
            for base, times in split:
                raised = call("power", base, self.scalar_term(step)) if powers else base
                if powers:
                    self._normal[raised] = self.function_of(("power", str(step)), base, raised)
                result = self.times(result, self.normal(call("power", raised, rational_term(c * times))))
        return result

    def _logarithm(self, a: Term) -> Poly:
        """Read as the logarithm of |a|, which agrees where a is positive and splits over all factors."""
        if not self.invertible(a) or not self.normal(a):
            raise Rejected(f"{a} is not known to have a logarithm")
        content, powers = factors(value(self.normal(a)))
        if content.height_bits() > 120:
            raise OutOfBudget("the size of a number under a logarithm")
        parts = [(self.polynomial_term(f.top), k) for f, k in powers]
        for whole, sign in ((content.p, 1), (content.q, -1)):
            parts += [(number(int(prime)), sign * k) for prime, k in whole.factor()]
        return plus(*(scaled(self._log_of_factor(factor), UNITY * k) for factor, k in parts))

    def _log_of_factor(self, factor: Term) -> Poly:
        if factor.op == "exp":
            return self.normal(factor.args[0])
        if factor.op in ("sqrt", "power") and self.invertible(factor.args[0]):
            exponent = factor.args[1] if factor.op == "power" else number(Fraction(1, 2))
            return self.normal(mul(exponent, call("log", factor.args[0])))
        return self.function_of("log", factor, call("log", factor))


def _is_explicit(size: Dim) -> bool:
    return not size.letters and size.const <= LARGEST_EXPLICIT


def _eliminate(table: list[list[Coefficient]]) -> tuple[Coefficient, list[list[Coefficient]]]:
    """The determinant and the inverse, by Gauss-Jordan. The pivots cancel from both, so they may vanish."""
    order, determinant = len(table), UNITY
    rows = [[*row, *(Rational(int(i == j)) for j in range(order))] for i, row in enumerate(table)]
    for k in range(order):
        pivot = next((i for i in range(k, order) if rows[i][k]), None)
        if pivot is None:
            return Rational(0), []
        rows[k], rows[pivot] = rows[pivot], rows[k]
        determinant = determinant * rows[k][k] * (1 if pivot == k else -1)
        lead = [c * rows[k][k] ** -1 for c in rows[k]]
        rows = [
            lead if i == k else [c + -row[k] * d for c, d in zip(row, lead, strict=True)]
            for i, row in enumerate(rows)
        ]
    return determinant, [row[order:] for row in rows]

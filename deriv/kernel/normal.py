"""The normal form of a term: a polynomial that equals it wherever the hypotheses hold."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from functools import partial, reduce
from itertools import accumulate, count
from types import MappingProxyType
from typing import NamedTuple

from deriv.kernel.definitions import is_explicit
from deriv.kernel.indices import FIRST, RESERVED, IndexOrder, free_indices, last_index, moved
from deriv.kernel.scalars import (
    UNITY,
    Coefficient,
    OutOfBudget,
    Ratio,
    Rational,
    Rejected,
    factors,
    is_huge,
    monomials,
)
from deriv.kernel.tensors import Tensors
from deriv.kernel.words import Part, Poly, constant, frozen, plus, scaled
from deriv.terms.build import adjoint, call, index_value, mul, size, sub, symbols, transpose
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, SCALAR, Dim, Index
from deriv.terms.tree import SYMBOLS, Term, make, subterms

CAPACITIES = (24, 96, 400)  # of scalar variables; arithmetic is faster with fewer
TRIANGLES = {"lower triangular": "lower", "upper triangular": "upper", "diagonal": "both"}
HERMITIAN = frozenset({"hermitian", "positive definite", "positive semidefinite"})


class Mode(NamedTuple):
    """Choices that change normal forms, and never what they mean."""

    capacity: int = CAPACITIES[0]
    entrywise: bool = False  # write out symbols of small integer sizes in their entries
    folded: bool = False  # an abbreviation of a fixed matrix is a letter of its own
    decimals: Mapping[str, Fraction] = MappingProxyType({})  # the values that rounded digits stand for


def called(term: Term) -> str:
    """For a message. The kernel cannot print a formula."""
    return (
        str(term.data)
        if term.op in (*SYMBOLS, "named") and RESERVED not in str(term.data)
        else "a term in it"
    )


def value(p: Poly) -> Coefficient:
    """The coefficient that a 1 x 1 polynomial is."""
    return p.get("", Rational(0))


class Normaliser(Tensors):
    """The algebraic operators. Subclasses add the others, and say what is known about signs and inverses."""

    def __init__(self, mode: Mode) -> None:
        super().__init__(mode.capacity)
        self.mode = mode
        self.order = IndexOrder()
        self.stated: dict[Term, set[str]] = {}  # the properties that the facts give each term
        self.places: set[tuple[Hashable, Dim]] = set()  # written places of eigenvalues, among so many
        self.nonzero: dict[str, Ratio] = {}  # irreducible polynomials, under their text
        self.facts: list[Fact] = []
        self.written: set[Term] = set()  # the parts of the claim, all of which exist
        self._fresh = count()
        self._normal: dict[Term, Poly] = {}
        self._keys: dict[Term, Hashable] = {}

    def invertible(self, term: Term) -> bool:
        raise NotImplementedError

    def grade(self, term: Term) -> int:
        raise NotImplementedError

    def learn_injective(self, term: Term) -> None:
        raise NotImplementedError

    def normal(self, term: Term) -> Poly:
        """Also the check that the term has a value: an inverse that may not exist is rejected."""
        p = self._normal.get(term)
        if p is None:
            self.spend(5)
            p = self._compute(term)
            if term.op in ("mul", "power", "det") and any(map(is_huge, p.values())):
                raise OutOfBudget("the size of a number")
            self._normal[term] = p
        return p

    def fresh_name(self, *terms: Term) -> str:
        taken = {x.data.stem for x in symbols(*terms)}.union(*map(free_indices, subterms(*terms)))
        return next(name for n in self._fresh if (name := f"{RESERVED}{n}") not in taken)

    def remember(self, term: Term, p: Poly) -> None:
        self._normal[term] = p

    def has_value(self, term: Term) -> bool:
        try:
            self.normal(term)
        except OutOfBudget:
            raise
        except Rejected:
            return False
        return True

    def is_hermitian(self, a: Term) -> bool:
        return a.shape[0] == a.shape[1] and not self.normal(sub(a, adjoint(a)))

    def is_triangular(self, a: Term, side: str) -> bool:
        """The side is "lower", "upper" or "both"."""
        letters = (x for word in self.normal(a) for x in word)
        return a.shape[0] == a.shape[1] != ONE and all(
            self.triangle.get(x) in (side, "both") for x in letters
        )

    def linear_in_letters(self, c: Coefficient) -> tuple[list[tuple[str, int]], int] | None:
        """A whole scalar as multiples of sizes and indices, and a number."""
        if isinstance(c, Ratio) and not c.bottom.is_one():
            return None
        multiples, rest = [], 0
        for rational, powers in monomials(c.top) if isinstance(c, Ratio) else [(c, [])]:
            letters = [self.scalars[v] for v, power in powers for _ in range(power)]
            if rational.q != 1 or letters[1:] or any(t.op != "size" for t in letters):
                return None
            multiples += [(str(t.data), int(rational)) for t in letters]
            rest += 0 if letters else int(rational)
        return multiples, rest

    def index_of(self, term: Term) -> Index | None:
        match self.linear_in_letters(value(self.normal(term))):
            case [], offset:
                return Index("", offset)
            case [(letter, 1)], offset:
                return Index(letter, offset)
        return None

    def is_natural(self, c: Coefficient) -> bool:
        """Whether the scalar is one of 0, 1, 2, ..."""
        match self.linear_in_letters(c):
            case ([(high, 1), (low, -1)] | [(low, -1), (high, 1)], offset):
                return self.order.at_most(Index(low), Index(high, offset))
            case [(low, -1)], offset:
                return self.order.at_most(Index(low), Index("", offset))
            case list(multiples), offset if all(
                n > 0 and self.order.at_most(Index(""), Index(x)) for x, n in multiples
            ):
                return offset + sum(n * self.order.at_most(FIRST, Index(x)) for x, n in multiples) >= 0
        return False

    def is_place(self, index: Index | None, length: Dim) -> bool:
        last = last_index(length)
        return bool(index and last and self.order.within(index, FIRST, last))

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
            case op, () if op in SYMBOLS:
                return self.symbol(term, self.stated.get(term, set()))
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
            case "unit" | "pi" | "imaginary", ():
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
            case "trace", (a,) if a.op in ("sum", "expect"):
                return self.normal(make(a.op, (call("trace", a.args[0]), *a.args[1:]), a.data))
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
            case "kron", (a, b):
                return self.kron(self.normal(a), a.shape, self.normal(b), b.shape)
            case "vec", (a,):
                return self.vec(self.normal(a), a.shape)
            case "delta", (a, b):
                return self._delta(a, b, term)
            case "inverse" | "pinv" | "det", (a,) if split := self._factorwise(term.op, a):
                return self.normal(split)
            case "inverse", (a,):
                return self._inverse(a, term)
            case "det", (a,):
                if list(p := self.normal(a)) in ([], [""]):
                    return p and self.normal(call("power", self.scalar_term(p[""]), size(a.shape[0])))
                table = self.entries(a)
                return constant(_eliminate(table)[0]) if table else self.function_of("det", a, term)
            case "pinv", (a,):
                return self.normal(a) and self.function_of("pinv", a, term)
        return self._other(term)

    def _other(self, term: Term) -> Poly:
        raise NotImplementedError

    def _delta(self, a: Term, b: Term, term: Term) -> Poly:
        gap = value(self.normal(sub(a, b)))
        if not isinstance(gap, Ratio):
            return constant(Rational(int(not gap)))
        i, j = self.index_of(a), self.index_of(b)
        if i and j and (self.order.at_most(moved(i, 1), j) or self.order.at_most(moved(j, 1), i)):
            return {}
        return self.atom(("delta", frozenset((str(gap), str(-gap)))), term)

    def place_of(self, letter: str) -> Index | None:
        """The entry that a column picks, if it is known to be there."""
        term, part = self.meaning[letter], self.parts.get(letter)
        if part and part.size == ONE and not part.offset.letters:
            return Index("", part.offset.const + 1)
        return term.data if term.op == "unit" and self.is_place(term.data, term.shape[0]) else None

    def _cycle(self, word: str) -> Coefficient:
        if len(word) == 2 and (i := self.place_of(self.flip(word[0]))) and (j := self.place_of(word[1])):
            return value(self.normal(call("delta", index_value(i), index_value(j))))
        return super()._cycle(word)

    def _factorwise(self, op: str, a: Term) -> Term | None:
        """The inverse, pseudo-inverse or determinant of a Kronecker product, from those of its factors."""
        if len(p := self.normal(a)) != 1:
            return None
        ((word, c),) = p.items()
        split = self.tensors.get(word, ()) if op == "pinv" else self.square_factors(word)
        if not split or (op == "inverse" and not self.invertible(a)):
            return None
        parts = [self.word_term(*factor) for factor in split]
        parts[0] = parts[0] if c == 1 else mul(self.scalar_term(c), parts[0])
        if op == "det":
            others = (mul(*(size(b.shape[0]) for b in parts[:k] + parts[k + 1 :])) for k in range(len(parts)))
            return mul(*(call("power", call(op, b), n) for b, n in zip(parts, others, strict=True)))
        for part in parts if op == "inverse" else ():
            self.learn_injective(part)
        return reduce(
            partial(call, "kron"), (call(op, part) if part.op != "identity" else part for part in parts)
        )

    def symbol(self, term: Term, stated: set[str]) -> Poly:
        symmetric = bool(stated & {"symmetric", "diagonal", *(() if term.complex else HERMITIAN)})
        p = self.atom(term, term, term if symmetric and term.shape[0] == term.shape[1] else None)
        for name in TRIANGLES:
            if name in stated and term.shape[0] == term.shape[1] != ONE:
                self.mark_triangular(min(p), TRIANGLES[name])
        if not self.mode.entrywise or term.shape == SCALAR or not all(map(is_explicit, term.shape)):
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
        if not (explicit and all(map(is_explicit, term.shape))):
            return None
        down, across = ([self.entry(d, k) for k in range(d.const)] for d in term.shape)
        return [[value(self.times(self.transposed(a), p, b)) for b in across] for a in down]

    def _inverse(self, a: Term, term: Term) -> Poly:
        if not self.invertible(a):
            raise Rejected(f"{called(a)} is not known to be invertible")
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


Form = Callable[[Normaliser, Term], Poly]  # the normal form of the terms of one operator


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

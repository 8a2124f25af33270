"""Proving that a term is semidefinite, by writing it as a sum of forms that visibly are."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations

from deriv.kernel.indices import at_index, renamed
from deriv.kernel.knowledge import DEFINITE
from deriv.kernel.laws.bounds import cases_of
from deriv.kernel.scalars import UNITY, Coefficient, Ratio, factors, monomials, ratio, variables
from deriv.kernel.words import Poly, frozen, plus, power_term, rational_term, scaled
from deriv.search import axioms
from deriv.search.atoms import present, radicand
from deriv.search.bounds import draw_bounds
from deriv.search.commuting import coefficient_of
from deriv.search.linear import opened, quadratic_parts, quadratic_parts_of_scalar, spellings
from deriv.search.prover import Prover
from deriv.search.ranks import prove_injective
from deriv.search.squares import difference_of_squares, sum_of_bounds, sum_of_forms
from deriv.terms.build import add, adjoint, call, inverse, mul, number, sub, zero
from deriv.terms.sizes import ONE, SCALAR, Index, Shape
from deriv.terms.tree import Term, make, subterms

OVERLAPS = 60
DEPTH = 4  # squares completed inside one another


def prove_definite(prover: Prover, term: Term, strictly: bool) -> bool:
    k = prover.k
    if not k.grade(term):
        if _by_cases(prover, term) or _by_terms(prover, term) or _by_logarithms(prover, term):
            return not strictly or k.grade(term) == DEFINITE
        form = _from_bounds(prover, term) or semidefinite_form(prover, term)
        if form is None or not prover.transfer(term, form, OVERLAPS):
            return False
    return not strictly or prove_injective(prover, term)


def _by_cases(prover: Prover, term: Term) -> bool:
    for extreme in (t for t in subterms(term) if t.op in ("max", "min")):
        cases = cases_of(term, extreme)
        if all(prover.has_value(case) and prove_definite(prover, case, strictly=False) for case in cases):
            return prover.apply("cases", term, extreme) and bool(prover.k.grade(term))
    return False


def _by_terms(prover: Prover, term: Term) -> bool:
    """Sums over one range are in the order of their terms."""
    sides = _sides(term)
    if not sides or any(side.op != "sum" or side.data[1:] != sides[0].data[1:] for side in sides):
        return False
    if any(part.op == "sum" for side in sides for part in subterms(*side.args)):
        return False
    general = renamed(make("sum", (term,), sides[0].data)).data
    gap = sub(*(at_index(side.args[0], side.data.letter, Index(general.letter)) for side in sides))
    return (
        prover.has_value(gap)
        and prove_definite(prover, gap, strictly=False)
        and prover.transfer(term, make("sum", (gap,), general))
    )


def _by_logarithms(prover: Prover, term: Term) -> bool:
    """Two products of exponentials are in the order of their exponents."""
    k, sides = prover.k, _sides(term)
    if not sides or any(k.grade(side) != DEFINITE or side.op == "add" for side in sides):
        return False
    if not any(k.scalars[v].op == "exp" for v in present(k.normal(term))):
        return False
    gap = sub(*(call("log", call("det", side)) for side in sides))
    plain = not any(k.scalars[v].op == "exp" for v in present(k.normal(gap)))
    return (
        plain and prove_definite(prover, gap, strictly=False) and prover.apply("monotone_logarithm", *sides)
    )


def _sides(term: Term) -> tuple[Term, Term] | None:
    is_difference = term.op == "add" and len(term.args) == 2 and term.args[1].op == "neg"
    return (term.args[0], term.args[1].args[0]) if is_difference and term.shape == SCALAR else None


def _from_bounds(prover: Prover, term: Term) -> Term | None:
    """A combination of the inequalities that are laws, for the term or for the squares of its two sides."""
    k = prover.k
    draw_bounds(prover, term)
    if not k.bounds:
        return None
    axioms.define_atoms(prover)
    goal = prover.goal(term, zero(term.shape))
    axioms.enrich(prover, goal)
    prover.pursue(goal, OVERLAPS)
    return sum_of_bounds(prover, term) or _through_monotone_function(
        prover, term, partial(sum_of_bounds, prover)
    )


def semidefinite_form(prover: Prover, term: Term, unknowns: Sequence[Term] = ()) -> Term | None:
    """The square is completed in the `unknowns` first, where that can be done."""
    k = prover.k
    if k.grade(term) and not unknowns:
        return term
    axioms.define_atoms(prover)
    goal = prover.goal(term, zero(term.shape))
    for thorough in (False, True):
        if thorough:
            axioms.enrich(prover, goal)
        prover.pursue(goal, OVERLAPS * (1 + thorough))
        form = difference_of_squares(prover, term)
        if form := form or _Forms(prover, thorough, unknowns).of(k.normal(term), term.shape, DEPTH):
            return form
    return _through_monotone_function(
        prover, term, lambda gap: _Forms(prover, True).of(k.normal(gap), SCALAR, DEPTH)
    )


def _through_monotone_function(
    prover: Prover, term: Term, form_of: Callable[[Term], Term | None]
) -> Term | None:
    """a - b has the sign of a^2 - b^2 when a and b are nonnegative, which is how roots are compared."""
    k = prover.k
    if not (sides := _sides(term)):
        return None
    a, b = sides
    if not any(map(radicand, k.scalars)) or not k.grade(a):
        return None
    form = form_of(sub(mul(a, a), mul(b, b)))
    if form is None or (proof := prover.show(sub(mul(a, a), mul(b, b)), form)) is None:
        return None
    return term if prover.apply("larger_square", a, b, form, needs=proof) else None


class _Forms:
    def __init__(self, prover: Prover, thorough: bool, unknowns: Sequence[Term] = ()) -> None:
        self.prover, self.k, self.thorough, self.unknowns = prover, prover.k, thorough, unknowns

    def of(self, written: Poly, shape: Shape, depth: int) -> Term | None:
        self.prover.budget.spend(50)
        p = self.prover.reduced(written)
        if not p:
            return zero(shape)
        if depth and self.unknowns and (form := self._by_squares(written, shape, depth, self.unknowns)):
            return form
        if form := self._termwise(written, shape) or self._termwise(p, shape):
            return form
        if depth == 0:
            return None
        if shape == SCALAR and (form := self._by_factors(p[""], depth)):
            return form
        for start in (written, p)[: 1 + (frozen(written) != frozen(p))]:
            if form := self._by_squares(start, shape, depth, self._free_symbols(start, shape)):
                return form
        if depth < DEPTH - self.thorough:
            return None
        return sum_of_forms(self.prover, p, written, shape, self._weights(p, shape), self.thorough)

    def _termwise(self, p: Poly, shape: Shape) -> Term | None:
        parts = []
        for word, c in p.items():
            weight, matrix = self._nonnegative(c), self.k.word_term(word, shape)
            if weight is None or not self.k.grade(matrix):
                return None
            parts.append(
                weight if shape == SCALAR else matrix if weight is number(1) else mul(weight, matrix)
            )
        return add(*parts)

    def _nonnegative(self, c: Coefficient) -> Term | None:
        """The scalar as a product of factors that each show their sign."""
        k = self.k
        content, powers = factors(c)
        parts = []
        for f, power in powers:
            term = self._signed(f) or (k.polynomial_term(f.top) if power % 2 == 0 else None)
            if term is None:
                content, term = -content, self._signed(-f)
            if term is None:
                return None
            parts.append(power_term(term, power))
        return mul(*[rational_term(content)] * (content != 1 or not parts), *parts) if content > 0 else None

    def _signed(self, f: Ratio) -> Term | None:
        k = self.k
        if k.grade(term := k.polynomial_term(f.top)):
            return term
        parts = []
        for rational, powers in monomials(f.top):
            known = [self._variable(v, power) for v, power in powers]
            if rational < 0 or None in known:
                return None
            parts.append(
                mul(*[rational_term(rational)] * (rational != 1 or not powers), *filter(None, known))
            )
        return add(*parts)

    def _variable(self, v: int, power: int) -> Term | None:
        k = self.k
        words = sorted(spellings(k, k.cycles[v]), key=lambda w: w != k.flip(w)) if v in k.cycles else []
        turns = [k.word_term(word, SCALAR) for word in words]
        options = [turn if turn.shape == SCALAR else call("trace", turn) for turn in turns] or [k.scalars[v]]
        return next((power_term(t, power) for t in options if k.grade(power_term(t, power))), None)

    def _by_factors(self, c: Coefficient, depth: int) -> Term | None:
        content, powers = factors(c)
        if len(powers) < 2 and all(power == 1 for _, power in powers):
            return None
        parts = []
        powers = sorted(powers, key=lambda pair: len(pair[0].top))
        for place, (f, power) in enumerate(powers):
            if power % 2 == 0:
                parts.append(power_term(self.k.polynomial_term(f.top), power))
                continue
            # The last factor must have whichever sign is left over.
            last = all(n % 2 == 0 for _, n in powers[place + 1 :])
            for sign in (1 if content > 0 else -1,) if last else (1, -1):
                if form := self.of({"": f * sign}, SCALAR, depth - (not last) if len(f.top) > 1 else 0):
                    if power < 0 and not self.prover.transfer(form, self.k.scalar_term(f * sign)):
                        return None
                    content *= sign
                    parts.append(power_term(form, power))
                    break
            else:
                return None
        return mul(rational_term(content), *parts) if content > 0 else None

    def _weights(self, p: Poly, shape: Shape) -> list[Term]:
        """Scalars of stated sign, their products in pairs, and the coefficients that show a sign."""
        k = self.k
        used = {v for c in p.values() if isinstance(c, Ratio) for v in variables(c.top)}
        stated = [
            t for t in k.stated if t.shape == SCALAR and k.grade(t) and isinstance(k.normal(t).get(""), Ratio)
        ]
        stated = sorted(stated, key=lambda t: used.isdisjoint(variables(k.normal(t)[""].top)))[:4]
        coefficients = (opened(k, p[""])[0] if shape == SCALAR else p).values()
        own = [self._nonnegative(c * factors(c)[0] ** -1) for c in coefficients if isinstance(c, Ratio)]
        pairs = [mul(a, b) for a, b in combinations(stated, 2)] if shape == SCALAR else []
        return list({k.key(t): t for t in (*stated, *filter(None, own), *pairs)}.values())[:10]

    def _free_symbols(self, p: Poly, shape: Shape) -> list[Term]:
        """Those in which the polynomial is quadratic."""
        k = self.k
        words = (
            [w for cycle in opened(k, p[""])[0] for w in spellings(k, cycle)] if shape == SCALAR else list(p)
        )
        outer = dict.fromkeys(
            min(word[0], word[-1]) for word in words if word[1:] and word[-1] == k.flip(word[0])
        )
        free = sorted((k.meaning[u] for u in outer), key=lambda t: (bool(k.grade(t)), ONE not in t.shape))[:3]
        if shape == SCALAR and isinstance(c := p[""], Ratio):
            free += [k.scalars[v] for v in variables(c.top) if c.top.degrees()[v] == 2 and v not in k.cycles][
                :3
            ]
        return free

    def _by_squares(self, p: Poly, shape: Shape, depth: int, symbols: Sequence[Term]) -> Term | None:
        """A form that takes in all that depends on one of the symbols, and a form for the rest."""
        for side, middle, linear in (parts for x in symbols for parts in self._quadratic_in(p, shape, x)):
            if square := self._square(side, middle, linear, depth):
                square = square if square.shape == shape else call("trace", square)
                if rest := self.of(plus(p, scaled(self.k.normal(square), -UNITY)), shape, depth - 1):
                    return (
                        square
                        if rest.op == "zero"
                        else add(square, *(rest.args if rest.op == "add" else [rest]))
                    )
        return None

    def _quadratic_in(self, p: Poly, shape: Shape, x: Term) -> Iterator[tuple[Term, Poly, Poly]]:
        k = self.k
        if x.shape == SCALAR:
            c, v = p.get(""), next(iter(variables(k.normal(x)[""].top)))
            if (
                shape == SCALAR
                and isinstance(c, Ratio)
                and (c.top.degrees()[v], c.bottom.degrees()[v]) == (2, 0)
            ):
                middle, linear = (plus({"": ratio(coefficient_of(c.top, v, n), c.bottom)}) for n in (2, 1))
                yield x, middle, scaled(linear, UNITY / 2)
            return
        letter = min(k.normal(x))
        for u in dict.fromkeys((k.flip(letter), letter) if x.shape[1] == ONE else (letter, k.flip(letter))):
            middle, linear = (
                quadratic_parts_of_scalar(k, p[""], u) if shape == SCALAR else quadratic_parts(k, p, u)
            )
            if (
                len(u) == 1
                and middle
                and not any(u in word or k.flip(u) in word for word in (*middle, *linear))
            ):
                yield k.meaning[u], middle, linear

    def _square(self, side: Term, middle: Poly, linear: Poly, depth: int) -> Term | None:
        k, inner = self.k, (side.shape[1],) * 2
        q = self.of(middle, inner, depth - 1)
        if q is None or q.op == "zero":
            return None
        if linear:
            if not k.invertible(q):
                return None
            if self.prover.once("invert", q) and self.prover.apply("inverses", q):
                self.prover.complete(OVERLAPS // 2)
            shift = self.prover.reduced(k.transposed(k.times(k.normal(inverse(q)), linear)))
            side = add(side, k.term(shift, side.shape))
        if side.shape == SCALAR:
            return mul(q, call("power", side, number(2)))
        return mul(side, *[q] * (q.op != "identity"), adjoint(side))

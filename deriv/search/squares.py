"""A dictionary of semidefinite forms, from which a linear program picks those that add up to a polynomial.

Each form is (s + t u) Q (s + t u)^T. The sides s and u are beginnings of the polynomial's words, Q is
known to be semidefinite, and t is one of a few rationals.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from typing import Any, NamedTuple

from deriv.kernel.indices import at_index, general_letter, mentions
from deriv.kernel.scalars import UNITY, Coefficient, Ratio, Rational, monomials, variables
from deriv.kernel.words import Poly, plus, rational_term, scaled
from deriv.search.atoms import present
from deriv.search.budget import Budget
from deriv.search.linear import spellings
from deriv.search.prover import Prover
from deriv.search.simplex import nonnegative_combination
from deriv.terms.build import add, adjoint, block, call, identity, inverse, mul, number, sub, transpose, zero
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Shape
from deriv.terms.tree import Term, make, subterms

RATIOS = tuple(map(Fraction, ("-1", "1", "-1/2", "-2", "1/2", "2")))
MOST_SIDES = 14  # for one Q
SIMPLEX_STEPS = 400_000


class Form(NamedTuple):
    poly: Poly
    term: Callable[[], Term]  # most forms are never needed as terms


Family = tuple[list[Term], Callable[[Term], Term]]  # sides, and how to square one


def difference_of_squares(prover: Prover, term: Term) -> Term | None:
    """Pythagoras: one squared error exceeds another by the square of their difference."""
    parts = list(subterms(term))
    errors = [t.args[0] for t in parts if t.op in ("norm", "var")]
    errors += [t for part in parts if part.op == "mul" for t in part.args if t.op in ("add", "named")]
    families: list[Family] = []
    for shape in dict.fromkeys(e.shape for e in errors if term.shape in (SCALAR, (e.shape[0],) * 2)):
        sides = list(dict.fromkeys(e for e in errors if e.shape == shape))[:4]
        families += _random_families(sides) if any(e.random for e in sides) and shape[1] == ONE else []
        families += [(sides, _sandwich(identity(shape[1])))] if not any(e.random for e in sides) else []
    target = prover.reduced(prover.k.normal(term))
    return _combination(prover, target, list(_forms(prover, families, term.shape)), [])


def sum_of_forms(
    prover: Prover, target: Poly, written: Poly, shape: Shape, weights: list[Term], wide: bool
) -> Term | None:
    """`written` is the target before it was reduced. A form may be scaled by one of the `weights`."""
    k, groups = prover.k, _sides(prover, target, written, shape, wide)
    random = [x for x in (*k.meaning.values(), *k.scalars) if x.random and x.shape[1] == ONE]
    random = [x for x in random if x.op in ("random", "expect", "apply")]
    families = [(sides, _sandwich(q)) for size, sides in groups.items() for q in _middles(prover, size[1])]
    for rows in dict.fromkeys(rows for rows, _ in groups) if random else ():
        families += _random_families(
            [_times(s, x) for x in random for s in groups.get((rows, x.shape[0]), [])]
        )
    if shape == SCALAR:
        grams = _gram_determinants(prover, groups, random)
        alone = list(_forms(prover, [([gram], lambda side: side) for gram in grams], shape))
        if form := _combination(prover, target, alone, weights):
            return form
    return _combination(prover, target, list(_forms(prover, families, shape)), weights)


def sum_of_bounds(prover: Prover, term: Term) -> Term | None:
    """From the inequalities that laws have given: as they are, between the claim's sides, or scaled."""
    k, shape = prover.k, term.shape
    target = prover.reduced(k.normal(term))
    sides = _sides(prover, target, k.normal(term), shape, wide=False)
    terms = [b if b.shape == shape else call("trace", b) for b in k.bounds if shape in (SCALAR, b.shape)]
    terms += [call("expect", b) for b in terms if b.random]  # Jensen's inequality
    for b in (b for b in k.bounds if b.shape != SCALAR):
        around = [
            s for (_, columns), group in sides.items() if columns == b.shape[0] for s in group[:MOST_SIDES]
        ]
        squares = (_sandwich(b)(s) for s in around if shape in (SCALAR, (s.shape[0],) * 2))
        terms += [square if square.shape == shape else call("trace", square) for square in squares]
        terms += [call("trace", mul(b, q)) for q in _middles(prover, b.shape[0])[1:] if shape == SCALAR]
    signed = [k.scalars[v] for v in present(target) if k.grade(k.scalars[v])][:4]
    below = [
        Ratio(c.bottom, c.top**0) for c in target.values() if isinstance(c, Ratio) and not c.bottom.is_one()
    ]
    signed += [t for c in below[:1] if prover.has_value(t := inverse(k.scalar_term(c))) and k.grade(t)]
    others = dict.fromkeys(k.scalars[v] for b in k.bounds for v in present(k.normal(b)))
    terms += [number(1), *filter(k.grade, dict.fromkeys((*signed, *others)))] if shape == SCALAR else []
    forms = [Form(prover.reduced(k.normal(t)), partial(mul, t)) for t in terms]
    return _combination(prover, target, forms, signed) if target else zero(shape)


def _random_families(sides: list[Term]) -> list[Family]:
    return [
        (sides, lambda side: call("var", side)),
        (sides, lambda side: call("expect", mul(side, adjoint(side)))),
    ]


def _combination(prover: Prover, target: Poly, forms: list[Form], weights: list[Term]) -> Term | None:
    plain = list(forms)
    for weight in weights:
        by = prover.k.normal(weight)[""]
        forms += [Form(prover.reduced(scaled(f.poly, by)), _scaled(weight, f.term)) for f in plain]
    prover.budget.spend(len(forms) * prover.k.mode.capacity // 24)
    wanted, *vectors = _coordinates([target, *(form.poly for form in forms)])
    chosen = nonnegative_combination(
        wanted, vectors, Budget(SIMPLEX_STEPS, "the steps of the linear program")
    )
    if not chosen:
        return None
    return add(*(_scaled(rational_term(c), forms[j].term)() for j, c in sorted(chosen.items())))


def _scaled(weight: Term, form: Callable[[], Term]) -> Callable[[], Term]:
    return form if weight is number(1) else lambda: mul(weight, form())


def _coordinates(polys: list[Poly]) -> list[dict[Hashable, Any]]:
    """The rational coefficient of each word and monomial, over a common denominator."""
    common: Coefficient = UNITY
    for c in (c for p in polys for c in p.values() if isinstance(c, Ratio) and not c.bottom.is_one()):
        if isinstance(lacking := c * common, Ratio):
            common = common * Ratio(lacking.bottom, c.top**0) if not lacking.bottom.is_one() else common

    def parts(c: Coefficient) -> list[tuple[Coefficient, list[tuple[int, int]]]]:
        return monomials(c.top) if isinstance(c, Ratio) else [(c, [])]

    return [{(word, *powers): x for word, c in p.items() for x, powers in parts(c * common)} for p in polys]


def _forms(prover: Prover, families: list[Family], shape: Shape) -> Iterator[Form]:
    k = prover.k

    def closed(term: Term) -> Term:
        return term if term.shape == shape else call("trace", term)

    def poly(term: Term) -> Poly:
        prover.budget.spend(40 + k.mode.capacity**2 // 400)
        return prover.reduced(k.normal(closed(term)))

    def later(
        square: Callable[[Term], Term], s: Term, t: Fraction = Fraction(0), u: Term | None = None
    ) -> Callable[[], Term]:
        def term() -> Term:
            if u is None:
                return closed(square(s))
            other = u if abs(t) == 1 else mul(number(abs(t)), u)
            return closed(square(add(s, other) if t > 0 else sub(s, other)))

        return term

    alone = [[poly(square(s)) for s in sides[:MOST_SIDES]] for sides, square in families]
    for (sides, square), polys in zip(families, alone, strict=True):
        yield from (Form(p, later(square, s)) for s, p in zip(sides, polys, strict=False))
    for (sides, square), polys in zip(families, alone, strict=True):
        for (s, p), (u, q) in combinations(zip(sides, polys, strict=False), 2):
            cross = plus(poly(square(add(s, u))), scaled(plus(p, q), -UNITY))
            for t in RATIOS if cross else ():
                by = Rational(t.numerator, t.denominator)
                yield Form(plus(p, scaled(cross, by), scaled(q, by * by)), later(square, s, t, u))


def _times(*factors: Term) -> Term:
    return mul(*([f for f in factors if f.op != "identity"] or factors[:1]))


def _sandwich(q: Term) -> Callable[[Term], Term]:
    return lambda side: q if side.op == "identity" else _times(side, q, adjoint(side))


def _middles(prover: Prover, order: Dim) -> list[Term]:
    k = prover.k
    letters = [t for t in k.meaning.values() if t.op != "transpose"]
    stated = [t for t in k.stated if t.shape != SCALAR]
    found = {k.key(t): t for t in (*stated, *letters) if t.shape == (order, order) and k.grade(t)}
    return [k.word_term("", (order, order)), *list(found.values())[:8]]


def _sides(prover: Prover, target: Poly, written: Poly, shape: Shape, wide: bool) -> dict[Shape, list[Term]]:
    k, parts = prover.k, [*target.items(), *written.items()]
    whole = [word for word, _ in parts]
    used = {v: None for _, c in parts if isinstance(c, Ratio) for v in variables(c.top * c.bottom)}
    if shape == SCALAR:
        whole = [word for v in used if v in k.cycles for word in spellings(k, k.cycles[v])]
    beginnings = {word[:n]: None for word in whole for n in range(1, len(word) + 1)}
    for word in list(beginnings) if wide else ():
        last = k.meaning[word[-1]]
        if last.op == "inverse":
            beginnings |= {word + w[:n]: None for w in k.normal(last.args[0]) for n in range(1, len(w))}
    groups: dict[Shape, list[Term]] = {}
    for rows in dict.fromkeys([shape[0], *(k.meaning[word[0]].shape[0] for word in beginnings)]):
        groups[rows, rows] = [k.word_term("", (rows, rows))]
    for word in sorted(beginnings, key=len):
        term = k.word_term(word, shape)
        if term.shape != SCALAR:
            groups.setdefault(term.shape, []).append(term)
    for (rows, columns), sides in list(groups.items()) if wide else ():
        inverses = [q for q in _middles(prover, columns) if q.op == "inverse"]
        selectors = [transpose(k.meaning[x]) for x, part in k.parts.items() if part.size == columns]
        for side, last in product(sides[:6], inverses[:3] + selectors):
            longer = _times(side, last)
            if longer not in groups.setdefault((rows, last.shape[1]), []):
                groups[rows, last.shape[1]].append(longer)
    if wide and shape != SCALAR:  # a projection is its own square
        groups[shape].insert(1, k.term(target, shape))
    if shape == SCALAR:
        groups[SCALAR] = [number(1), *_half_monomials(prover, [c for _, c in parts])]
    return groups


def _half_monomials(prover: Prover, coefficients: list[Coefficient]) -> list[Term]:
    """The square roots of the monomials, rounded down."""
    halves: dict[Term, None] = {}
    for c in coefficients:
        for _, powers in monomials(c.top) if isinstance(c, Ratio) else ():
            if half := [prover.k.scalars[v] for v, power in powers for _ in range(power // 2)]:
                halves[mul(*half)] = None
    return list(halves)


def _gram_determinants(prover: Prover, groups: dict[Shape, list[Term]], random: list[Term]) -> Iterator[Term]:
    """These are the Cauchy-Schwarz inequalities."""
    observed = [x for x in random if x.shape == SCALAR]
    for (rows, columns), sides in groups.items():
        if rows == ONE != columns:
            observed += [mul(s, x) for s in sides[:3] for x in random if x.shape[0] == columns]
            for (s, u), q in product(combinations(sides[:6], 2), _middles(prover, columns)[:3]):
                yield call("det", _sandwich(q)(block([[s], [u]])))
        for (s, u), q in (
            product(combinations(sides[:4], 2), _middles(prover, columns)[:3])
            if rows == columns != ONE
            else ()
        ):
            length, along = (call("trace", _times(side, q, transpose(s))) for side in (s, u))
            if prover.k.invertible(length):
                across = sub(u, mul(call("div", along, length), s))
                yield mul(length, call("trace", _sandwich(q)(across)))
    for whole in list({t.data: t for t in prover.k.scalars if t.op == "sum"}.values())[:1]:
        # Lagrange's identity
        other = whole.data._replace(letter=general_letter(whole.data, 1))
        members = [
            t for t in prover.k.scalars if not t.args and t.op != "size" and mentions(t, whole.data.letter)
        ]
        for s, u in combinations([*members[:3], number(1)], 2):
            s2, u2 = (at_index(t, whole.data.letter, Index(other.letter)) for t in (s, u))
            square = call("power", sub(mul(s, u2), mul(s2, u)), number(2))
            yield make("sum", (make("sum", (square,), other),), whole.data)
    for s, u in combinations(observed[:6], 2):
        pair = block([[s], [u]])
        yield call("det", call("var", pair))
        yield call("det", call("expect", mul(pair, transpose(pair))))

"""Limits: write the body as a function of the gap to the limit that has a value when the gap is zero."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from deriv.kernel.normal import Mode
from deriv.kernel.scalars import UNITY, Coefficient, Commutative, Ratio, Rejected
from deriv.kernel.subclaims import gap_symbol, limit_claim
from deriv.kernel.theorem import Theorem
from deriv.kernel.words import Poly, plus, scaled
from deriv.search import axioms
from deriv.search.commuting import as_coefficient, coefficient_of
from deriv.search.prover import Prover
from deriv.terms.build import add, inverse, mul, number, sub, substitute, zero
from deriv.terms.claims import Claim
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import ShapeError, Term, subterms

OVERLAPS = 60


def evaluate_limits(prover: Prover, prove: Callable[[Claim], Theorem | None]) -> None:
    for limit in [term for term in subterms(*prover.claim.terms()) if term.op == "limit"]:
        gap = gap_symbol(limit)
        if any(
            prover.apply("hopital", limit, number(order)) for order in (1, 2, 3) if limit.args[0].op == "div"
        ):
            continue
        with suppress(Rejected, ShapeError):  # the variable of a gradient cannot be replaced
            for form in _forms(prover, limit):
                with suppress(Rejected):
                    prover.k.normal(substitute(form, {gap: zero(gap.shape)}))
                    inner = prove(limit_claim(prover.k, limit, form))
                    if inner and prover.apply("limit", limit, form, inner=inner.certificate):
                        break


def _forms(outer: Prover, limit: Term) -> Iterator[Term]:
    body, x, *point = limit.args
    gap, moving = gap_symbol(limit), x.args[0] if x.op == "inverse" else x
    shifted = {x: gap if point[0].op == "zero" else add(point[0], gap)} if point else {x: inverse(gap)}
    if point and moving not in subterms(form := substitute(body, shifted)) and x.op != "size":
        yield form
    along = limit_claim(outer.k, limit, zero(body.shape))
    prover = Prover(along, outer.effort, Mode(outer.k.mode.capacity))
    k = prover.k
    for p in _polynomials(prover, body, moving):
        if x.shape == SCALAR:
            form = _in_gap(prover, limit, p, body)
        else:
            form = substitute(k.term(p, body.shape), shifted)
        if moving not in subterms(form):
            yield form


def _polynomials(prover: Prover, body: Term, moving: Term) -> Iterator[Poly]:
    """The body as written, reduced, and with an inverse turned by Woodbury's identity."""
    k = prover.k
    yield k.normal(body)
    axioms.define_atoms(prover)
    prover.complete(OVERLAPS)
    yield prover.reduced(k.normal(body))
    for part in subterms(body):
        if part.op == "inverse" and (turned := _woodbury(prover, part.args[0], moving)):
            fresh = Prover(prover.claim._replace(lhs=substitute(body, {part: turned})), prover.effort, k.mode)
            p = fresh.k.normal(fresh.claim.lhs)
            axioms.define_atoms(fresh)
            yield k.normal(fresh.k.term(fresh.reduced(p), body.shape))


def _woodbury(prover: Prover, a: Term, moving: Term) -> Term | None:
    """The inverse of A + U C V in terms of that of C, which is the part that moves."""
    k = prover.k
    parts = k.normal(a).items()
    moves = [(word, c) for word, c in parts if moving in subterms(k.term({word: c}, a.shape))]
    if len(moves) != 1 or len(moves[0][0]) < 2 or len(parts) < 2:
        return None
    ((word, c),) = moves
    u, v = k.meaning[word[0]], k.meaning[word[-1]]
    middle = k.word_term(word[1:-1], (u.shape[1], v.shape[0]))
    middle = middle if c == 1 else mul(k.scalar_term(c), middle)
    rest = k.term({w: d for w, d in parts if w != word}, a.shape)
    if not (k.invertible(middle) and k.invertible(rest)):
        return None
    inner = inverse(add(inverse(middle), mul(v, inverse(rest), u)))
    return sub(inverse(rest), mul(inverse(rest), u, inner, v, inverse(rest)))


def _in_gap(prover: Prover, limit: Term, p: Poly, like: Term) -> Term:
    """Powers of the gap cancel in each coefficient, and are taken out of each inverse."""
    k = prover.k
    _, x, *point = limit.args
    moving = x.args[0] if x.op == "inverse" else x
    gap = k.normal(gap_symbol(limit))[""]
    value = k.normal(point[0]).get("", 0) + gap if point else gap**-1
    value = value**-1 if x.op == "inverse" else value
    k.normal(moving)
    place, gap_place = k.scalars.index(moving), k.scalars.index(gap_symbol(limit))

    def at(polynomial: Commutative) -> Coefficient:
        degrees = range(polynomial.degrees()[place] + 1)
        return sum(
            (as_coefficient(coefficient_of(polynomial, place, n)) * value**n for n in degrees), UNITY * 0
        )

    def moved(p: Poly) -> Poly:
        return {word: at(c.top) * at(c.bottom) ** -1 if isinstance(c, Ratio) else c for word, c in p.items()}

    def pole(c: Coefficient) -> int:
        return int(min(powers[gap_place] for powers in c.bottom.monoms())) if isinstance(c, Ratio) else 0

    def rewritten(p: Poly) -> Poly:
        return plus(*(k.times({"": c}, *map(letter_in_gap, word)) for word, c in moved(p).items()))

    def letter_in_gap(letter: str) -> Poly:
        term = k.meaning[letter]
        if term.op == "transpose":
            return k.transposed(letter_in_gap(k.flip(letter)))
        if term.op != "inverse" or moving not in subterms(term):
            return {letter: UNITY}
        inside = rewritten(k.normal(term.args[0]))
        scale = gap ** max(map(pole, inside.values()))
        matrix = k.term(scaled(inside, scale), term.shape)
        k.learn_injective(matrix)  # only to guess the form, which the kernel then checks by itself
        return scaled(k.normal(inverse(matrix)), scale)

    return k.term(rewritten(p), like.shape)

"""Replaying a certificate. This is the only place where a Theorem is made."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from deriv.kernel import laws as laws
from deriv.kernel import rules
from deriv.kernel.dependence import Approach, holds
from deriv.kernel.indices import FIRST, RESERVED, at_index, free_indices
from deriv.kernel.knowledge import DEFINITE, SEMIDEFINITE, Knowledge
from deriv.kernel.normal import CAPACITIES, Mode
from deriv.kernel.provisos import Proviso, provisos
from deriv.kernel.rules import require
from deriv.kernel.scalars import OutOfVariables, Rejected
from deriv.terms.build import inverse, number, sub, substitute, symbol, zero
from deriv.terms.claims import PROPERTIES, Claim, Fact
from deriv.terms.sizes import SCALAR, Index
from deriv.terms.tree import Term, subterms

_KEY = object()


class Step(NamedTuple):
    rule: str
    terms: tuple[Term, ...]
    inner: Certificate | None = None  # of the claim that a limit or an induction rests on


class Certificate(NamedTuple):
    steps: tuple[Step, ...]
    mode: Mode


class Theorem:
    """A claim that the kernel has accepted."""

    def __init__(self, claim: Claim, certificate: Certificate, key: object) -> None:
        if key is not _KEY:
            raise TypeError("only the kernel makes theorems")
        self.claim, self.certificate = claim, certificate

    @property
    def provisos(self) -> list[Proviso]:
        """All that the theorem leans on besides the facts of its claim."""
        return provisos(self.claim, self.certificate.mode.decimals)


def start(claim: Claim, mode: Mode) -> Knowledge:
    require(
        claim.relation in ("=", ">=", ">") and mode.capacity in CAPACITIES,
        "a known relation and capacity",
    )
    kinds = (*PROPERTIES, "gaussian")
    for kind, terms in claim.facts:
        require(
            len(terms) == 1 + (kind == "=") if kind in (*kinds, "=") else kind in ("independent", "white"),
            "known facts",
        )
    for digits, exact in mode.decimals.items():
        last_place = Fraction(1, 10 ** len(digits.partition(".")[2]))
        require(
            -last_place / 2 <= exact - Fraction(digits) < last_place,
            "a value that rounds or cuts to its digits",
        )
    return Knowledge(claim, mode)


def take(k: Knowledge, step: Step) -> list[Term]:
    if step.rule == "limit" and step.inner:
        return [_limit(k, step.terms[0], step.terms[1], step.inner)]
    if step.rule == "induction" and step.inner:
        return [_induction(k, step.terms[0], step.inner)]
    return rules.apply(k, step.rule, *step.terms)


def check(claim: Claim, certificate: Certificate) -> Theorem:
    try:
        k = start(claim, certificate.mode)
        for step in certificate.steps:
            take(k, step)
        if claim.relation == "=":
            k.require_equal(claim.lhs, claim.rhs)
        elif k.grade(sub(claim.lhs, claim.rhs)) < (DEFINITE if claim.relation == ">" else SEMIDEFINITE):
            raise Rejected("the difference of the sides was not shown to be a semidefinite form")
    except OutOfVariables:  # how many a claim takes is no part of a saved certificate
        if not (larger := [n for n in CAPACITIES if n > certificate.mode.capacity]):
            raise
        return check(claim, certificate._replace(mode=certificate.mode._replace(capacity=larger[0])))
    except (ValueError, TypeError, IndexError, AttributeError, KeyError, RecursionError) as error:
        raise Rejected(f"a step is malformed: {error}") from None
    return Theorem(claim, certificate, _KEY)


def gap_symbol(limit: Term) -> Term:
    return symbol(f"{RESERVED}gap", limit.args[1].shape)


def limit_claim(k: Knowledge, limit: Term, form: Term) -> Claim:
    """That the body equals `form`, a function of the gap, under the facts that hold all the way."""
    body, x, *point = limit.args
    approach = Approach(limit, k.claim.facts)
    moving = approach.variable
    require(moving.op in ("sym", "size") and (point or x.shape == SCALAR), "a symbol that tends somewhere")
    require(not approach.moves(form, *point), "a form in the gap alone")
    known = [
        Fact("invertible", (t,)) for t, stated in k.stated.items() if "invertible" in stated and not k.ranges
    ]
    # A positive variable stays so on its way to a point that is not negative.
    signs = ("positive definite", "positive semidefinite") if all(map(k.grade, point)) else ()
    facts = [
        f for f in (*k.claim.facts, *known) if approach.keeps(f) or (f.kind in signs and f.terms == (moving,))
    ]
    gap = sub(x, point[0]) if point else inverse(x)
    return Claim(body, "=", substitute(form, {gap_symbol(limit): gap}), tuple(facts))


def _limit(k: Knowledge, limit: Term, form: Term, inner: Certificate) -> Term:
    """A form that exists where the gap is zero exists near there too, and tends to that value."""
    require(limit.op == "limit" and not inner.mode.decimals, "a limit")
    gap = gap_symbol(limit)
    require(all(rules.is_continuous(t) for t in subterms(form) if gap in subterms(t)), "a continuous form")
    reached = substitute(form, {gap: zero(gap.shape)})
    require(all(k.grade(t.args[0]) for t in subterms(reached) if t.op == "log"), "positive logarithms")
    check(limit_claim(k, limit, form), inner)
    difference = sub(limit, reached)
    k.normal(difference)
    k.zeros.add(difference)
    return difference


def induction_claims(k: Knowledge, letter: Term) -> tuple[Term, Claim]:
    """What must vanish where the letter is 1, and the claim at the next value, given it at this one."""
    lhs, relation, rhs, facts = k.claim
    sizes = (name for t in subterms(lhs, rhs) for length in t.shape for name in length.names)
    require(letter.op == "size" and relation == "=" and letter.data not in sizes, "a letter that is no size")
    name = letter.data.stem
    require(k.order.at_most(FIRST, Index(name)), "a letter that counts from 1")
    known = [Fact("invertible", (t,)) for t, stated in k.stated.items() if "invertible" in stated]
    known = [f for f in known if f.terms[0] in subterms(lhs, rhs) and not free_indices(f.terms[0])]
    lasting = tuple(f for f in (*facts, *known) if not any(holds(t, letter) for t in f.terms))
    after = (at_index(side, name, Index(name, 1)) for side in (lhs, rhs))
    step = Claim(next(after), "=", next(after), (*lasting, Fact("=", (lhs, rhs))))
    return at_index(sub(lhs, rhs), name, FIRST), step


def _induction(k: Knowledge, letter: Term, inner: Certificate) -> Term:
    """The step takes for granted what it writes, so that must be seen to exist at every value on the way."""
    base, step = induction_claims(k, letter)
    k.require_equal(base, zero(base.shape))
    roomy = inner.mode._replace(capacity=CAPACITIES[-1])
    assuming = start(step, roomy)
    bare = start(Claim(number(0), "=", number(0), step.facts[:-1]), roomy)
    require(all(bare.order.at_most(*span) for span in assuming.order.known), "ranges that exist from 1 on")
    for term, kinds in assuming.stated.items():
        for kind in kinds - bare.stated.get(term, set()) if holds(term, letter) or free_indices(term) else ():
            shown = {
                "invertible": bare.invertible(term),
                "positive semidefinite": bare.grade(term) >= SEMIDEFINITE,
                "positive definite": bare.grade(term) == DEFINITE,
            }
            from_fact = Fact(kind, (term,)) in assuming.facts
            require(from_fact or shown.get(kind, True), "terms that exist from 1 on")
    require(not inner.mode.decimals, "exact decimals")
    check(step, inner)
    k.zeros.add(difference := sub(k.claim.lhs, k.claim.rhs))
    return difference

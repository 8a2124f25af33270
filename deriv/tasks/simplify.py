"""The shortest form of a term that can be found and proved."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from deriv.judge.decide import certify
from deriv.judge.properties import assumed_invertible
from deriv.judge.relevance import relevant
from deriv.kernel.scalars import Rejected
from deriv.kernel.theorem import Theorem
from deriv.search import axioms, limits
from deriv.search.budget import FULL, QUICK
from deriv.search.find import with_prover
from deriv.search.orders import ORDERS
from deriv.search.prover import Prover
from deriv.tasks.compact import Writer, length
from deriv.tasks.outcome import Outcome, TaskError
from deriv.terms.build import symbols, zero
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import Term, subterms

OVERLAPS = 60
MOST_TERMS = 60  # a longer polynomial is no simplification


def simplify(term: Term, facts: Sequence[Fact], names: Sequence[Term] = ()) -> Outcome:
    value = shortest(term, facts, names)
    theorem = proved(Claim(term, "=", value, tuple(facts)), "the simplified form")
    return Outcome((theorem,), value, assumed_invertible=assumed_invertible([value], facts))


def proved(claim: Claim, what: str) -> Theorem:
    theorem = certify(claim)
    if theorem is None:
        raise TaskError(f"no proof of {what} was found within the budget")
    return theorem


def shortest(term: Term, facts: Sequence[Fact], names: Sequence[Term] = ()) -> Term:
    """Not yet proved equal to the term. `names` may abbreviate parts of it."""
    body = term
    while body.op == "named":
        names, body = [name for name in names if name is not body], body.args[0]
    claim = Claim(term, "=", term, relevant([term], facts))
    within = set(symbols(*claim.terms()))
    names = [name for name in names if within.issuperset(symbols(name))]
    options = []
    for weights in ORDERS:
        try:
            options += with_prover(
                claim, FULL._replace(rewrites=30_000), partial(_forms, names), weights=weights
            )
        except Rejected:
            continue
        if not any(part.op in ("inverse", "pinv") for part in subterms(*claim.terms())):
            break
    return min([*options, body], key=length)


def _forms(names: Sequence[Term], prover: Prover) -> list[Term]:
    k, term = prover.k, prover.claim.lhs
    limits.evaluate_limits(prover, lambda inner: certify(inner, QUICK))
    written = k.normal(term)
    known = [(name, k.normal(name)) for name in names if prover.has_value(name)]
    axioms.define_atoms(prover)
    polys = [written, prover.reduced(written)]
    goal = prover.goal(term, zero(term.shape))
    try:
        for _ in range(2):
            prover.complete(OVERLAPS)
            polys.append(prover.reduced(written))
            axioms.enrich(prover, goal)
        polys.append(prover.reduced(written))
        known += [(name, prover.reduced(p)) for name, p in known]
    except Rejected:
        pass  # what was found before the budget ran out is still right
    writer = Writer(k, known)
    place = {word: n for n, word in enumerate(written)}
    in_order = (
        {word: p[word] for word in sorted(p, key=lambda w: (place.get(w, len(place)), len(w)))} for p in polys
    )
    # Of equally long forms the first is taken, so the most reduced one leads.
    return [writer.write(p, term.shape) for p in in_order if len(p) <= MOST_TERMS][::-1]

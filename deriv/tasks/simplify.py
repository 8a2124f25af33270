"""The shortest form of a term that can be found and proved."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from deriv.forms import remembered
from deriv.judge.decide import certify, probe
from deriv.judge.properties import assumed_invertible
from deriv.judge.relevance import relevant
from deriv.kernel.scalars import Rejected
from deriv.kernel.theorem import Theorem
from deriv.search import axioms, limits
from deriv.search.budget import FULL, QUICK
from deriv.search.find import with_prover
from deriv.search.orders import ORDERS
from deriv.search.prover import Prover
from deriv.tasks.brevity import length
from deriv.tasks.factoring import Writer
from deriv.tasks.outcome import Outcome, TaskError
from deriv.terms.build import add, call, inverse, mul, sub, symbols, zero
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import FIRST_GIVEN, Term, make, subterms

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


def shortest(term: Term, facts: Sequence[Fact], names: Sequence[Term] = (), expand: bool = False) -> Term:
    """Not yet proved equal to the term. `names` may abbreviate parts; `expand` favours other forms."""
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
    options += _block_inverse(body, facts, names) if min(map(_unevaluated, options), default=0) else []
    handicap = {body: 12 + length(body)} if expand else {}
    return min(
        [*options, body], key=lambda option: (_unevaluated(option), length(option) + handicap.get(option, 0))
    )


def _body(term: Term) -> Term:
    while term.op in ("named", "transpose"):
        term = term.args[0]
    return term


@remembered
def _unevaluated(term: Term) -> int:
    """How much is left that a reader would want worked out, however long that makes it."""
    if term.op == "named":  # a name hides what is left, unless that is arithmetic on written-out matrices
        return 100 * (_unevaluated(term.args[0]) >= 100)
    operands = {_body(a).op if _body(a).op == "block" else a.op for a in term.args}
    matrices = sum(a.shape != SCALAR for a in term.args)
    on_blocks = "block" in operands and (term.op in ("inverse", "det") or (term.op == "mul" and matrices > 1))
    waiting = on_blocks or term.op in ("grad", "limit")
    moment = 0 if term.op not in FIRST_GIVEN else 1 if operands == {"random"} else 10
    return 100 * waiting + moment + sum(map(_unevaluated, term.args))


def _block_inverse(term: Term, facts: Sequence[Fact], names: Sequence[Term]) -> list[Term]:
    """Through a Schur complement, whose inverse is not among the terms that the search starts from."""
    whole = term.args[0] if term.op == "inverse" else term
    while whole.op == "named":
        whole = whole.args[0]
    if whole is term or whole.op != "block" or (whole.data, len(whole.args)) != (2, 4):
        return []
    for step in (1, -1):
        a, b, c, d = whole.args[::step]
        if a.shape[0] == a.shape[1] and probe(
            Claim(mul(inverse(a), b), "=", mul(inverse(a), b), tuple(facts))
        ):
            corner = inverse(shortest(sub(d, mul(c, inverse(a), b)), facts, names))
            right, left = mul(inverse(a), b), mul(c, inverse(a))
            cells = [
                add(inverse(a), mul(right, corner, left)),
                call("neg", mul(right, corner)),
                call("neg", mul(corner, left)),
                corner,
            ]
            return [make("block", [shortest(cell, facts, names) for cell in cells[::step]], 2)]
    return []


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
    fewest = min(map(len, polys))
    # Of equally long forms the first is taken, so the most reduced one leads.
    polys = [p for p in polys[::-1] if len(p) <= min(MOST_TERMS, 3 * fewest)]
    in_order = (
        {word: p[word] for word in sorted(p, key=lambda w: (place.get(w, len(place)), len(w)))} for p in polys
    )
    return [writer.afresh(p, term.shape) for p in in_order]

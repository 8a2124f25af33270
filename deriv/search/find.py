"""The whole search for one claim, and the kernel's check of what it finds."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from math import prod
from typing import NamedTuple, TypeVar

from deriv.kernel.dependence import unsettled
from deriv.kernel.indices import binds, free_indices, mentions
from deriv.kernel.normal import CAPACITIES, Mode
from deriv.kernel.scalars import OutOfBudget, OutOfVariables, Rejected
from deriv.kernel.theorem import Theorem, check, induction_claims
from deriv.search import limits
from deriv.search.budget import Effort
from deriv.search.determinants import make_invertible
from deriv.search.equations import prove_equal
from deriv.search.inequalities import prove_definite
from deriv.search.orders import ORDERS, Weights, by_length
from deriv.search.prover import Proof, Prover
from deriv.terms.build import index_value, sub, symbols, zero
from deriv.terms.claims import Claim
from deriv.terms.sizes import SCALAR, Index
from deriv.terms.tree import Term, subterms

Result = TypeVar("Result")
MOST_ENTRIES = 60
MANY_TERMS = 150


class Search(NamedTuple):
    theorem: Theorem | None
    obstacle: str = ""  # why there is none


def with_prover(
    claim: Claim,
    effort: Effort,
    work: Callable[[Prover], Result],
    mode: Mode | None = None,
    weights: Weights = by_length,
) -> Result:
    """Do the work with room for few scalar variables, and again with more if they run out."""
    *smaller, largest = ((mode or Mode())._replace(capacity=capacity) for capacity in CAPACITIES)
    for cramped in smaller:
        with suppress(OutOfVariables):
            return work(Prover(claim, effort, cramped, weights))
    return work(Prover(claim, effort, largest, weights))


def find(claim: Claim, effort: Effort, inductive: bool = True) -> Search:
    if reason := unsettled(claim):
        return Search(None, reason)
    earlier: list[Prover] = []

    def attempt(prover: Prover) -> Theorem | None:
        left = 2 * effort.rewrites - sum(other.spent for other in earlier)
        prover.budget.steps = min(effort.rewrites, left)
        prover.budget.spend(0)
        earlier.append(prover)
        limits.evaluate_limits(prover, lambda inner: find(inner, effort).theorem)
        differentiated = (part.args[0] for part in subterms(claim.lhs, claim.rhs) if part.op == "grad")
        for part in subterms(*differentiated):
            if part.op == "det":  # its derivative is written with an inverse
                make_invertible(prover, part.args[0])
        if claim.relation == "=":
            proof = prove_equal(prover, claim.lhs, claim.rhs, effort.rounds)
            if proof is None and inductive:
                proof = _by_induction(prover)
        else:
            proof = [] if prove_definite(prover, sub(claim.lhs, claim.rhs), claim.relation == ">") else None
        return None if proof is None else check(claim, prover.certificate(proof))

    obstacle = "the search ran out of things to try"
    for mode, weights in _attempts(claim, effort, Mode()):
        try:
            if theorem := with_prover(claim, effort, attempt, mode, weights):
                return Search(theorem)
        except OutOfBudget as bound:
            if "budget" not in obstacle:  # later attempts only get what this one left
                obstacle = f"the search reached its budget for {bound}"
        except Rejected as reason:
            obstacle = f"the kernel cannot follow: {reason}"
        except RecursionError:
            obstacle = "the search reached its budget for the depth of terms"
    return Search(None, obstacle)


def _by_induction(prover: Prover) -> Proof | None:
    """On a letter that ends a sum or stands in an exponent."""
    claim, parts = prover.claim, list(subterms(prover.claim.lhs, prover.claim.rhs))
    letters = [part.data.last.letter for part in parts if binds(part)]
    letters += [x for part in parts if part.op == "power" for x in sorted(free_indices(part.args[1]))]
    for name in dict.fromkeys(x for x in letters if x and mentions(sub(claim.lhs, claim.rhs), x)):
        with suppress(Rejected):
            base, step = induction_claims(prover.k, letter := index_value(Index(name)))
            needs = prove_equal(prover, base, zero(base.shape), prover.effort.rounds)
            inner = (
                needs is not None
                and prover.once("induction", name)
                and find(step, prover.effort, inductive=False).theorem
            )
            if inner and prover.apply("induction", letter, needs=needs or [], inner=inner.certificate):
                return prover.show(claim.lhs, claim.rhs)
    return None


def _attempts(claim: Claim, effort: Effort, mode: Mode) -> list[tuple[Mode, Weights]]:
    orders = ORDERS[: effort.attempts if claim.relation == "=" else 1]
    plain, folded = ([(mode._replace(folded=flag), weights) for weights in orders] for flag in (False, True))
    parts = list(subterms(claim.lhs, claim.rhs))
    if not any(part.op == "named" and part.shape != SCALAR and not part.random for part in parts):
        folded = []
    # Definitions built on definitions multiply out to a number of terms that grows exponentially.
    elif claim.relation == "=" and _has_many_terms(parts):
        plain, folded = folded, plain
    entrywise = [(mode._replace(entrywise=True), by_length)] if _has_few_entries(claim) else []
    return [*entrywise, *plain[:2], *folded[: effort.attempts - 1], *plain[2:]]


def _has_many_terms(parts: list[Term]) -> bool:
    """Whether one of the parts would, once multiplied out."""
    counts: dict[Term, int] = {}
    for part in parts:
        own = [counts[arg] for arg in part.args]
        count = sum(own) if part.op in ("add", "block") else 1 if part.op == "inverse" else prod(own)
        counts[part] = min(count, MANY_TERMS + 1)
    return max(counts.values()) > MANY_TERMS


def _has_few_entries(claim: Claim) -> bool:
    """Whether there are matrices of small integer size, of which more is true than for general sizes."""
    shapes = [x.shape for x in symbols(claim.lhs, claim.rhs) if x.shape != SCALAR]
    counts = [rows.const * columns.const for rows, columns in shapes if not rows.letters + columns.letters]
    return 0 < sum(counts) <= MOST_ENTRIES

"""The whole search for one claim, and the kernel's check of what it finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

from deriv.kernel.scalars import OutOfBudget, Rejected
from deriv.kernel.theorem import CAPACITIES, Certificate, Theorem, check
from deriv.search import limits
from deriv.search.budget import Effort
from deriv.search.determinants import make_invertible
from deriv.search.equations import prove_equal
from deriv.search.inequalities import prove_definite
from deriv.search.orders import ORDERS, Weights, by_length
from deriv.search.prover import Prover
from deriv.terms.build import sub, symbols
from deriv.terms.claims import Claim
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import subterms

Result = TypeVar("Result")
MOST_ENTRIES = 60


class Search(NamedTuple):
    theorem: Theorem | None
    obstacle: str = ""  # why there is none


def with_prover(
    claim: Claim,
    effort: Effort,
    work: Callable[[Prover], Result],
    mode: Certificate | None = None,
    weights: Weights = by_length,
) -> Result:
    """Do the work with room for few scalar variables, and again with more if they run out."""
    for capacity in CAPACITIES:
        try:
            return work(Prover(claim, effort, replace(mode or Certificate(), capacity=capacity), weights))
        except OutOfBudget as bound:
            if "scalar unknowns" not in str(bound) or capacity == CAPACITIES[-1]:
                raise
    raise AssertionError


def find(claim: Claim, effort: Effort, decimals: dict[str, Fraction] | None = None) -> Search:
    def attempt(prover: Prover) -> Theorem | None:
        limits.evaluate_limits(prover, lambda inner: find(inner, effort).theorem)
        differentiated = (part.args[0] for part in subterms(claim.lhs, claim.rhs) if part.op == "grad")
        for part in subterms(*differentiated):
            if part.op == "det":  # its derivative is written with an inverse
                make_invertible(prover, part.args[0])
        if claim.relation == "=":
            proof = prove_equal(prover, claim.lhs, claim.rhs, effort.rounds)
        else:
            proof = [] if prove_definite(prover, sub(claim.lhs, claim.rhs), claim.relation == ">") else None
        return None if proof is None else check(claim, prover.certificate(proof))

    mode = Certificate(decimals=decimals or {})
    attempts = [(mode, weights) for weights in ORDERS[: effort.attempts]]
    if _has_few_entries(claim):
        attempts.insert(0, (replace(mode, entrywise=True), by_length))
    obstacle = "the search ran out of things to try"
    for mode, weights in attempts:
        try:
            if theorem := with_prover(claim, effort, attempt, mode, weights):
                return Search(theorem)
            if not mode.entrywise and claim.relation != "=":
                break
        except OutOfBudget as bound:
            obstacle = f"the search reached its budget for {bound}"
        except Rejected as reason:
            obstacle = f"the kernel cannot follow: {reason}"
        except RecursionError:
            obstacle = "the search reached its budget for the depth of terms"
    return Search(None, obstacle)


def _has_few_entries(claim: Claim) -> bool:
    """Whether there are matrices of small integer size, of which more is true than for general sizes."""
    shapes = [x.shape for x in symbols(claim.lhs, claim.rhs) if x.shape != SCALAR]
    counts = [rows.const * columns.const for rows, columns in shapes if not rows.letters + columns.letters]
    return 0 < sum(counts) <= MOST_ENTRIES

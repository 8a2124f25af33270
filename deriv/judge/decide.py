"""The verdict on one claim."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from deriv.exact.trials import Tester, Trial
from deriv.judge import decimals
from deriv.judge.counterexamples import counterexample
from deriv.judge.decision import Decision
from deriv.judge.properties import (
    ATTEMPTS_AT_FACTS,
    UNMET,
    assumed_invertible,
    facts_tried,
    holds,
    inconsistency,
)
from deriv.judge.relevance import relevant
from deriv.kernel.calculus import is_summed_over
from deriv.kernel.scalars import Rejected
from deriv.kernel.theorem import Theorem
from deriv.search.budget import FULL, QUICK, Effort
from deriv.search.find import find, with_prover
from deriv.search.inequalities import semidefinite_form
from deriv.terms.build import inverted, number, sub, substitute, symbols
from deriv.terms.claims import PROPERTIES, Claim
from deriv.terms.tree import FIRST_GIVEN, Term, subterms

__all__ = ["FULL", "QUICK", "Unsound", "certify", "decide", "excess", "holds", "inconsistency", "probe"]

PARTIAL = ("inverse", "div", "power", "log", "sqrt", "unit", "limit", "sum")  # may have no value
FIRST_TRIALS = 2  # before the search, which costs more than they do


class Unsound(AssertionError):
    """The kernel and exact evaluation disagree, so one of them has a bug."""


def _narrowed(claim: Claim) -> Claim:
    facts = [fact for fact in claim.facts if fact.kind != "rounded"]
    return claim._replace(facts=relevant((claim.lhs, claim.rhs), facts))


def probe(claim: Claim) -> bool | None:
    """Whether the claim holds on a few exact instances; None if there are none."""
    return _probe(_narrowed(claim))


@lru_cache(maxsize=4096)
def _probe(claim: Claim) -> bool | None:
    if _unsettled_gradient(claim):
        return None
    tester = Tester(claim, rounded=bool(decimals.printed(claim)))
    return False if tester.run(3, 16) else True if tester.passed else None


def certify(claim: Claim, effort: Effort = FULL) -> Theorem | None:
    """A theorem, without asking whether anything meets the hypotheses."""
    return _certify(_narrowed(claim), effort)


@lru_cache(maxsize=1024)
def _certify(claim: Claim, effort: Effort) -> Theorem | None:
    return None if _probe(claim) is False else find(claim, effort).theorem


def excess(claim: Claim) -> Term | None:
    """The difference of the sides of an inequality, as a sum of semidefinite forms."""
    try:
        return with_prover(
            _narrowed(claim), FULL, lambda prover: semidefinite_form(prover, sub(claim.lhs, claim.rhs))
        )
    except Rejected:
        return None


def decide(claim: Claim, effort: Effort = FULL) -> Decision:
    try:
        return _decide(_narrowed(claim), effort)
    except RecursionError:
        return Decision("undecided", "the terms are nested more deeply than the budget allows")


@lru_cache(maxsize=1024)
def _decide(claim: Claim, effort: Effort) -> Decision:
    if reason := _unsettled_gradient(claim):
        return Decision("undecided", reason)
    tester = Tester(claim)
    if broken := tester.run(FIRST_TRIALS, 24):
        return _rounded(claim, effort) or _refuted(tester, broken)
    if not tester.passed and not tester.untestable:
        if broken := tester.run(FIRST_TRIALS, ATTEMPTS_AT_FACTS):
            return _rounded(claim, effort) or _refuted(tester, broken)
        if not tester.passed and not tester.untestable:
            return _without_instance(tester)
    # More trials cost less than a long search, so that comes last.
    theorem, obstacle = find(claim, QUICK)
    if not theorem or tester.special_sizes():
        # A false equation fails nearly everywhere, but a false inequality may fail only in a corner.
        wanted = effort.trials * (1 if claim.relation == "=" else 4)
        if broken := tester.run(wanted, 6 * wanted):
            if theorem:
                raise Unsound(f"a claim has both a proof and a counterexample: {claim}")
            return _rounded(claim, effort) or _refuted(tester, broken)
        if not theorem and effort != QUICK:
            theorem, obstacle = find(claim, effort)
    return _upheld(tester, theorem, obstacle)


def _upheld(tester: Tester, theorem: Theorem | None, obstacle: str) -> Decision:
    claim = tester.claim
    if not tester.passed:
        if not theorem:
            return Decision("undecided", f"it cannot be tested ({tester.untestable}), and {obstacle}")
        if not tester.facts_met and not _facts_can_hold(claim):
            return Decision(
                "undecided",
                f"it follows from the hypotheses, but they cannot be tested ({tester.untestable})",
            )
    assumed = assumed_invertible((claim.lhs, claim.rhs), claim.facts)
    if tester.passed and (special := _special_sizes(tester)):
        reason = f"its inverses exist only if {' and '.join(special)}"
        return Decision("conditional", reason, special, assumed, theorem=theorem)
    if theorem:
        return Decision("proved", "the kernel accepted a certificate", (), assumed, theorem=theorem)
    held = f"it held on {len(tester.passed)} exact instances"
    if tester.is_guessing:
        return Decision(
            "undecided", f"{held}, but only special solutions of its hypotheses were found, and {obstacle}"
        )
    return Decision("tested", f"{held}, but {obstacle}", (), assumed)


def _facts_can_hold(claim: Claim) -> bool:
    if all(
        kind in PROPERTIES and x.op == "sym" and x.shape[0] == x.shape[1] for kind, (x, *_) in claim.facts
    ):
        return True  # the identity has every property
    return facts_tried(claim.facts).facts_met


def _special_sizes(tester: Tester) -> tuple[str, ...]:
    """Sizes that the claim needs to be equal, or 1, though the hypotheses do not."""
    special = tester.special_sizes()
    if special:
        bare = facts_tried(tester.claim.facts, 12)
        special = [pair for pair in special if pair not in bare.special_sizes()]
    return tuple(f"{first} = {second or 1}" for first, second in special)


def _refuted(tester: Tester, trial: Trial) -> Decision:
    example = counterexample(tester.claim, tester.shrink(trial))
    reason = "the two sides differ" if tester.claim.relation == "=" else "the inequality fails"
    return Decision("refuted", reason, counterexample=example)


def _without_instance(tester: Tester) -> Decision:
    claim = tester.claim
    if not tester.facts_met and not _facts_can_hold(claim):
        return Decision("undecided", UNMET, contradictory=True)
    if tester.is_guessing:  # the instances that were found may just be degenerate
        claim = claim._replace(facts=tuple(fact for fact in claim.facts if fact.kind != "="))
    partial = (part for part in subterms(claim.lhs, claim.rhs) if part.op in PARTIAL)
    innermost = next((part for part in partial if not _has_value(part, claim)), None)
    if innermost and (singular := inverted(innermost)):
        return Decision("ill-formed", "an inverse in it can never exist", assumed_invertible=(singular,))
    return Decision("undecided", "no values were found for which both sides exist")


def _has_value(term: Term, claim: Claim) -> bool:
    tester = Tester(Claim(term, "=", term, claim.facts))
    tester.run(1, ATTEMPTS_AT_FACTS // 2)
    return bool(tester.passed or tester.untestable)


def _rounded(claim: Claim, effort: Effort) -> Decision | None:
    """The verdict on a claim that fails exactly, if it holds to the digits shown."""
    if not decimals.printed(claim):
        return None
    tester = Tester(claim, rounded=True)
    if broken := tester.run(effort.trials, 6 * effort.trials):
        return _refuted(tester, broken)
    if not tester.passed:
        return None
    conditions = ("decimals agree to the digits shown",)
    printed = [part for part in subterms(claim.lhs, claim.rhs) if part.op == "decimal"]
    for reading in decimals.readings(claim):
        exact = {part: number(reading[part.data]) for part in printed if part.data in reading}
        guess = claim._replace(lhs=substitute(claim.lhs, exact), rhs=substitute(claim.rhs, exact))
        if Tester(guess).run(FIRST_TRIALS, 12) is None and (theorem := find(claim, effort, reading).theorem):
            return replace(_upheld(tester, theorem, ""), conditions=conditions)
    return Decision("tested", "the sides agree to the digits shown", conditions)


def _unsettled_gradient(claim: Claim) -> str | None:
    """Gradients whose variable acts where neither an instance nor the kernel would see it."""
    moments = [fact.terms[1] for fact in claim.facts if fact.kind == "=" and fact.terms[0].op in FIRST_GIVEN]
    for f, x in (part.args for part in subterms(claim.lhs, claim.rhs) if part.op == "grad"):
        if x in symbols(*moments) and any(part.op in FIRST_GIVEN for part in subterms(f)):
            return "the distribution depends on the variable of the gradient"
        if is_summed_over(x, f) and any(index.letter for index in x.data.indices):
            return "the variable of the gradient is one of the terms of a sum"
    return None

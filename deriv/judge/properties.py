"""What the hypotheses imply about one term, and whether they can hold at all."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from deriv.exact import matrices
from deriv.exact.evaluate import Instance
from deriv.exact.matrices import Undefined, Untestable
from deriv.exact.properties import has
from deriv.exact.trials import Tester
from deriv.judge.relevance import relevant
from deriv.kernel.provisos import presupposed
from deriv.kernel.scalars import Rejected
from deriv.printing.latex import latex
from deriv.search.budget import QUICK
from deriv.search.find import find, with_prover
from deriv.search.prover import Prover
from deriv.search.ranks import prove_injective
from deriv.terms.build import (
    adjoint,
    call,
    identity,
    inverted,
    mul,
    number,
    substitute,
    symbol,
    symbols,
    transpose,
    zero,
)
from deriv.terms.claims import PROPERTIES, Claim, Fact
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term, subterms

ATTEMPTS_AT_FACTS = 150
UNMET = "no values were found for which the hypotheses hold together"
SMALL_ATTEMPTS = 24
MOST_ASSUMED = 8  # further inverses are listed without asking whether they follow from these


def holds(fact: Fact, facts: Sequence[Fact]) -> bool:
    """Whether the facts were shown to imply `fact`, wherever the inverses written in it exist."""
    return fact in facts or _holds(fact, relevant(fact.terms, facts))


@lru_cache(maxsize=4096)
def _holds(fact: Fact, facts: tuple[Fact, ...]) -> bool:
    a = fact.terms[0]
    general, known = _generalised(a, facts) if fact.kind.startswith("positive") else (a, facts)
    if general is not a and holds(Fact(fact.kind, (general,)), known):
        return True

    def proves(lhs: Term, relation: str, rhs: Term) -> bool:
        claim = Claim(lhs, relation, rhs, facts)
        return Tester(claim).run(2, 12) is None and find(claim, QUICK).theorem is not None

    square = a.shape[0] == a.shape[1]
    match fact.kind:
        case "=":
            return proves(a, "=", fact.terms[1])
        case "invertible" | "full column rank" | "full row rank" if square or fact.kind != "invertible":
            return _is_injective(transpose(a) if fact.kind == "full row rank" else a, facts)
        case "positive semidefinite" if square:
            return proves(a, ">=", zero(a.shape))
        case "positive definite" if square:
            return proves(a, ">", zero(a.shape))
        case "symmetric" if square:
            return proves(a, "=", transpose(a))
        case "hermitian" if square:
            return proves(a, "=", adjoint(a))
        case "unitary" if square:
            return proves(mul(adjoint(a), a), "=", identity(a.shape[0]))
        case "idempotent" if square:
            return proves(mul(a, a), "=", a)
        case "orthogonal" if square:
            return proves(mul(transpose(a), a), "=", identity(a.shape[0]))
    return False


def _is_injective(a: Term, facts: tuple[Fact, ...]) -> bool:
    def prove(prover: Prover) -> bool:
        if prover.k.injective(a):
            return True
        # Most that are not visibly so are not so at all, and an instance shows that sooner than a search.
        regular = Claim(call("det", mul(adjoint(a), a)), ">", number(0), facts)
        if Tester(regular).breaks_when_small(SMALL_ATTEMPTS):
            return False
        general, known = _generalised(a, facts)
        if general is not a:
            return holds(Fact("full column rank", (general,)), known)
        return prove_injective(prover, a)

    if Fact("positive definite", (a,)) in facts:
        return True
    try:
        return with_prover(Claim(a, "=", a, facts), QUICK, prove)
    except (Rejected, RecursionError):
        return False


def _generalised(a: Term, facts: tuple[Fact, ...]) -> tuple[Term, tuple[Fact, ...]]:
    """A part that is a covariance, such as that of an earlier update, becomes a symbol with the same sign."""
    for part in subterms(a):
        updated = any(inverted(inner) for inner in subterms(part))
        if part.op == "named" and part.args[0].op != "inverse" and part is not a and updated:
            kinds = ("positive definite", "positive semidefinite")
            if kind := next((kind for kind in kinds if holds(Fact(kind, (part,)), facts)), None):
                stand_in = symbol(f"{part.data} in general", part.shape, complex=part.complex)
                return substitute(a, {part: stand_in}), (*facts, Fact(kind, (stand_in,)))
    return a, facts


def assumed_invertible(terms: Sequence[Term], facts: Sequence[Fact]) -> tuple[Term, ...]:
    """The inverted terms that neither the facts nor the ones before them make invertible."""
    assumed: list[Term] = []
    written = (term for term in map(inverted, subterms(*terms)) if term and term.op not in ("num", "decimal"))
    for term in dict.fromkeys(written):
        known = [*facts, *(Fact("invertible", (earlier,)) for earlier in assumed)]
        if len(assumed) >= MOST_ASSUMED or not holds(Fact("invertible", (term,)), known):
            assumed.append(term)
    return tuple(assumed)


def assumed_definite(terms: Sequence[Term], facts: Sequence[Fact]) -> tuple[str, ...]:
    """What roots, Cholesky factors and densities take their matrices to be, where the facts do not say so."""
    needed = (pair for part in subterms(*terms) for pair in presupposed(part))
    wanted = (Fact(kind, (a,)) for kind, a in needed if kind.startswith("positive") and a.shape != SCALAR)
    return tuple(f"{latex(f.terms[0])} is {f.kind}" for f in dict.fromkeys(wanted) if not holds(f, facts))


def assumed_to_exist(terms: Sequence[Term]) -> tuple[str, ...]:
    """What a series without a factorial, and the point of a minimum, take for granted."""
    found = []
    for part in subterms(*terms):
        if part.op == "series" and not any(inner.op == "factorial" for inner in subterms(part)):
            found.append("the series converges")
        elif part.op in ("argmin", "argmax"):
            found.append(f"there is just one {'minimiser' if part.op == 'argmin' else 'maximiser'}")
    return tuple(dict.fromkeys(found))


def inconsistency(facts: Sequence[Fact]) -> str | None:
    """Why the facts cannot hold together. None where an instance might only have been missed."""
    for fact in facts:
        if problem := _plainly_false(fact):
            return problem
    remaining = [fact for fact in dict.fromkeys(facts) if fact.kind != "rounded"]
    while remaining:
        group = relevant(remaining[-1].terms, remaining) or (remaining[-1],)
        if problem := _unsatisfiable(group):
            return problem
        remaining = [fact for fact in remaining[:-1] if fact not in group]
    return None


def _plainly_false(fact: Fact) -> str | None:
    is_covariance = fact.kind == "=" and fact.terms[0].op == "var"
    term, name = (fact.terms[1], "positive semidefinite") if is_covariance else (fact.terms[0], fact.kind)
    if (
        name not in PROPERTIES
        or symbols(term)
        or any(d.letters for part in subterms(term) for d in part.shape)
    ):
        return None
    try:
        exact = Instance({}, {}).value(term)
    except (Undefined, Untestable, KeyError):
        return None
    if not matrices.is_exact(exact) or has(exact, name):
        return None
    if is_covariance:
        return "this covariance is not positive semidefinite, so no random vector has it"
    return f"this matrix is not {name}"


def facts_tried(facts: tuple[Fact, ...], wanted: int = 1, is_patient: bool = False) -> Tester:
    """After looking for so many instances of the facts alone."""
    tester = Tester(Claim(number(0), "=", number(0), facts))
    tester.run(wanted, ATTEMPTS_AT_FACTS, is_patient)
    return tester


@lru_cache(maxsize=256)
def _unsatisfiable(facts: tuple[Fact, ...]) -> str | None:
    tester = facts_tried(facts, is_patient=True)  # an alarm rests on this
    if tester.facts_met or tester.untestable or tester.is_guessing:
        return None
    return UNMET

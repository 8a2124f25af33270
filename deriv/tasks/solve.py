"""`solve`: the one solution of linear equations, with the proof that it is one."""

from __future__ import annotations

from collections.abc import Sequence

from deriv.judge.decide import probe
from deriv.judge.properties import assumed_invertible
from deriv.kernel.theorem import Theorem
from deriv.printing.latex import latex
from deriv.tasks.elimination import eliminate
from deriv.tasks.outcome import Outcome, TaskError
from deriv.tasks.simplify import proved, shortest
from deriv.terms.build import named, sub, substitute, symbols
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import Term

Equations = Sequence[tuple[Term, Term]]


def solve(
    equations: Equations, unknowns: Sequence[Term], facts: Sequence[Fact], names: Sequence[Term] = ()
) -> Outcome:
    known = facts_without(unknowns, facts)
    found = eliminate([sub(*sides) for sides in equations], unknowns, known)
    solution = back_substituted(found, unknowns, known, names)
    theorems = satisfied(equations, solution, known, "there is no solution: the only candidate fails {}")
    require_properties(solution, facts, known)
    return Outcome(
        theorems, solution=solution, assumed_invertible=assumed_invertible(list(solution.values()), known)
    )


def facts_without(unknowns: Sequence[Term], facts: Sequence[Fact]) -> tuple[Fact, ...]:
    """What is said of an unknown may not hold of the value that it gets, so no proof may lean on it."""
    return tuple(fact for fact in facts if set(unknowns).isdisjoint(symbols(*fact.terms)))


def require_properties(solution: dict[Term, Term], facts: Sequence[Fact], known: tuple[Fact, ...]) -> None:
    """The result must at least be able to meet what the page says of the unknowns."""
    values = as_named(solution)
    for fact in facts:
        if fact not in known:
            stated = Fact(fact.kind, tuple(substitute(term, values) for term in fact.terms))
            if probe(Claim(stated.terms[0], "=", stated.terms[0], (*known, stated))) is None:
                what = " = ".join(map(latex, fact.terms)) + ("" if fact.kind == "=" else f" is {fact.kind}")
                raise TaskError(f"the result does not meet the hypothesis that {what}")


def as_named(solution: dict[Term, Term]) -> dict[Term, Term]:
    return {x: named(x.data, value) for x, value in solution.items()}


def back_substituted(
    found: dict[Term, Term], unknowns: Sequence[Term], facts: Sequence[Fact], names: Sequence[Term]
) -> dict[Term, Term]:
    """The values of `unknowns`, each after those that it uses. Multipliers are written out."""
    names = [name for name in names if found.keys().isdisjoint(symbols(name))]
    known: dict[Term, Term] = {}
    solution: dict[Term, Term] = {}
    for x, value in reversed(found.items()):
        value = substitute(value, known)
        if x in unknowns:
            solution[x] = shortest(value, facts, [*names, *as_named(solution).values()])
        known[x] = named(x.data, solution[x]) if x in unknowns else value
    return solution


def satisfied(
    equations: Equations, solution: dict[Term, Term], facts: tuple[Fact, ...], failure: str
) -> tuple[Theorem, ...]:
    values, theorems = as_named(solution), []
    for lhs, rhs in equations:
        claim = Claim(substitute(lhs, values), "=", substitute(rhs, values), facts)
        if probe(claim) is False:
            raise TaskError(failure.format(f"{latex(lhs)} = {latex(rhs)}"))
        theorems.append(proved(claim, "the solution"))
    return tuple(theorems)

"""A failed trial, as the values that a reader needs to see it fail."""

from __future__ import annotations

from fractions import Fraction

from deriv.exact import matrices
from deriv.exact.matrices import Undefined, Untestable
from deriv.exact.trials import Trial
from deriv.judge.decision import Counterexample, Rows
from deriv.terms.build import call, size, symbols
from deriv.terms.claims import Claim
from deriv.terms.sizes import dim
from deriv.terms.tree import Term, subterms


def counterexample(claim: Claim, trial: Trial) -> Counterexample:
    choice, instance, outcome = trial.choice, trial.instance, trial.broken_at or 0
    problem = choice.problem
    values = {x: matrices.fractions(choice.values[x]) for x in problem.fixed}

    def value(term: Term) -> Rows | None:
        try:
            exact = instance.value(term, outcome)
        except (Undefined, Untestable, KeyError):
            return None
        return matrices.fractions(exact) if matrices.is_exact(exact) else None

    stated = {problem.moment_of(side) for equation in problem.equations for side in equation.sides}
    for key, moment in choice.moments.items():
        if key not in stated:
            op = "expect" if len(key) == 1 else "var" if key[0] is key[1] else "cov"
            if all(x.shape[1] == dim(1) for x in key) or op == "expect":
                values[call(op, *dict.fromkeys(key))] = matrices.fractions(moment)
    if claim.lhs.random or claim.rhs.random:
        drawn = [x for x in symbols(*problem.terms) if x in problem.variables]
        values.update((x, rows) for x in drawn if (rows := value(x)))
    values.update((x, rows) for x, body in problem.defined.items() if (rows := value(body)))
    for part in subterms(*claim.terms()):
        counts = [part.data] if part.op == "size" else []
        counts += (
            [dim(end.letter).letters[0] for end in part.data[1:] if end.letter] if part.op == "sum" else []
        )
        values.update(
            (size(dim(name)), ((Fraction(choice.sizes[name]),),)) for name in counts if name in choice.sizes
        )
    distribution = []
    if problem.needs_distribution and len(instance.law.outcomes) > 1:
        for chance, point in instance.law.outcomes:
            finite = {x: matrices.fractions(v) for x, v in point.items() if not isinstance(v, dict)}
            distribution.append((Fraction(int(chance.p), int(chance.q)), finite))
    return Counterexample(values, value(problem.terms[0]), value(problem.terms[1]), tuple(distribution))

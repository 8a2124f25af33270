"""Using an equation that is known to hold, as it stands."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from deriv import forms
from deriv.forms import key, monomial, node, total, weight
from deriv.rules import products
from deriv.rules.context import Context
from deriv.rules.phrases import Equation, Rewrite, because
from deriv.rules.rule import Rule, anywhere, everywhere, rule
from deriv.terms.tree import Term


@lru_cache(maxsize=4096)  # a context remembers what each rule gave, so one equation keeps one rule
def replacing(found: Equation, idea: str = "") -> Rule:
    """The rule that puts the right side for the left: as a whole, as a run of factors or as part of a sum."""
    lhs, rhs, reason = found
    pattern, wanted = monomial(lhs), key(lhs)
    run = [key(factor) for factor in pattern.factors]

    def rewrites(term: Term, context: Context) -> Iterator[Rewrite]:
        if term.shape == lhs.shape and key(term) == wanted:
            yield because(rhs, reason)
        elif lhs.op == "add" and term.op == "add" and term.shape == lhs.shape:
            for old, new in ((lhs, rhs), (forms.negated(lhs), forms.negated(rhs))):
                keys = [key(part) for part in term.args]
                places = sorted({keys.index(key(part)) for part in old.args if key(part) in keys})
                if len(places) == len(old.args):
                    parts = (
                        new if n == places[0] else a for n, a in enumerate(term.args) if n not in places[1:]
                    )
                    yield because(total(parts, term.shape), reason)
        elif run and term.op == "mul":
            whole = monomial(term)
            keys = [key(factor) for factor in whole.factors]
            for start in range(len(keys) - len(run) + 1):
                if keys[start : start + len(run)] == run and (
                    not pattern.scalars or _divides(pattern, whole)
                ):
                    value = node("div", rhs, pattern.coefficient())
                    yield because(forms.spliced(whole, start, start + len(run), value), reason)

    return Rule((), rewrites, idea)


def uses(found: Equation, term: Term, context: Context) -> list[Rewrite]:
    """The equation used at all places at once, and at each place alone."""
    rule = replacing(found)
    everything = everywhere(rule, term, context)
    return [everything, *anywhere(rule, term, context)] if everything else []


def _divides(part: forms.Monomial, whole: forms.Monomial) -> bool:
    counts = {key(base): count for base, count in whole.scalars}
    return all(counts.get(key(base), 0) / count >= 1 for base, count in part.scalars)


@rule(idea="hypothesis")
def hypotheses(term: Term, context: Context) -> Iterator[Rewrite]:
    cancelling = (r for r in context.results if r.lhs.op == "mul" and r.rhs.op in ("identity", "zero"))
    for found in (*context.hypotheses, *cancelling):
        for known in (found, _mirrored(found)):
            if weight(known.rhs) < weight(known.lhs) or known.lhs.op == "inverse":
                yield from replacing(known).at(term, context)


def _mirrored(found: Equation) -> Equation:
    return Equation(forms.transposed(found.lhs), forms.transposed(found.rhs), found.reason)


def shortens(term: Term, context: Context) -> bool:
    return any(next(rule.at(term, context), None) for rule in (products.cancel, hypotheses))

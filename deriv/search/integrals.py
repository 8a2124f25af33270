"""Evaluating integrals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from deriv.kernel.dependence import holds
from deriv.kernel.laws.integrals import EVERYWHERE, by_exponent, quadratic
from deriv.kernel.scalars import UNITY, Coefficient, OutOfBudget, Ratio, Rejected, ratio
from deriv.kernel.words import Poly
from deriv.search.atoms import occurring
from deriv.search.prover import Goal, Prover
from deriv.terms.build import add, call, mul, substitute, zero
from deriv.terms.tree import Term

OVERLAPS = 30


def evaluate_integrals(prover: Prover, goal: Goal, show_definite: Callable[[Term], bool]) -> None:
    k = prover.k
    for whole in (t for t in occurring(k, prover.reduced(goal.remainder)) if t.op == "integral"):
        body, x, *ends = whole.args
        if tuple(ends) not in EVERYWHERE:
            for primitive in filter(prover.has_value, _primitives(prover, whole)):
                slope = call("grad", primitive, x)
                proof = prover.show(slope, body, OVERLAPS) if prover.has_value(slope) else None
                if proof is not None and prover.apply("antiderivative", whole, primitive, needs=proof):
                    break
        elif prover.once("gaussian", whole):
            try:
                precisions = [quadratic(k, exponent, x)[0] for exponent, _ in by_exponent(k, body, x)]
            except OutOfBudget:
                raise
            except Rejected:
                continue
            if all(map(show_definite, precisions)):
                prover.apply("gaussian_integral", whole)


def _primitives(prover: Prover, whole: Term) -> Iterator[Term]:
    """The sides of the claim as functions of a limit, and the integral of each term by itself."""
    k, (body, x, *ends) = prover.k, whole.args
    for side in (prover.claim.lhs, prover.claim.rhs):
        for end in (end for end in ends if end.op == "sym" and side.shape == whole.shape):
            primitive = (
                substitute(side, {end: x})
                if not any(map(_is_analytic, occurring(k, k.normal(side))))
                else side
            )
            yield primitive if end is ends[1] else call("neg", primitive)
    with suppress(Rejected):
        yield add(
            zero(whole.shape),
            *(
                _of_monomial(prover, {word: c}, whole)
                for word, c in _monomials(prover.reduced(k.normal(body)))
            ),
        )


def _is_analytic(term: Term) -> bool:
    return term.op in ("integral", "grad", "limit")


def _monomials(p: Poly) -> Iterator[tuple[str, Coefficient]]:
    for word, c in p.items():
        if not isinstance(c, Ratio):
            yield word, c
            continue
        for powers, rational in c.top.terms():
            yield word, ratio(c.top.context().from_dict({powers: rational}), c.bottom)


def _of_monomial(prover: Prover, p: Poly, whole: Term, depth: int = 4) -> Term:
    """For a power of x, a reciprocal, or a power times an exponential, which is integrated by parts."""
    k, x = prover.k, whole.args[1]
    term, ((word, c),) = k.term(p, whole.shape), p.items()
    slope = k.normal(call("grad", term, x))
    if slope.keys() - {word} or not depth:
        raise Rejected("no antiderivative is known")
    growth = slope.get(word, UNITY * 0) * c**-1  # n / x + rate
    degree = growth * k.normal(x)[""]
    if not isinstance(degree, Ratio):
        return (
            mul(term, x, call("log", x))
            if degree == -1
            else call("div", mul(term, x), k.scalar_term(degree + 1))
        )
    for count in range(depth):
        rate = k.scalar_term(growth + -count * k.normal(x)[""] ** -1)
        if not holds(rate, x):
            lower = {word: c * -count * k.normal(x)[""] ** -1}
            rest = [_of_monomial(prover, lower, whole, depth - 1)] if count else []
            return call("div", add(term, *rest), rate)
    raise Rejected("no antiderivative is known")

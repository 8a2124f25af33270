"""Evaluating integrals."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from deriv.kernel.dependence import holds
from deriv.kernel.knowledge import Knowledge
from deriv.kernel.laws.integrals import EVERYWHERE, as_sum, by_exponent, quadratic
from deriv.kernel.scalars import UNITY, Ratio, Rejected, summands
from deriv.kernel.words import Poly
from deriv.search.atoms import atoms, occurring
from deriv.search.budget import guessing
from deriv.search.prover import Prover
from deriv.terms.build import add, call, mul, substitute, zero
from deriv.terms.tree import Term

OVERLAPS = 30


def evaluate_integrals(prover: Prover, show_definite: Callable[[Term], bool]) -> None:
    k = prover.k
    for whole in (t for t in atoms(prover) if t.op == "integral") if k.running else ():
        body, x, *ends = whole.args
        if tuple(ends) in EVERYWHERE:
            if prover.once("gaussian", whole) and all(map(show_definite, _precisions(k, body, x))):
                prover.apply("gaussian_integral", whole)
        elif ends[1].op == "infinity":
            if prover.once("gamma", whole):
                prover.apply("gamma_integral", whole)
        else:
            for primitive in filter(prover.has_value, _primitives(prover, whole)):
                slope = call("grad", primitive, x)
                proof = prover.show(slope, body, OVERLAPS) if prover.has_value(slope) else None
                if proof is not None and prover.apply("antiderivative", whole, primitive, needs=proof):
                    break


def _precisions(k: Knowledge, body: Term, x: Term) -> list[Term]:
    with guessing():
        mixture = as_sum(k, body, x)
        return [
            quadratic(k, exponent, x)[0]
            for exponent, _ in by_exponent(k, mixture.args[0] if mixture else body, x)
        ]
    return []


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
    monomials = ({word: part} for word, c in prover.reduced(k.normal(body)).items() for part in summands(c))
    with guessing():
        yield add(zero(whole.shape), *(_of_monomial(prover, p, whole) for p in monomials))


def _is_analytic(term: Term) -> bool:
    return term.op in ("integral", "grad", "limit")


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
            mul(k.term(k.normal(mul(term, x)), term.shape), call("log", x))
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

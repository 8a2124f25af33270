"""Minima and maxima: guess where they lie, and prove the inequality."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from deriv.kernel.extrema import EXTREMA
from deriv.kernel.knowledge import DEFINITE
from deriv.kernel.laws.integrals import quadratic
from deriv.kernel.subclaims import optimum
from deriv.kernel.theorem import Theorem
from deriv.search.budget import guessing
from deriv.search.equations import INNER_ROUNDS, prove_equal
from deriv.search.prover import Prover
from deriv.terms.build import call, inverse, mul, sub, substitute, transpose, zero
from deriv.terms.claims import Claim
from deriv.terms.sizes import ONE, SCALAR
from deriv.terms.tree import Term, subterms


def evaluate_optima(prover: Prover, prove: Callable[[Claim], Theorem | None]) -> None:
    k = prover.k
    for whole in [t for t in subterms(*prover.claim.terms()) if t.op in EXTREMA]:
        _, x, *constraints = whole.args
        for point in _points(prover, whole):
            with guessing():
                met = [substitute(constraint, {x: point}) for constraint in constraints]
                needs = [
                    r for gap in met for r in prove_equal(prover, gap, zero(gap.shape), INNER_ROUNDS) or []
                ]
                inner = prove(optimum(k, whole, point)[0])
                if inner and prover.apply("optimum", whole, point, needs=needs, inner=inner.certificate):
                    break


def _points(prover: Prover, whole: Term) -> Iterator[Term]:
    """The other side of the claim, and where a quadratic cost is stationary under one linear constraint."""
    k, (cost, x, *constraints) = prover.k, whole.args
    sides = [prover.claim.lhs, prover.claim.rhs]
    if whole.op.startswith("arg") and whole in sides:
        yield sides[sides[0] is whole]
    with guessing():
        if x.shape[1] == ONE and not x.complex and len(constraints) < 2:
            gain = cost if "max" in whole.op else call("neg", cost)
            is_product = k.grade(gain) == DEFINITE and any(t.op in ("exp", "normal") for t in subterms(gain))
            curvature, slope, _ = quadratic(k, call("log", gain) if is_product else gain, x)
            point = mul(inverse(curvature), slope)
            for constraint in constraints:
                rates = call("grad", constraint, x)
                normals = k.term(k.normal(rates), rates.shape)
                normals = normals if constraint.shape == SCALAR else transpose(normals)
                along = mul(inverse(curvature), normals)
                point = sub(
                    point,
                    mul(along, inverse(mul(transpose(normals), along)), substitute(constraint, {x: point})),
                )
            yield point

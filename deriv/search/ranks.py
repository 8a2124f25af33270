"""Showing that a matrix has full column rank, and so, if it is square, an inverse."""

from __future__ import annotations

from deriv.search import axioms
from deriv.search.prover import Prover
from deriv.terms.build import adjoint, call, mul, zero
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term

ROUNDS = 5
OVERLAPS = 15


def prove_injective(prover: Prover, a: Term) -> bool:
    """From how it is built, or else from a factorisation of its determinant."""
    k = prover.k
    if k.injective(a):
        return True
    axioms.define_atoms(prover)
    reduced = k.term(prover.reduced(k.normal(a)), a.shape)
    if k.injective(reduced) and prover.transfer(a, reduced):
        return True
    if a.shape[0] != a.shape[1]:
        return k.invertible(mul(adjoint(a), a))
    determinant = call("det", a)
    goal = prover.goal(determinant, zero(SCALAR))
    known = [call("det", t) for t, stated in k.stated.items() if "invertible" in stated and t.op != "sym"]
    known = [t for t in known if prover.has_value(t)]
    for _ in range(ROUNDS):
        size = len(k.atoms)
        axioms.enrich(prover, goal)
        prover.complete(OVERLAPS)
        for term in known:
            if simpler := prover.reduced(k.normal(term)):
                prover.transfer(k.term(simpler, SCALAR), term)
        value = prover.reduced(k.normal(determinant)).get("")
        if value and prover.basis.scalars.is_nonzero(value):
            form = k.scalar_term(value)
            return prover.transfer(determinant, form) and k.injective(a)
        if size == len(k.atoms):
            break
    return False

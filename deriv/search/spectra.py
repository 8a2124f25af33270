"""Drawing the laws of eigenvalues."""

from __future__ import annotations

from deriv.kernel.definitions import is_explicit
from deriv.kernel.indices import FIRST
from deriv.kernel.laws.eigenvalues import eigenvector_of
from deriv.kernel.scalars import Ratio
from deriv.search.atoms import occurring
from deriv.search.prover import Goal, Prover
from deriv.terms.build import adjoint, call, index_value, inverse, mul, number, sub, transpose
from deriv.terms.sizes import Index
from deriv.terms.tree import Range, Term, make

OVERLAPS = 10


def eigenvalue(prover: Prover, term: Term) -> None:
    """Tie it to the eigenvalues of simpler matrices."""
    k, (a, place) = prover.k, term.args
    p = k.normal(a)
    if is_explicit(a.shape[0]) and prover.once("spectrum", a):
        for op in ("sum", "prod"):
            bounds = Range("i", FIRST, Index("", a.shape[0].const))
            prover.apply("spectral_mapping", make(op, (call("eig", a, index_value(Index("i"))),), bounds))
    if len(p) != 1:
        return
    ((word, c),) = p.items()
    letters = [k.meaning[x] for x in word]
    if isinstance(c, Ratio) or c != 1:
        prover.apply("eigenvalue_of_multiple", k.scalar_term(c), mul(*letters), place)
    elif word in k.tensors:
        prover.apply("eigenvalue_of_kronecker", *k.meaning[min(word, k.flip(word))].args, place)
    elif (
        word[1:]
        and len(set(word)) == 1
        and prover.apply("eigenvalue_of_power", letters[0], number(len(word)), place)
    ):
        return
    elif all(inverted := [_inverted(letter) for letter in letters]):
        whole = mul(*filter(None, inverted[::-1]))
        if prover.apply("inverses", whole) and prover.apply("eigenvalue_of_power", whole, number(-1), place):
            prover.equate(term, call("eig", inverse(whole), place), 3 * OVERLAPS)
    elif letters[0].op == "power" and not word[1:]:
        prover.apply("eigenvalue_of_power", *letters[0].args, place)
    for cut in range(1, len(word)) if len(word) <= 6 else ():
        prover.apply("swapped_factors", mul(*letters[:cut]), mul(*letters[cut:]), place)


def _inverted(letter: Term) -> Term | None:
    if letter.op == "transpose":
        return (inner := _inverted(letter.args[0])) and transpose(inner)
    return letter.args[0] if letter.op == "inverse" else None


def relate_eigenvalues(prover: Prover, goal: Goal) -> None:
    """An equation of a matrix is one of its eigenvalues, as an eigenvector shows."""
    k = prover.k
    terms = occurring(k, prover.reduced(goal.remainder))
    found = [t.args[0] if t.op == "conj" else t for t in terms]
    for term in (t for t in found if t.op == "eig" and prover.once("eigenvector", t)):
        a, place = term.args
        if any(t.op == "det" for t in terms):
            prover.apply("characteristic_root", a, place)
        if any(relation.shape == a.shape for relation in prover.given) and prover.apply(
            "eigenvector", a, place
        ):
            v = eigenvector_of(a, place)
            gap = sub(mul(a, v), mul(term, v))
            for zero in (mul(adjoint(v), gap), mul(adjoint(v), adjoint(a), gap), mul(adjoint(v), a, gap)):
                prover.apply("combination", zero, zero)

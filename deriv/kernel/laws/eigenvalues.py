"""Eigenvalues, counted from the largest. Singular values and norms are defined by them."""

from __future__ import annotations

from deriv.kernel.indices import RESERVED
from deriv.kernel.knowledge import DEFINITE, Knowledge
from deriv.kernel.rules import require, rule
from deriv.kernel.scalars import Rejected
from deriv.kernel.spectra import of_spectrum
from deriv.terms.build import add, adjoint, call, identity, mul, number, size, sub
from deriv.terms.sizes import ONE, SCALAR, Name
from deriv.terms.tree import Term, make, subterms

LARGEST = number(1)


def eig(a: Term, place: Term) -> Term:
    return call("eig", a, place)


def eigenvector_of(a: Term, place: Term) -> Term:
    """Some eigenvector of length 1. It is complex by its form, as the eigenvalue in it is."""
    return make("apply", (eig(a, place), a), Name(f"{RESERVED}v"), (a.shape[0], ONE))


def mirrored(a: Term, place: Term) -> Term:
    """The place counted from the other end."""
    return sub(add(size(a.shape[0]), LARGEST), place)


@rule
def eigenvector(k: Knowledge, a: Term, place: Term) -> list[Term]:
    v = eigenvector_of(a, place)
    return [sub(mul(a, v), mul(eig(a, place), v)), sub(mul(adjoint(v), v), number(1))]


@rule
def characteristic_root(k: Knowledge, a: Term, place: Term) -> list[Term]:
    shifted = sub(a, mul(eig(a, place), identity(a.shape[0])))
    return [call("det", shifted), call("det", call("neg", shifted))]


@rule
def spectral_mapping(k: Knowledge, whole: Term) -> list[Term]:
    if whole.op not in ("sum", "prod") or not (matrix := of_spectrum(whole)):
        raise Rejected("a rule needs a function of all eigenvalues")
    for part in subterms(matrix):
        is_branched = part.op == "logm" or (
            part.op == "power" and part.args[1].op != "size" and part.args[1].data is None
        )
        require(
            not is_branched or k.grade(part.args[0]) or part in subterms(whole), "one branch of a function"
        )
    return [sub(whole, matrix)]


@rule
def swapped_factors(k: Knowledge, a: Term, b: Term, place: Term) -> list[Term]:
    """A B and B A have the same eigenvalues but for zeros, which come last if none is negative."""
    require(a.shape == b.shape[::-1], "factors that multiply both ways")
    require(
        a.shape == b.shape or k.grade(mul(a, b)) or k.grade(mul(b, a)),
        "square factors, or a semidefinite product",
    )
    return [sub(eig(mul(a, b), place), eig(mul(b, a), place))]


@rule
def eigenvalue_of_multiple(k: Knowledge, c: Term, a: Term, place: Term) -> list[Term]:
    require(c.shape == SCALAR and (k.grade(c) or k.grade(call("neg", c))), "a factor of known sign")
    return [sub(eig(mul(c, a), place), mul(c, eig(a, place if k.grade(c) else mirrored(a, place))))]


@rule
def eigenvalue_of_power(k: Knowledge, a: Term, n: Term, place: Term) -> list[Term]:
    require(
        k.grade(a) and (k.grade(n) or (k.grade(call("neg", n)) and k.grade(a) == DEFINITE)),
        "a monotone power",
    )
    base = eig(a, place if k.grade(n) else mirrored(a, place))
    return [sub(eig(call("power", a, n), place), call("power", base, n))]


@rule
def eigenvalue_of_kronecker(k: Knowledge, a: Term, b: Term, place: Term) -> list[Term]:
    require(a.shape[0] == a.shape[1], "square factors")
    whole = call("kron", a, b)
    zeros = [sub(eig(whole, place), eig(call("kron", b, a), place))]
    if k.grade(a) and k.grade(b):
        for places in ([LARGEST] * 3, [size(t.shape[0]) for t in (whole, a, b)]):
            zeros.append(sub(eig(whole, places[0]), mul(eig(a, places[1]), eig(b, places[2]))))
    return zeros

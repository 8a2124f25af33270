"""Inequalities that are no sums of squares. Each law gives terms that are semidefinite."""

from __future__ import annotations

from deriv.kernel.definitions import ANALYTIC, exp, over, picked
from deriv.kernel.indices import binds
from deriv.kernel.knowledge import DEFINITE, Knowledge
from deriv.kernel.laws.eigenvalues import LARGEST, eig
from deriv.kernel.rules import bound, require, rule
from deriv.terms.build import add, call, identity, inverse, mul, number, size, sub, substitute
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import FIRST_GIVEN, Term, subterms

NORMS = ("abs", "norm", "pnorm", "opnorm", "nuclear")


def _like(norm: Term, a: Term) -> Term:
    return call(norm.op, a, *norm.args[1:])


@bound
def triangle(k: Knowledge, norm: Term, a: Term, b: Term) -> list[Term]:
    """In the norm or rank of the first argument, whatever that is taken of."""
    require(norm.op in (*NORMS, "rank"), "a norm or a rank")
    require(all(p.op == "infinity" or k.grade(sub(p, number(1))) for p in norm.args[1:]), "an order from 1")
    return [sub(add(_like(norm, a), _like(norm, b)), _like(norm, add(a, b)))]


@bound
def norm_of_product(k: Knowledge, norm: Term, a: Term, b: Term) -> list[Term]:
    require(norm.op in ("norm", "nuclear", "opnorm") and a.shape[1] == b.shape[0], "a norm of a product")
    require(all(p.op == "infinity" or p in (number(1), number(2)) for p in norm.args[1:]), "a known order")
    stretch = [_like(norm, t) if norm.op == "opnorm" else call("opnorm", t, number(2)) for t in (a, b)]
    whole = _like(norm, mul(a, b))
    return [sub(mul(stretch[0], _like(norm, b)), whole), sub(mul(_like(norm, a), stretch[1]), whole)]


@bound
def rank_of_product(k: Knowledge, a: Term, b: Term) -> list[Term]:
    """With Sylvester's lower bound."""
    require(a.shape[1] == b.shape[0], "factors that chain")
    first, second, whole = (call("rank", t) for t in (a, b, mul(a, b)))
    return [sub(first, whole), sub(second, whole), sub(add(whole, size(a.shape[1])), add(first, second))]


@bound
def rayleigh(k: Knowledge, a: Term, place: Term) -> list[Term]:
    require(k.is_hermitian(a), "a Hermitian matrix")
    top, bottom, one = eig(a, LARGEST), eig(a, size(a.shape[0])), identity(a.shape[0])
    found = [
        sub(mul(top, one), a),
        sub(a, mul(bottom, one)),
        sub(top, eig(a, place)),
        sub(eig(a, place), bottom),
    ]
    whole = call("trace", a)
    return [*found, sub(whole, top), sub(mul(call("rank", a), top), whole)] if k.grade(a) else found


@bound
def weyl(k: Knowledge, a: Term, b: Term, place: Term) -> list[Term]:
    require(k.is_hermitian(a) and k.is_hermitian(b), "Hermitian matrices")
    gain = sub(eig(add(a, b), place), eig(a, place))
    return [sub(eig(b, LARGEST), gain), sub(gain, eig(b, size(b.shape[0])))]


@bound
def concave_logarithm(k: Knowledge, a: Term, b: Term) -> list[Term]:
    """log det at a lies below its tangent at b."""
    require(k.grade(a) == k.grade(b) == DEFINITE, "definite matrices")
    at_a, at_b = (call("log", call("det", t)) for t in (a, b))
    return [sub(add(at_b, call("trace", mul(inverse(b), sub(a, b)))), at_a)]


@bound
def convex_exponential(k: Knowledge, a: Term, b: Term) -> list[Term]:
    require(not a.complex and not b.complex, "real exponents")
    return [sub(exp(a), mul(exp(b), add(number(1), sub(a, b))))]


@bound
def determinant_bounds(k: Knowledge, a: Term, b: Term) -> list[Term]:
    """Hadamard's inequality, and that a determinant grows by at least that of what is added."""
    require(k.grade(a) and k.grade(b), "semidefinite matrices")
    along = over("prod", a.shape[0], lambda e: picked(a, e, e), a)
    return [sub(along, call("det", a)), sub(call("det", add(a, b)), add(call("det", a), call("det", b)))]


@rule
def cases(k: Knowledge, a: Term, extreme: Term) -> list[Term]:
    """A maximum, a minimum or a modulus has one of a few values, so the sign at each of them will do."""
    require(extreme.op in ("max", "min", "abs") and not extreme.args[0].complex, "a choice among real values")
    holding = (t for t in subterms(a) if extreme in subterms(t))
    require(not any(binds(t) or t.op in (*ANALYTIC, *FIRST_GIVEN) for t in holding), "one choice throughout")
    if grade := min(k.grade(case) for case in cases_of(a, extreme)):
        k.learn_grade(a, grade)
    return []


def cases_of(a: Term, extreme: Term) -> list[Term]:
    values = [*extreme.args, *[call("neg", extreme.args[0])] * (extreme.op == "abs")]
    return [substitute(a, {extreme: value}) for value in values]


@bound
def extremes(k: Knowledge, extreme: Term) -> list[Term]:
    require(extreme.op in ("max", "min", "abs") and extreme.shape == SCALAR, "a choice among values")
    require(not any(a.complex for a in extreme.args), "real values")
    values = cases_of(extreme, extreme)
    return [sub(value, extreme) if extreme.op == "min" else sub(extreme, value) for value in values]

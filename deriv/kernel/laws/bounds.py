"""Inequalities that are no sums of squares. Each law gives terms that are semidefinite."""

from __future__ import annotations

from deriv.kernel.definitions import ANALYTIC, exp, over, picked
from deriv.kernel.indices import at_index, binds, renamed
from deriv.kernel.knowledge import DEFINITE, Knowledge
from deriv.kernel.laws.eigenvalues import LARGEST, eig
from deriv.kernel.rules import bound, require, rule
from deriv.kernel.scalars import Rejected
from deriv.terms.build import add, call, identity, inverse, mul, number, size, sub, substitute
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import FIRST_GIVEN, Term, subterms

NORMS = ("abs", "norm", "pnorm", "opnorm", "nuclear")
# A norm is at most each other times the roots of these sizes: the rows, the columns and the rank.
# The largest entry is at most any of them.
EQUIVALENCE = {
    "1": {"max": "mm", "inf": "mm", "2": "m", "F": "m", "*": "m"},
    "inf": {"max": "nn", "1": "nn", "2": "n", "F": "n", "*": "n"},
    "2": {"max": "mn", "1": "n", "inf": "m", "F": "", "*": ""},
    "F": {"max": "mn", "1": "n", "inf": "m", "2": "r", "*": ""},
    "*": {"max": "mnr", "1": "nr", "inf": "mr", "2": "rr", "F": "r"},
}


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
    first, second, whole = (_like(norm, t) for t in (a, b, mul(a, b)))
    stretch = [call("opnorm", t, number(2)) for t in (a, b)]
    mixed = [mul(stretch[0], second), mul(first, stretch[1])] if norm.op != "opnorm" else []
    return [sub(larger, whole) for larger in (mul(first, second), *mixed)]


def norms_of(a: Term) -> dict[str, Term]:
    endless = call("infinity")
    induced = {
        name: call("opnorm", a, p) for name, p in (("1", number(1)), ("2", number(2)), ("inf", endless))
    }
    return {"max": call("pnorm", a, endless), "F": call("norm", a), "*": call("nuclear", a), **induced}


@bound
def norm_equivalence(k: Knowledge, a: Term, smaller: Term, larger: Term) -> list[Term]:
    names = {k.key(norm): name for name, norm in norms_of(a).items() if k.has_value(norm)}
    row, column = names.get(k.key(smaller)), names.get(k.key(larger))
    letters = EQUIVALENCE.get(row or "", {}).get(column or "", "" if row == "max" and column else None)
    if letters is None:
        raise Rejected("a rule needs two norms of one matrix")
    m, n = map(size, a.shape)
    found = []
    for r in (call("rank", a), m, n, call("min", m, n)) if "r" in letters else [m]:
        roots = (call("sqrt", {"m": m, "n": n, "r": r}[letter]) for letter in letters)
        found.append(sub(mul(*roots, larger), smaller))
    return found


@bound
def spectral_radius(k: Knowledge, a: Term, place: Term) -> list[Term]:
    return [sub(norm, call("abs", eig(a, place))) for name, norm in norms_of(a).items() if name in ("2", "F")]


@bound
def member(k: Knowledge, whole: Term, index: Term) -> list[Term]:
    """One term against the greatest or the least of all, or against a sum of semidefinite ones."""
    place = k.index_of(index)
    if (
        whole.op not in ("greatest", "least", "sum")
        or not place
        or not k.order.within(place, *whole.data[1:])
    ):
        raise Rejected("a rule needs an index in the range")
    require(k.grade(renamed(whole).args[0]) if whole.op == "sum" else not whole.args[0].complex, "real terms")
    one = at_index(whole.args[0], whole.data.letter, place)
    return [sub(one, whole) if whole.op == "least" else sub(whole, one)]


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
def bounded_wave(k: Knowledge, wave: Term) -> list[Term]:
    require(wave.op in ("sin", "cos", "tanh", "erf") and not wave.complex, "a real value between -1 and 1")
    return [sub(number(1), t) for t in (wave, call("neg", wave), mul(wave, wave))]


@bound
def determinant_bounds(k: Knowledge, a: Term, b: Term) -> list[Term]:
    """Hadamard's inequality, that of the arithmetic and geometric means, and how a determinant grows."""
    require(k.grade(a) and k.grade(b), "semidefinite matrices")
    along = over("prod", a.shape[0], lambda e: picked(a, e, e), a)
    volume, n = call("det", a), size(a.shape[0])
    found = [sub(along, volume), sub(call("det", add(a, b)), add(volume, call("det", b)))]
    if k.grade(a) == DEFINITE:
        mean = call("div", call("trace", a), n)
        found += [sub(mean, call("power", volume, inverse(n))), sub(call("power", mean, n), volume)]
        found += [sub(call("det", add(a, b)), mul(volume, add(number(1), call("trace", mul(inverse(a), b)))))]
    return found


@bound
def inverse_order(k: Knowledge, a: Term, b: Term) -> list[Term]:
    require(k.grade(b) == DEFINITE and k.grade(sub(a, b)), "a definite matrix and a larger one")
    return [sub(inverse(b), inverse(a))]


@bound
def monotone_logarithm(k: Knowledge, a: Term, b: Term) -> list[Term]:
    require(k.grade(a) == k.grade(b) == DEFINITE, "definite matrices")
    gap = sub(*(call("log", call("det", t)) for t in (a, b)))
    require(k.grade(sub(a, b)) or (a.shape == SCALAR and k.grade(gap)), "an order between them")
    return [gap, sub(a, b)]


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

"""Gaussian integrals, and the fundamental theorem of calculus."""

from __future__ import annotations

from collections.abc import Hashable
from math import prod

from deriv.kernel.averages import Average, Grouping, averaged, partial_pairings
from deriv.kernel.definitions import HALF, exp, log_normaliser
from deriv.kernel.dependence import holds
from deriv.kernel.knowledge import DEFINITE, Knowledge
from deriv.kernel.normal import value
from deriv.kernel.provisos import presupposed
from deriv.kernel.rules import is_continuous, require, rule
from deriv.kernel.scalars import UNITY, Ratio, Rejected, factors, monomials, ratio
from deriv.kernel.words import Poly, plus
from deriv.terms.build import add, call, inverse, mul, number, sub, substitute, transpose, zero
from deriv.terms.sizes import ONE, SCALAR
from deriv.terms.tree import Term, subterms

EVERYWHERE = ((), (call("neg", call("infinity")), call("infinity")))


def by_exponent(k: Knowledge, body: Term, x: Term) -> list[tuple[Term, Poly]]:
    """The body as a sum of weights times exponentials, with all that varies in those gathered into one."""
    groups: dict[Hashable, tuple[Term, Poly]] = {}
    growing = (
        {v for v, t in enumerate(k.scalars) if t.op == "exp" and holds(t, x)} if k.normal(body) else set()
    )
    for word, c in k.normal(body).items():
        below = factors(ratio(c.top**0, c.bottom))[1] if isinstance(c, Ratio) else []
        lone = [(v, n) for f, n in below for v in growing if not f + -k.variable(v)]
        rest = ratio(c.top**0, c.bottom) if isinstance(c, Ratio) else UNITY
        for rational, powers in monomials(c.top) if isinstance(c, Ratio) else [(c, [])]:
            gathered = [(v, n) for v, n in (*powers, *lone) if v in growing]
            exponent = add(zero(SCALAR), *(mul(number(n), k.scalars[v].args[0]) for v, n in gathered))
            weight = prod((k.variable(v) ** n for v, n in powers), start=rest * rational)
            weight = prod((k.variable(v) ** -n for v, n in gathered), start=weight)
            earlier = groups.get(k.key(exponent), (exponent, {}))[1]
            groups[k.key(exponent)] = exponent, plus(earlier, {word: weight})
    return list(groups.values())


def quadratic(k: Knowledge, exponent: Term, x: Term) -> list[Term]:
    """L, b and c, for an exponent that is c + b^T x - x^T L x / 2."""
    slope = call("grad", exponent, x)
    precision = k.term(k.normal(call("neg", call("grad", slope, x))), (x.shape[0],) * 2)
    linear = k.term(k.normal(add(slope, mul(precision, x))), x.shape)
    rest = sub(add(exponent, mul(HALF, transpose(x), precision, x)), mul(transpose(linear), x))
    parts = [precision, linear, k.scalar_term(value(k.normal(rest)))]
    require(not any(holds(part, x) for part in parts) and not precision.complex, "a quadratic exponent")
    return parts


@rule
def gaussian_integral(k: Knowledge, whole: Term) -> list[Term]:
    """Each part is a multiple of a density, against which a polynomial has the moments of a Gaussian."""
    require(whole.op == "integral" and whole.args[2:] in EVERYWHERE, "an integral over the whole space")
    body, x, *_ = k.general(whole).args
    require(x.shape[1] == ONE, "an integral over a column")

    def groupings(vectors: list[Term]) -> list[Grouping]:
        require(len(vectors) <= 8 and set(vectors) == {x}, "a polynomial of low degree")
        return list(partial_pairings(tuple(range(len(vectors)))))

    def other(term: Term) -> Poly:
        raise Rejected("a rule needs a polynomial beside the exponential")

    parts = [zero(whole.shape)]
    for exponent, weight in by_exponent(k, body, x):
        precision, linear, rest = quadratic(k, exponent, x)
        require(k.grade(precision) == DEFINITE, "an exponent that falls in every direction")
        moments = [k.normal(mul(inverse(precision), linear)), k.normal(inverse(precision))]
        average = Average(lambda t: holds(t, x), groupings, lambda *xs, ms=moments: ms[len(xs) - 1], other)
        peak = add(rest, mul(HALF, transpose(linear), inverse(precision), linear))
        volume = sub(mul(HALF, log_normaliser(precision)), call("log", call("det", precision)))
        parts.append(mul(exp(add(peak, volume)), k.term(averaged(k, weight, average), whole.shape)))
    return [sub(whole, add(*parts))]


@rule
def antiderivative(k: Knowledge, whole: Term, primitive: Term) -> list[Term]:
    require(whole.op == "integral" and whole.args[2:], "an integral with limits")
    body, x, start, end = k.general(whole).args
    for part in (t for t in subterms(primitive) if holds(t, x)):
        positive = all(k.grade(a) == DEFINITE for _, a in presupposed(part) if holds(a, x) and a is not part)
        smooth = is_continuous(part) or part.op in ("sqrt", "power")
        require(
            smooth and positive and part.op not in ("norm", "abs", "grad"),
            "a function that is smooth throughout",
        )
    k.require_equal(call("grad", primitive, x), body)
    return [sub(whole, sub(substitute(primitive, {x: end}), substitute(primitive, {x: start})))]

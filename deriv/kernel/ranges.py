"""The normal form of sums, products and the like, which run over an index."""

from __future__ import annotations

from itertools import permutations

from deriv.kernel.averages import Average, Grouping, averaged
from deriv.kernel.indices import (
    FIRST,
    at_index,
    last_index,
    mentions,
    moved,
    renamed,
)
from deriv.kernel.normal import Form, Normaliser, called, value
from deriv.kernel.scalars import UNITY, Coefficient, Rejected, factors
from deriv.kernel.words import Poly, constant, rational_term
from deriv.terms.build import (
    call,
    index_value,
    mul,
    number,
    sub,
    transpose,
)
from deriv.terms.sizes import ONE, SCALAR, Index
from deriv.terms.tree import Range, Term, make


def _length(k: Normaliser, bounds: Range) -> Coefficient:
    if k.order.at_most(bounds.first, moved(bounds.last, 1)):
        return value(k.normal(sub(index_value(moved(bounds.last, 1)), index_value(bounds.first))))
    return value(_ranged_atom(k, make("sum", (number(1),), bounds)))


def _ranged_atom(k: Normaliser, whole: Term) -> Poly:
    whole = renamed(whole)
    if whole.op == "prod":
        return k.atom((whole.op, whole.data, k.key(whole.args[0])), whole)
    p = k.function_of((whole.op, whole.data), whole.args[0], whole)
    along = make("unit", (), Index(whole.data.letter), (whole.shape[0], ONE))
    outer = along in k.atoms and (e := min(k.atoms[along])) + k.flip(e)
    if list(k.normal(whole.args[0])) == [outer]:
        k.mark_triangular(min(p), "both")
    return p


def _over_range(k: Normaliser, whole: Term) -> Poly:
    filled = k.order.at_most(*whole.data[1:])
    if not (filled or whole.op == "prod") or (whole.op == "series" and renamed(whole) not in k.stated):
        raise Rejected(f"{called(whole)} is not known to exist")
    if whole.op == "prod" and k.order.at_most(moved(whole.data.last, 1), whole.data.first):
        return constant(UNITY)
    (body,), bounds = (whole := renamed(whole)).args, whole.data
    if whole.op != "prod" or whole.shape != SCALAR or not filled:
        return _ranged_atom(k, whole)
    content, powers = factors(value(k.normal(body)))
    result = constant(UNITY)
    for factor, times in [
        (rational_term(content), 1),
        *((k.polynomial_term(f.top), n) for f, n in powers),
    ]:
        if not mentions(factor, bounds.letter):
            repeated = call("power", factor, k.scalar_term(_length(k, bounds)))
            result = k.times(result, k.normal(call("power", repeated, number(times))))
            continue
        part = value(_ranged_atom(k, make("prod", (factor,), bounds)))
        if times < 0:  # a denominator of the body
            k.learn_nonzero(part)
        result = k.times(result, constant(part**times))
    return result


def _sum(k: Normaliser, whole: Term) -> Poly:
    if any(n.at(whole.data.letter, Index("")) != n for d in whole.shape for n in d.letters):
        raise Rejected("a sum runs over terms of different sizes")
    if k.order.at_most(moved(whole.data.last, 1), whole.data.first):
        return {}
    whole = renamed(whole)
    letter, first, last = bounds = whole.data

    def of_matrix(a: Term) -> Poly:
        for factor in a.args if a.op == "mul" else [a]:
            factor = factor.args[0] if factor.op == "transpose" else factor
            for i, j in permutations(map(k.index_of, factor.args)) if factor.op == "delta" else ():
                picks = (
                    i and j and i.letter == letter and k.order.within(at := moved(j, -i.offset), first, last)
                )
                if picks and k.has_value(only := at_index(a, letter, at)):
                    return k.normal(only)
        return _ranged_atom(k, make("sum", (a,), bounds))

    def of_vectors(*vectors: Term) -> Poly:
        rows = vectors[0].shape[0]
        every_entry = first == FIRST and last == last_index(rows)
        if every_entry and set(vectors) == {make("unit", (), Index(letter), (rows, ONE))}:
            return k.ones(rows) if len(vectors) == 1 else constant(UNITY)
        return of_matrix(mul(vectors[0], *map(transpose, vectors[1:])))

    def groupings(vectors: list[Term]) -> list[Grouping] | None:
        fixed_size = not any(mentions(make("ones", shape=v.shape), letter) for v in vectors)
        return [[tuple(range(len(vectors)))]] if len(vectors) <= 2 and fixed_size else None

    average = Average(lambda t: mentions(t, letter), groupings, of_vectors, of_matrix, _length(k, bounds))
    return averaged(k, k.normal(whole.args[0]), average)


FORMS: dict[str, Form] = {"sum": _sum, **dict.fromkeys(("prod", "greatest", "least", "series"), _over_range)}

"""Sums and entries."""

from __future__ import annotations

from deriv.kernel.definitions import over, picked
from deriv.kernel.indices import (
    FIRST,
    at_index,
    binds,
    fresh_letter,
    general_letter,
    last_index,
    mentions,
    moved,
    rebound,
)
from deriv.kernel.knowledge import Knowledge
from deriv.kernel.rules import require, rule
from deriv.kernel.scalars import Rejected
from deriv.terms.build import add, call, identity, index_value, mul, sub, substitute, transpose, unit, zero
from deriv.terms.sizes import ONE, SCALAR, Index
from deriv.terms.tree import Range, Term, make, subterms

MULTILINEAR = ("mul", "kron", "hadamard", "vec", "transpose", "trace", "neg", "sum", "diag", "diagonal")


@rule
def outermost(k: Knowledge, term: Term, whole: Term) -> list[Term]:
    """A sum or a mean moves out of a term that is linear in it. Out of another sum, that swaps the two."""
    return [sub(term, moved_out(term, whole))]


def moved_out(term: Term, whole: Term) -> Term:
    require(whole.op == "sum" or (whole.op == "expect" and not whole.args[1:]), "a sum or a mean")
    outer = rebound(whole, fresh_letter(term)) if whole.op == "sum" else whole

    def opened(part: Term) -> Term:
        if part is whole:
            return outer.args[0]
        places = [place for place, a in enumerate(part.args) if whole in subterms(a)]
        is_mean = part.op == "expect" and not part.args[1:] and whole.op == "sum"
        require(places and (part.op in MULTILINEAR or is_mean), "a term that is linear in it")
        if whole.op == "sum" == part.op:
            require(all(end.letter != part.data.letter for end in whole.data[1:]), "a range that is fixed")
        args = list(part.args)
        args[places[0]] = opened(args[places[0]])
        return make(part.op, args, part.data)

    require(whole.op == "sum" or not term.random, "factors that are not random")
    return make(outer.op, (opened(term),), outer.data)


@rule
def triangular_sum(k: Knowledge, whole: Term, inner: Term) -> list[Term]:
    """Rows up to the diagonal hold the same terms as columns from it."""
    require(whole.op == inner.op == "sum", "two sums")
    (i, first, last), (_, start, end) = whole.data, inner.data
    is_triangle = start == first and end.letter == i != first.letter and end.offset <= 0 and i != last.letter
    require(is_triangle, "an inner range from the same start to the outer index")
    row = moved_out(whole.args[0], inner)
    j = row.data.letter
    require(j != i and not mentions(whole, j), "two indices")
    column = make("sum", row.args, Range(i, Index(j, -end.offset), last))
    return [sub(whole, make("sum", (column,), Range(j, first, moved(last, end.offset))))]


@rule
def cut_sum(k: Knowledge, whole: Term, after: Term) -> list[Term]:
    cut = k.index_of(after)
    if whole.op not in ("sum", "prod") or not cut or not k.order.within(cut, *whole.data[1:]):
        raise Rejected("a rule needs an index in the range")
    ranges = whole.data._replace(last=cut), whole.data._replace(first=moved(cut, 1))
    return [sub(whole, (add if whole.op == "sum" else mul)(*(make(whole.op, whole.args, r) for r in ranges)))]


@rule
def shifted_sum(k: Knowledge, whole: Term, by: Term) -> list[Term]:
    step = k.index_of(by)
    if whole.op not in ("sum", "prod") or not step or step.letter:
        raise Rejected("a rule needs a sum and a whole number")
    letter, first, last = whole.data
    body = at_index(whole.args[0], letter, Index(letter, -step.offset))
    return [
        sub(
            whole, make(whole.op, (body,), Range(letter, moved(first, step.offset), moved(last, step.offset)))
        )
    ]


@rule
def reversed_sum(k: Knowledge, whole: Term) -> list[Term]:
    require(whole.op == "sum", "a sum")
    letter, first, last = whole.data
    index = index_value(Index(letter))
    require(
        not mentions(substitute(whole.args[0], {index: zero(SCALAR)}), letter),
        "an index that is no subscript",
    )
    require(
        not any(map(binds, subterms(whole.args[0]))) and letter not in (first.letter, last.letter),
        "a single sum",
    )
    mirrored = sub(add(index_value(first), index_value(last)), index)
    return [sub(whole, make("sum", (substitute(whole.args[0], {index: mirrored}),), whole.data))]


def general_entry(a: Term) -> Term:
    """The entry at a row and a column that stand for all. A size that no index runs over is left whole."""
    picks: list[Term] = []
    for length in a.shape:
        last = last_index(length)
        if not last:
            picks.append(identity(length))
            continue
        letters = (general_letter(Range("", FIRST, last), copy) for copy in range(99))
        letter = next(x for x in letters if not any(mentions(t, x) for t in (a, *picks)))
        picks.append(unit(length, FIRST if length == ONE else Index(letter)))
    return picked(a, *picks)


@rule
def by_entries(k: Knowledge, a: Term) -> list[Term]:
    k.require_equal(entry := general_entry(a), zero(entry.shape))
    return [a]


@rule
def diagonal_entry(k: Knowledge, a: Term, e: Term) -> list[Term]:
    require(k.is_triangular(a, "both") and e.op == "unit", "a diagonal matrix and a unit vector")
    return [sub(mul(a, e), mul(picked(a, e, e), e))]


@rule
def diagonal_entries(k: Knowledge, a: Term) -> list[Term]:
    require(k.is_triangular(a, "both"), "a diagonal matrix")
    return [sub(a, diagonal_sum(a))]


def diagonal_sum(a: Term) -> Term:
    return over("sum", a.shape[0], lambda e: mul(picked(a, e, e), e, transpose(e)), a)


@rule
def triangular_determinant(k: Knowledge, a: Term) -> list[Term]:
    require(k.is_triangular(a, "lower") or k.is_triangular(a, "upper"), "a triangular matrix")
    return [sub(call("det", a), over("prod", a.shape[0], lambda e: picked(a, e, e), a))]


@rule
def equal_indices(k: Knowledge, i: Term, j: Term, a: Term) -> list[Term]:
    """Beside their delta, one index may be put for the other."""
    old, new = k.index_of(i), k.index_of(j)
    if not (old and new and old.letter):
        raise Rejected("a rule needs two indices")
    return [mul(call("delta", i, j), sub(a, at_index(a, old.letter, moved(new, -old.offset))))]

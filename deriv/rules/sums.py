"""Sums over an index."""

from __future__ import annotations

from collections.abc import Iterator

from deriv import forms
from deriv.forms import monomial, node, product, rebuilt, total, transposed
from deriv.rules.context import Context
from deriv.rules.phrases import Rewrite, because, say
from deriv.rules.products import distributed
from deriv.rules.rule import rule
from deriv.terms import build
from deriv.terms.sizes import SCALAR, Index, Name
from deriv.terms.tree import Term, make

LONGEST_WRITTEN_SUM = 8


def varies(term: Term, letter: str) -> bool:
    return build.reindex(term, letter, Index(letter, 1)) is not term


@rule("sum", idea="sum")
def sum_is_linear(term: Term, context: Context) -> Iterator[Rewrite]:
    inside, (letter, first, last) = term.args[0], term.data
    if first.letter == last.letter and last.offset - first.offset < LONGEST_WRITTEN_SUM:
        indices = (Index(first.letter, offset) for offset in range(first.offset, last.offset + 1))
        members = (forms.tidy(build.reindex(inside, letter, index)) for index in indices)
        yield because(total(members, term.shape), say("write out the sum", backward="write as a sum"))
    elif not varies(inside, letter) and not first.letter:
        count = build.reindex(
            make("size", (), Name(letter)), letter, Index(last.letter, last.offset + 1 - first.offset)
        )
        yield because(product(forms.tidy(count), inside), "the terms are all equal")
    elif (spread := distributed(inside, forms.summands) if inside.shape == SCALAR else inside).op == "add":
        parts = (rebuilt(term, [part]) for part in spread.args)
        yield because(total(parts, term.shape), say("split the sum", backward="join the sums"))
    else:
        reason = say("common factors leave the sum", backward="take the factors into the sum")
        result = forms.drawn_out(monomial(inside), lambda f: varies(f, letter), lambda f: rebuilt(term, [f]))
        yield because(result, reason)


@rule("sum")
def last_term(term: Term, context: Context) -> Iterator[Rewrite]:
    letter, _, last = term.data
    if last.letter and last.offset > 0:
        shorter = make("sum", term.args, term.data._replace(last=Index(last.letter, last.offset - 1)))
        end = forms.tidy(build.reindex(term.args[0], letter, last))
        yield because(
            total((shorter, end), term.shape), say("split off the last term", backward="extend the sum")
        )


@rule("trace", "transpose", idea="sum")
def into_sum(term: Term, context: Context) -> Iterator[Rewrite]:
    inside = term.args[0]
    if inside.op == "sum":
        yield because(rebuilt(inside, [node(term.op, inside.args[0])]), f"{term.op} term by term")


@rule("trace")
def trace_by_entries(term: Term, context: Context) -> Iterator[Rewrite]:
    """Used only where the other side of a claim sums over entries."""
    for other in context.written:
        for part in forms.visible(other):
            units = [unit for unit in forms.visible(part) if unit.op == "unit"] if part.op == "sum" else []
            if units and units[0].shape[0] == term.args[0].shape[0]:
                entry = product(transposed(units[0]), term.args[0], units[0])
                yield because(rebuilt(part, [entry]), "the trace adds up the diagonal")

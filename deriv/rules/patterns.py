"""Matching a term whose symbols stand for any terms, and writing it out with values for them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from deriv import forms
from deriv.forms import Word, key, monomial, node, product, summands, total
from deriv.terms import build
from deriv.terms.sizes import SCALAR, Dim, Name, dim
from deriv.terms.tree import Term, make

Values = dict[Term, Term]


def _sizes(values: Values) -> dict[Name, Dim] | None:
    sizes: dict[Name, Dim] = {}
    for variable, value in values.items():
        for wanted, found in zip(variable.shape, value.shape, strict=True):
            lone = len(wanted.letters) == 1 and not wanted.const
            if (sizes.setdefault(wanted.letters[0], found) if lone else wanted) != found and (
                lone or not wanted.letters
            ):
                return None
    return sizes


def instantiated(pattern: Term, values: Values) -> Term:
    sizes = _sizes(values) or {}

    def resized(size: Dim) -> Dim:
        return sum((sizes.get(letter, dim(letter)) for letter in size.letters), Dim(size.const))

    def visit(term: Term) -> Term:
        if term.op in ("sym", "random"):
            return values[term]
        if term.op == "named":
            return visit(term.args[0])
        if term.op == "size":
            return build.size(resized(dim(term.data)))
        args = [visit(arg) for arg in term.args]
        if term.op in ("transpose", "inverse"):
            return forms.transposed(args[0]) if term.op == "transpose" else forms.inverted(args[0])
        if term.op == "det" and (args[0].op == "identity" or args[0].shape == SCALAR):
            return forms.ONE if args[0].op == "identity" else args[0]
        if not args:
            return forms.tidy(make(term.op, (), term.data, (resized(term.shape[0]), resized(term.shape[1]))))
        return product(*args) if term.op == "mul" else forms.rebuilt(term, args)

    return visit(pattern)


def matches(pattern: Term, term: Term, values: Values) -> Iterator[Values]:
    if pattern.op in ("sym", "random"):
        if pattern in values:
            if key(values[pattern]) == key(term):
                yield values
        elif (pattern.random or not term.random) and _sizes(values | {pattern: term}) is not None:
            yield values | {pattern: term}
    elif pattern.op == "transpose":
        yield from matches(pattern.args[0], forms.transposed(term), values)
    elif pattern.op == "inverse" and forms.is_square(term) and not forms.is_zero(term):
        if term.op == "inverse" or not pattern.args[0].args:
            yield from matches(pattern.args[0], forms.inverted(term), values)
    elif pattern.op == "neg":
        yield from matches(pattern.args[0], forms.negated(term), values)
    elif pattern.op == "add":
        yield from _match_sum(
            sorted(pattern.args, key=forms.weight, reverse=True), summands(term), term, values
        )
    elif pattern.op == "mul":
        yield from _match_product(monomial(pattern), monomial(term), values)
    elif pattern.op == "identity":
        yield from [values] if key(term) == "1" else []
    elif (pattern.op, pattern.data, len(pattern.args)) == (term.op, term.data, len(term.args)):
        yield from _match_all(pattern.args, term.args, values)


def _match_all(patterns: Word, terms: Word, values: Values) -> Iterator[Values]:
    if not patterns:
        yield values
        return
    for found in matches(patterns[0], terms[0], values):
        yield from _match_all(patterns[1:], terms[1:], found)


def _match_sum(patterns: Sequence[Term], parts: Word, like: Term, values: Values) -> Iterator[Values]:
    """Each summand of the pattern takes one of the term's, but the last takes all that are left."""
    if len(patterns) == 1:
        yield from matches(patterns[0], total(parts, like.shape), values) if parts else ()
        return
    for place, part in enumerate(parts):
        for found in matches(patterns[0], part, values):
            yield from _match_sum(patterns[1:], parts[:place] + parts[place + 1 :], like, found)


def _match_product(pattern: forms.Monomial, term: forms.Monomial, values: Values) -> Iterator[Values]:
    scale = node("div", term.coefficient(), build.number(pattern.number))
    if pattern.scalars:
        wanted = pattern._replace(number=forms.ONE.data).coefficient()
        simple = len(pattern.scalars) == 1 and pattern.scalars[0][1] == 1
        for found in matches(wanted, scale, values) if simple else [values]:
            yield from _match_word(pattern.factors, term.factors, forms.ONE, term.shape[0], found)
    else:
        yield from _match_word(pattern.factors, term.factors, scale, term.shape[0], values)


def _match_word(patterns: Word, word: Word, scale: Term, rows: Dim, values: Values) -> Iterator[Values]:
    """Each factor of the pattern takes a run. The first square one, or else the last, takes the scalar."""
    if not patterns:
        yield from [values] if not word and scale is forms.ONE else []
        return
    square = forms.is_square(patterns[0])
    takes = square or len(patterns) == 1
    for length in range(0 if square else 1, len(word) + 1) if len(patterns) > 1 else (len(word),):
        run = forms.chain(word[:length], (rows, rows))
        for found in matches(patterns[0], product(scale, run) if takes else run, values):
            yield from _match_word(
                patterns[1:], word[length:], forms.ONE if takes else scale, run.shape[1], found
            )

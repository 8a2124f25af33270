"""Equations as rewrite rules: a pattern, a replacement and side conditions.

Matching only proposes values for a lemma's symbols. The lemma is then written out with those values, and
used where that very term stands in the line, modulo the grouping of products and the order of sums.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

from deriv.rules import forms
from deriv.rules.context import Context, Equation
from deriv.rules.equations import replacing
from deriv.rules.forms import Word, key, monomial, node, product, summands, total
from deriv.rules.phrases import Citation, Rewrite, say
from deriv.rules.rule import anywhere, everywhere
from deriv.terms import build
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import SCALAR, Dim, Name, dim
from deriv.terms.tree import ShapeError, Term, make

MOST_MATCHES = 40  # at one place
Values = dict[Term, Term]


@dataclass(frozen=True, eq=False)
class Lemma:
    """A proved claim whose symbols stand for any terms that meet its hypotheses."""

    citation: Citation
    claim: Claim
    waypoints: tuple[Term, ...] = ()  # that its own proof went through

    @cached_property
    def sides(self) -> tuple[Term, Term]:
        return forms.unfolded(self.claim.lhs), forms.unfolded(self.claim.rhs)

    @cached_property
    def variables(self) -> set[Term]:
        return set(build.symbols(*self.sides))

    @cached_property
    def conditions(self) -> list[Fact]:
        facts = [fact for fact in self.claim.facts if set(build.symbols(fact.terms[0])) <= self.variables]
        return [*facts, *(Fact("invertible", (term,)) for term in forms.divisors(*self.sides))]

    @cached_property
    def anchors(self) -> list[Term]:
        """For each side, a small part that holds all its symbols: the cheapest thing to look for."""
        found = []
        for side in self.sides:
            parts = [
                part for part in forms.visible(side) if set(build.symbols(part)) == set(build.symbols(side))
            ]
            # A sum is rarer than a product, and it keeps the signs of its terms.
            sums = [part for part in parts if part.op == "add"]
            found.append(min(sums or parts, key=forms.weight))
        return found

    def applications(self, term: Term, context: Context) -> Iterator[Application]:
        """The lemma used in either direction, with values that some part of the term suggests."""
        present = {key(part) for part in forms.visible(term) if part.op == "inverse"}
        for side, anchor in enumerate(self.anchors):
            for part in forms.visible(term) if anchor.args else ():
                if part.op == anchor.op and (self, side, part) not in context.instances:
                    context.instances[self, side, part] = list(self._instances_at(side, part, context))
                for found in context.instances.get((self, side, part), ()):
                    if found.inverses <= present and found.completed:
                        equation, conditions = found.completed
                        if rewrite := everywhere(replacing(equation), term, context):
                            yield Application(rewrite, conditions, found)

    def _instances_at(self, side: int, part: Term, context: Context) -> Iterator[Instance]:
        anchor = self.anchors[side]
        for piece in _pieces(part) if anchor is self.sides[side] or anchor.op == "mul" else (part,):
            for values in islice(_match(anchor, piece, {}), MOST_MATCHES):
                with suppress(ShapeError, KeyError):
                    self._add_moments(values, context)
                    yield Instance(self, side, values)

    def _add_moments(self, values: Values, context: Context) -> None:
        """A symbol that the lemma names as a mean or covariance takes the moment's value."""
        for kind, terms in self.conditions:
            if kind == "=" and terms[1].op == "sym" and terms[1] not in values:
                moment = _instantiated(terms[0], values)
                found = context.moments.get(key(moment))
                values[terms[1]] = found.rhs if found else moment


class Instance:
    """A lemma with values for its symbols, to be read from the given side."""

    def __init__(self, lemma: Lemma, side: int, values: Values) -> None:
        self.lemma, self.side, self.values = lemma, side, values
        self.old = _instantiated(lemma.sides[side], values)
        self.inverses = {key(part) for part in forms.visible(self.old) if part.op == "inverse"}

    @cached_property
    def completed(self) -> tuple[Equation, tuple[Fact, ...]] | None:
        """The equation and its side conditions, unless a symbol is left without a value that fits."""
        try:
            new = _instantiated(self.lemma.sides[1 - self.side], self.values)
            facts = [
                Fact(kind, tuple(_instantiated(t, self.values) for t in terms))
                for kind, terms in self.lemma.conditions
            ]
        except (ShapeError, KeyError):
            return None
        facts.sort(key=lambda fact: forms.weight(fact.terms[0]))
        return Equation(self.old, new, say("{}", self.lemma.citation)), tuple(facts)

    def turned(self) -> Instance:
        return Instance(self.lemma, 1 - self.side, self.values)

    def waypoints(self) -> list[Term]:
        terms = [_instantiated(term, self.values) for term in self.lemma.waypoints]
        return terms[::-1] if self.side else terms


class Application(NamedTuple):
    rewrite: Rewrite
    conditions: tuple[Fact, ...] = ()
    instance: Instance | None = None

    def is_allowed(self, context: Context) -> bool:
        """This may take a proof, so the search asks only when it wants to go on from here."""
        return all(
            context.invertible(f.terms[0]) if f.kind == "invertible" else context.holds(f)
            for f in self.conditions
        ) and (self.instance is None or context.defined(self.rewrite.term))


def uses(found: Equation, term: Term, context: Context) -> list[Rewrite]:
    """The equation used at all places at once, and at each place alone."""
    rule = replacing(found)
    everything = everywhere(rule, term, context)
    return [everything, *anywhere(rule, term, context)] if everything else []


def _pieces(term: Term) -> Iterator[Term]:
    """The runs of a product, or the parts of a short sum."""
    yield term
    if term.op == "mul":
        word = monomial(term).factors
        yield from (product(*word[start:end]) for start, end in forms.runs(word) if end - start > 1)
    elif term.op == "add" and len(term.args) <= 6:
        for count in range(2, len(term.args)):
            yield from (build.add(*parts) for parts in combinations(term.args, count))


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


def _instantiated(pattern: Term, values: Values) -> Term:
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


def _match(pattern: Term, term: Term, values: Values) -> Iterator[Values]:
    if pattern.op in ("sym", "random"):
        if pattern in values:
            if key(values[pattern]) == key(term):
                yield values
        elif (pattern.random or not term.random) and _sizes(values | {pattern: term}) is not None:
            yield values | {pattern: term}
    elif pattern.op == "transpose":
        yield from _match(pattern.args[0], forms.transposed(term), values)
    elif pattern.op == "inverse" and forms.is_square(term) and not forms.is_zero(term):
        if term.op == "inverse" or not pattern.args[0].args:
            yield from _match(pattern.args[0], forms.inverted(term), values)
    elif pattern.op == "neg":
        yield from _match(pattern.args[0], forms.negated(term), values)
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
    for found in _match(patterns[0], terms[0], values):
        yield from _match_all(patterns[1:], terms[1:], found)


def _match_sum(patterns: Sequence[Term], parts: Word, like: Term, values: Values) -> Iterator[Values]:
    """Each summand of the pattern takes one of the term's, but the last takes all that are left."""
    if len(patterns) == 1:
        yield from _match(patterns[0], total(parts, like.shape), values) if parts else ()
        return
    for place, part in enumerate(parts):
        for found in _match(patterns[0], part, values):
            yield from _match_sum(patterns[1:], parts[:place] + parts[place + 1 :], like, found)


def _match_product(pattern: forms.Monomial, term: forms.Monomial, values: Values) -> Iterator[Values]:
    scale = node("div", term.coefficient(), build.number(pattern.number))
    if pattern.scalars:
        wanted = pattern._replace(number=forms.ONE.data).coefficient()
        simple = len(pattern.scalars) == 1 and pattern.scalars[0][1] == 1
        for found in _match(wanted, scale, values) if simple else [values]:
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
        for found in _match(patterns[0], product(scale, run) if takes else run, values):
            yield from _match_word(
                patterns[1:], word[length:], forms.ONE if takes else scale, run.shape[1], found
            )

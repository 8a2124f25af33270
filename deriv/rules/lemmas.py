"""Equations as rewrite rules: a pattern, a replacement and side conditions.

Matching only proposes values for a lemma's symbols. The lemma is then written out with those values, and
used where that very term stands in the line, modulo the grouping of products and the order of sums.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

from deriv import forms
from deriv.forms import key, monomial, product
from deriv.rules.context import Context, Equation
from deriv.rules.equations import replacing
from deriv.rules.patterns import Values, instantiated, matches
from deriv.rules.phrases import Citation, Rewrite, say
from deriv.rules.rule import everywhere
from deriv.terms import build
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import ShapeError, Term

MOST_MATCHES = 40  # at one place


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


class Instance:
    """A lemma with values for its symbols, to be read from the given side."""

    def __init__(self, lemma: Lemma, side: int, values: Values) -> None:
        self.lemma, self.side, self.values = lemma, side, values
        self.old = instantiated(lemma.sides[side], values)
        self.inverses = {key(part) for part in forms.visible(self.old) if part.op == "inverse"}

    @cached_property
    def completed(self) -> tuple[Equation, tuple[Fact, ...]] | None:
        """The equation and its side conditions, unless a symbol is left without a value that fits."""
        try:
            new = instantiated(self.lemma.sides[1 - self.side], self.values)
            facts = [
                Fact(kind, tuple(instantiated(t, self.values) for t in terms))
                for kind, terms in self.lemma.conditions
            ]
        except (ShapeError, KeyError):
            return None
        facts.sort(key=lambda fact: forms.weight(fact.terms[0]))
        return Equation(self.old, new, say("{}", self.lemma.citation)), tuple(facts)

    def turned(self) -> Instance:
        return Instance(self.lemma, 1 - self.side, self.values)

    def waypoints(self) -> list[Term]:
        terms = [instantiated(term, self.values) for term in self.lemma.waypoints]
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


class Matcher:
    """Finds where the lemmas apply under one set of hypotheses, and remembers it for each part of a term."""

    def __init__(self, lemmas: Iterable[Lemma], context: Context) -> None:
        self._lemmas, self._context = tuple(lemmas), context
        self._instances: dict[tuple[Lemma, int, Term], list[Instance]] = {}

    def applications(self, term: Term) -> Iterator[Application]:
        """Each lemma used in either direction, with values that some part of the term suggests."""
        present = {key(part) for part in forms.visible(term) if part.op == "inverse"}
        for found in self._suggested(term):
            if found.inverses <= present and found.completed:
                equation, conditions = found.completed
                if rewrite := everywhere(replacing(equation), term, self._context):
                    yield Application(rewrite, conditions, found)

    def _suggested(self, term: Term) -> Iterator[Instance]:
        for lemma in self._lemmas:
            for side, anchor in enumerate(lemma.anchors):
                for part in forms.visible(term) if anchor.args else ():
                    if part.op == anchor.op:
                        if (lemma, side, part) not in self._instances:
                            self._instances[lemma, side, part] = list(self._at(lemma, side, part))
                        yield from self._instances[lemma, side, part]

    def _at(self, lemma: Lemma, side: int, part: Term) -> Iterator[Instance]:
        anchor = lemma.anchors[side]
        for piece in _pieces(part) if anchor is lemma.sides[side] or anchor.op == "mul" else (part,):
            for values in islice(matches(anchor, piece, {}), MOST_MATCHES):
                with suppress(ShapeError, KeyError):
                    self._add_moments(lemma, values)
                    yield Instance(lemma, side, values)

    def _add_moments(self, lemma: Lemma, values: Values) -> None:
        """A symbol that the lemma names as a mean or covariance takes the moment's value."""
        for kind, terms in lemma.conditions:
            if kind == "=" and terms[1].op == "sym" and terms[1] not in values:
                moment = instantiated(terms[0], values)
                found = self._context.moments.get(key(moment))
                values[terms[1]] = found.rhs if found else moment


def _pieces(term: Term) -> Iterator[Term]:
    """The runs of a product, or the parts of a short sum."""
    yield term
    if term.op == "mul":
        word = monomial(term).factors
        yield from (product(*word[start:end]) for start, end in forms.runs(word) if end - start > 1)
    elif term.op == "add" and len(term.args) <= 6:
        for count in range(2, len(term.args)):
            yield from (build.add(*parts) for parts in combinations(term.args, count))

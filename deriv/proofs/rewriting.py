"""Chosen rules applied to a term, from left to right, with every step certified."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from deriv import forms
from deriv.forms import key, tidy
from deriv.judge.decide import certify, probe
from deriv.judge.relevance import relevant
from deriv.proofs.argument import Chain
from deriv.rules import library
from deriv.rules.context import Context
from deriv.rules.equations import replacing
from deriv.rules.lemmas import Lemma
from deriv.rules.matching import Matcher, as_written
from deriv.rules.phrases import Equation, Rewrite
from deriv.rules.rule import LEMMA, Line, everywhere
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import SYMBOLS, Term

MOST_STEPS = 200


class Rewritten(NamedTuple):
    chain: Chain
    facts: tuple[Fact, ...]  # those given, and that the inverses which the rules brought in exist
    unmet: dict[Lemma, Fact]  # for a rule that matched in vain, a hypothesis that could not be shown


class _Match(NamedTuple):
    old: Term
    rewrite: Rewrite


def rewritten(start: Term, lemmas: Sequence[Lemma], facts: Sequence[Fact]) -> Rewritten:
    """The first rule that applies is used, over and over, until none does.

    A rule applies to what it has itself brought in only if that is smaller than what it replaced, and no
    step leads back to an earlier line. So Woodbury's identity is used once, and distributing goes to the end.
    """
    context, term, seen = Context(relevant([start], facts), [start]), tidy(start), {key(tidy(start))}
    lines: list[Line] = []
    unmet: dict[Lemma, Fact] = {}
    own: dict[tuple[Lemma, str], int] = {}  # what each rule brought in, with the size of what it replaced
    while len(lines) < MOST_STEPS:
        options = (
            (lemma, match)
            for lemma in lemmas
            for match in _matches(lemma, term, context, unmet)
            if key(match.rewrite.term) not in seen
            and _size(match.old) < own.get((lemma, key(match.old)), _size(match.old) + 1)
            and _is_true(term, match.rewrite.term, context)
        )
        if (found := next(options, None)) is None:
            break
        lemma, (old, rewrite) = found
        before, term = set(forms.visible(term)), rewrite.term
        own.update({(lemma, key(part)): _size(old) for part in forms.visible(term) if part not in before})
        own[lemma, key(old)] = _size(old)
        seen.add(key(term))
        lines.append(Line(term, rewrite.reasons, LEMMA, is_shown=True))
        context = Context(context.facts, [term])
    return Rewritten(Chain(start, tuple(lines)), context.facts, unmet)


def _size(term: Term) -> int:
    """The symbols in it, without identities and numbers."""
    return (term.op in SYMBOLS or term.op == "named") + sum(map(_size, forms.children(term)))


def _is_true(before: Term, after: Term, context: Context) -> bool:
    claim = Claim(before, "=", after, context.facts)
    return probe(claim) is not False and certify(claim) is not None


def _matches(lemma: Lemma, term: Term, context: Context, unmet: dict[Lemma, Fact]) -> Iterator[_Match]:
    """Where the left side stands as it is written; then in other groupings, the shortest result first."""
    options = [
        _Match(found.instance.old, found.rewrite)
        for found in Matcher([lemma], context, forward=True).applications(term)
        if found.instance and _meets(lemma, found.instance.hypotheses(), context, unmet)
    ]
    for part in forms.visible(term):
        for new in as_written(lemma, part, context) if part.op == lemma.sides[0].op else ():
            whole = everywhere(replacing(Equation(part, new.term, new.reasons[0])), term, context)
            options += [_Match(part, whole)] if whole else []
    return iter(sorted(options, key=lambda match: (-_size(match.old), forms.weight(match.rewrite.term))))


def _meets(lemma: Lemma, hypotheses: Sequence[Fact], context: Context, unmet: dict[Lemma, Fact]) -> bool:
    missing = next((fact for fact in hypotheses if not context.meets(fact)), None)
    if missing:
        unmet.setdefault(lemma, missing)
    return missing is None


def shortened(term: Term, facts: Sequence[Fact]) -> Term:
    """The term after each use of a library lemma, in either direction, that makes it shorter."""
    context, term = Context(relevant([term], facts), [term]), tidy(term)
    matcher = Matcher(library.lemmas(), context)
    for found in sorted(matcher.applications(term), key=lambda found: forms.weight(found.rewrite.term)):
        new = found.rewrite.term
        if (
            forms.weight(new) < forms.weight(term)
            and found.is_allowed(context)
            and _is_true(term, new, context)
        ):
            return shortened(new, context.facts)
    return term

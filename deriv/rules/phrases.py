"""The reasons for a step in words, and a rewritten term with its reasons."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from deriv.forms import weight
from deriv.printing.latex import latex
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import Term

QUOTABLE = 9  # symbols in a formula that a reason quotes


class Citation(NamedTuple):
    """A lemma or an earlier result. `label` identifies it in the document, if it is there."""

    title: str
    label: str
    reference: str = ""  # its label in the author's own document


class Usage(NamedTuple):
    """The rule of fixed arity that a reason stands for, and the hypotheses under which it was used."""

    name: str
    claim: Claim
    conditions: tuple[Fact, ...]
    backward: bool


class Phrase(NamedTuple):
    """Our words, with `$` around mathematics and `{}` for each argument. A string argument is plain text."""

    template: str
    arguments: tuple[Term | Citation | str, ...] = ()
    backward: str | None = None  # the words for the same step read from right to left
    usage: Usage | None = None

    def reversed(self) -> Phrase:
        usage = self.usage and self.usage._replace(backward=not self.usage.backward)
        if self.backward is None:
            return self._replace(usage=usage)
        return Phrase(self.backward, self.arguments, self.template, usage)


def say(template: str, *arguments: Term | Citation | str, backward: str | None = None) -> Phrase:
    return Phrase(template, arguments, backward)


def equation(lhs: Term, rhs: Term, otherwise: str) -> Phrase:
    """An equation as a reason, or words for it where it would not fit beside a line."""
    return say("${} = {}$", lhs, rhs) if weight(lhs) + weight(rhs) <= QUOTABLE else say(otherwise)


def in_plain_words(phrase: Phrase) -> str:
    texts = (
        a.title if isinstance(a, Citation) else a if isinstance(a, str) else latex(a)
        for a in phrase.arguments
    )
    return re.sub(r"\{\}", lambda _: next(texts), phrase.template).replace("$", "")


def listing(count: int, item: str = "${}$") -> str:
    """A template for "a, b and c"."""
    return item if count == 1 else ", ".join([item] * (count - 1)) + " and " + item


def joined(phrases: Sequence[Phrase], separator: str = ", ", last: str = " and ") -> Phrase:
    templates = [phrase.template for phrase in phrases]
    template = separator.join(templates[:-1]) + last * (len(templates) > 1) + "".join(templates[-1:])
    return Phrase(template, tuple(argument for phrase in phrases for argument in phrase.arguments))


class Equation(NamedTuple):
    """Two tidy terms that are known to be equal, and how it is known."""

    lhs: Term
    rhs: Term
    reason: Phrase


class Rewrite(NamedTuple):
    """A term and the reasons that lead to it, perhaps by way of a line that shows the idea."""

    term: Term
    reasons: tuple[Phrase, ...]
    via: Rewrite | None = None  # its term is kept as built, since tidying could hide the idea
    idea: str = ""  # where it is not that of its rule


def because(term: Term, *reasons: Phrase | str, via: Rewrite | None = None) -> Rewrite:
    return Rewrite(term, tuple(Phrase(r) if isinstance(r, str) else r for r in reasons), via)

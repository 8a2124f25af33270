"""The entries of the library as judged pages, and their lemmas as rules."""

from __future__ import annotations

from functools import cache

from deriv import identities
from deriv.handouts.composer import grouped, lemma_title
from deriv.page.entries import Page
from deriv.page.walk import walk
from deriv.reading.files import read_file
from deriv.rules.lemmas import Lemma
from deriv.rules.phrases import Citation
from deriv.terms.claims import Claim


@cache
def page(name: str) -> Page:
    return walk(read_file(str(identities.path(name))))


@cache
def _lemmas_of(name: str) -> tuple[Lemma, ...]:
    """The entry's lemmas that the kernel has proved."""
    if "% deriv: lemma " not in identities.text(name):
        return ()
    found = []
    for steps in grouped(page(name)):
        if (
            isinstance(steps, list)
            and steps[0].lemma
            and all(step.step.verdict == "proved" for step in steps)
        ):
            first, last = steps[0].claim, steps[-1].claim
            if first and last and first.relation == "=":
                between = tuple(step.claim.lhs for step in steps[1:] if step.claim)
                citation = Citation(lemma_title(steps[0].lemma), name)
                found.append(Lemma(citation, Claim(first.lhs, "=", last.rhs, last.facts), between))
    return tuple(found)


def lemmas(before: str | None = None) -> list[Lemma]:
    """In order, the lemmas of all entries, or of those that come before one."""
    names = identities.NAMES[: identities.NAMES.index(before) if before else None]
    return [lemma for name in names for lemma in _lemmas_of(name)]

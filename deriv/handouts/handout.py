"""Proofs as finished documents: for a user's page, a step of a report, or entries of the library."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from deriv import identities
from deriv.errors import InputError
from deriv.handouts.composer import Composer, Failure
from deriv.handouts.document import Block, Document, Section
from deriv.handouts.formats import html, markdown, tex
from deriv.handouts.lectures import Evidence, Lecture
from deriv.handouts.typesetter import Typesetter
from deriv.page.entries import Page
from deriv.printing.latex import PLAIN, Style
from deriv.proofs.argument import DETAILS
from deriv.rules import library
from deriv.terms.claims import Claim

WRITERS = {"tex": tex.write, "md": markdown.write, "html": html.write}
NOTES_TITLE = "Linear estimation, derived step by step"


@dataclass(frozen=True)
class Handout:
    """The proofs that were found, and what stood in the way of the others."""

    document: Document
    failures: tuple[Failure, ...]
    proofs: int
    retold: int  # how many of the proofs retell a certificate, for want of a chain

    @property
    def ok(self) -> bool:
        return not self.failures

    def render(self, format: str = "tex", fragment: bool = False) -> str:
        if format not in WRITERS:
            raise InputError(f"the format is one of {', '.join(WRITERS)}, not {format!r}")
        return WRITERS[format](self.document, fragment)

    def _repr_html_(self) -> str:
        return f"<style>{html.styles()}</style>{self.render('html', fragment=True)}"

    def _repr_markdown_(self) -> str:
        return markdown.write(self.document, fragment=True, jupyter=True)


def _typesetter(style: Style, detail: str, labels: set[str]) -> Typesetter:
    if detail not in DETAILS:
        raise InputError(f"the detail is one of {', '.join(DETAILS)}, not {detail!r}")
    return Typesetter(style, detail, labels)


def _finished(document: Document, composers: Sequence[Composer]) -> Handout:
    written = [derivation for composer in composers for derivation in composer.derivations]
    failures = tuple(failure for composer in composers for failure in composer.failures)
    return Handout(document, failures, len(written), sum(not derivation.named for derivation in written))


def handout(page: Page, detail: str = "normal") -> Handout:
    composer = Composer(page, _typesetter(page.style, detail, set()), library.lemmas())
    composer.compose()
    return _finished(Document("", tuple(composer.out.blocks)), [composer])


def step_html(claim: Claim, style: Style = PLAIN) -> str | None:
    """The chain for one proved step of a report, if a quick search finds one."""
    composer = Composer(Page("", (), style), Typesetter(style, "normal", set()), library.lemmas())
    explainer = composer.explain([claim.lhs, claim.rhs], claim.facts)
    argument = explainer.quickly(claim)
    if argument is None:
        return None
    composer.out.argument(argument, None)
    return html.write(Document("", tuple(composer.out.blocks)), fragment=True)


def notes(
    names: Sequence[str],
    detail: str = "normal",
    evidence: Evidence | None = None,
    progress: Callable[[str], None] | None = None,
) -> Handout:
    """Entries of the library in reading order. Several make a set of notes, with numbers and contents."""
    chosen = [name for name in identities.NAMES if name in names]
    several = len(chosen) > 1
    sections = {name: str(number) if several else "" for number, name in enumerate(chosen, 1)}
    labels = set(chosen)
    blocks: list[Block] = []
    lectures = []
    for part, members in identities.PARTS.items():
        blocks += [Section(0, part)] if several and not labels.isdisjoint(members) else []
        for name in (name for name in members if name in chosen):
            if progress:
                progress(name)
            page = library.page(name)
            typesetter = _typesetter(page.style, detail, labels)
            lectures.append(Lecture(page, typesetter, library.lemmas(name), name, sections, evidence))
            lectures[-1].compose()
            blocks += typesetter.blocks
    return _finished(Document(NOTES_TITLE * several, tuple(blocks), contents=several), lectures)

"""The rules in `identities/`, each proved by the kernel as it is read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from deriv import identities
from deriv.page.entries import Checked, Entry, Page
from deriv.page.walk import walk
from deriv.reading.document import Declaration, Document, Formula, Item
from deriv.reading.files import read_file
from deriv.rules.lemmas import Lemma, name_and_title
from deriv.rules.phrases import Citation
from deriv.terms.claims import Claim

_COSTLY = ("simplify", "solve", "minimize", "emit")


def grouped(page: Page) -> Iterator[Entry | list[Checked]]:
    """The entries, with the steps of each chain of equations together."""
    run: list[Checked] = []
    for entry in page.entries:
        if run and not (isinstance(entry, Checked) and _goes_on(run[-1], entry)):
            yield run
            run = []
        if isinstance(entry, Checked):
            run.append(entry)
        else:
            yield entry
    if run:
        yield run


def _goes_on(before: Checked, after: Checked) -> bool:
    if before.chain != after.chain or not (before.claim and after.claim):
        return False
    proved = {before.step.verdict, after.step.verdict} <= {"proved", "conditional"}
    return (
        proved
        and before.claim.rhs is after.claim.lhs
        and before.claim.relation == after.claim.relation == "="
    )


def lemmas_on(page: Page, label: str = "") -> Iterator[Lemma]:
    """Those that the kernel has proved."""
    for steps in grouped(page):
        if isinstance(steps, list) and steps[0].lemma and all(s.step.verdict == "proved" for s in steps):
            first, last = steps[0].claim, steps[-1].claim
            if first and last:
                name, title = name_and_title(steps[0].lemma)
                between = tuple(step.claim.lhs for step in steps[1:] if step.claim)
                claim = Claim(first.lhs, first.relation, last.rhs, last.facts)
                yield Lemma(name, Citation(title, label and f"{label}:{name}"), claim, between)


def _lemmas_alone(document: Document) -> Document:
    """Without the tasks and the other claims, which no lemma of the library builds on."""
    kept: list[Item] = []
    word = ""
    for item in document.items:
        if isinstance(item, Declaration):
            word = item.source.text[item.start : item.end].split()[0]
            kept += [item] * (word not in _COSTLY)
        elif isinstance(item, Formula) and word == "lemma":
            kept.append(item)
            word = ""
    last = max((place for place, item in enumerate(kept) if isinstance(item, Formula)), default=-1)
    return replace(document, items=tuple(kept[: last + 1]))


@cache
def _read(path: Path, label: str) -> tuple[Lemma, ...]:
    if "% deriv: lemma " not in path.read_text(encoding="utf-8"):
        return ()
    return tuple(lemmas_on(walk(_lemmas_alone(read_file(str(path)))), label))


def routine(topic: str) -> tuple[Lemma, ...]:
    """The rules of one file in `identities/rules/`. A proof gives their reason, but no reference."""
    return _read(identities.RULES[topic], "")


def rule(topic: str, name: str) -> Lemma:
    return next(lemma for lemma in routine(topic) if lemma.name == name)


def lemmas(before: str | None = None) -> list[Lemma]:
    """In order, the named results of all entries, or of those that come before one."""
    names = identities.NAMES[: identities.NAMES.index(before) if before else None]
    return [lemma for name in names for lemma in _read(identities.path(name), name)]


def everything() -> Iterator[Lemma]:
    yield from lemmas()
    for topic in identities.RULES:
        yield from routine(topic)

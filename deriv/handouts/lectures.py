"""A library entry as a section of lecture notes: its prose, its model and its results, in their order."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from deriv import identities
from deriv.handouts import hypotheses
from deriv.handouts.composer import PROOF, Composer
from deriv.handouts.document import Block, Inline, Link, Math, Paragraph, Section, Styled
from deriv.handouts.formats.safety import typesettable
from deriv.handouts.setting import invertibility, statement_terms, unwarranted
from deriv.handouts.typesetter import Typesetter
from deriv.judge.relevance import relevant
from deriv.page.entries import Assumed, Declared, Defined, Emit, Entry, Heading, Mention, Page, Reset, Text
from deriv.proofs.argument import Argument, Chain, announced, shown
from deriv.proofs.derivations import Derivation
from deriv.rules.lemmas import Lemma
from deriv.rules.phrases import say
from deriv.terms.claims import Fact
from deriv.terms.tree import Term

Evidence = Callable[[Emit, bool], Sequence[Block]]  # for an emit line, with a plot or without
_REFERENCE = re.compile(r"\[([a-z-]+)\]")  # to another entry, by its name


class Lecture(Composer):
    """`sections` gives the numbers of the entries in the document, and `evidence` what to show for code."""

    def __init__(
        self,
        page: Page,
        typesetter: Typesetter,
        lemmas: Sequence[Lemma],
        name: str,
        sections: Mapping[str, str],
        evidence: Evidence | None,
    ) -> None:
        super().__init__(page, typesetter, lemmas, f"{sections[name]}." if sections[name] else "")
        self.name, self.sections, self.evidence = name, sections, evidence
        self._prose: list[Inline] = []
        self._symbols: list[Term] = []
        self._facts: list[Fact] = []
        self._said: set[Fact] = set()

    def compose(self) -> None:
        super().compose()
        self._end_paragraph()

    def restated(self, lhs: Term, rhs: Term, facts: Sequence[Fact]) -> None:
        """An entry is given only the lemmas before it, and may cite them all."""

    def other(self, entry: Entry) -> None:
        match entry:
            case Text(text):
                for number, paragraph in enumerate(re.split(r"\n\s*\n", text)):
                    if number:
                        self._end_paragraph()
                    if paragraph.strip():
                        self._say_model()
                    self._prose += self._with_links(re.sub(r"\s+", " ", paragraph))
            case Mention(term, source):
                self._say_model()
                self._prose.append(self.out.math(term) if term else Math(typesettable(source)))
            case Declared(_, symbols, facts):
                self._symbols += symbols
                self._facts += facts
            case Assumed(_, facts):
                self._facts += facts
            case Defined(_, name):
                self._end_paragraph()
                self.out.argument((shown(name, name.args[0]),), None)
            case Heading(level, title):
                self._end_paragraph()
                self.out.blocks.append(
                    Section(1, title, self.sections[self.name], self.name)
                    if level == self._top
                    else Section(2, title)
                )
            case Emit() if self.evidence:
                self._end_paragraph()
                self.out.blocks += self.evidence(entry, self.name in identities.PLOTTED)
            case Reset():
                self._end_paragraph()
                self._said.clear()

    @property
    def _top(self) -> int:
        return min(entry.level for entry in self.page.entries if isinstance(entry, Heading))

    def _with_links(self, text: str) -> list[Inline]:
        pieces: list[Inline] = list(_REFERENCE.split(text))
        for place in range(1, len(pieces), 2):
            name = str(pieces[place])
            pieces[place] = (
                Link(f"Section {self.sections[name]}", name)
                if self.sections.get(name)
                else Styled(name, "code")
            )
        return pieces

    def _say_model(self) -> None:
        """The declarations since the last words, as sentences in the running paragraph."""
        sentences, long = hypotheses.described(
            list(dict.fromkeys(self._symbols)), list(dict.fromkeys(self._facts))
        )
        self._said.update(self._facts)
        self._symbols, self._facts = [], []
        terms = [a for sentence in sentences for a in sentence.arguments if isinstance(a, Term)]
        if sentences:
            self.out.declare(terms, self._in_force(terms))
        for sentence in sentences:
            self._prose += [" ", *self.out.words(sentence), " "]
        if long:
            self._end_paragraph()
            assumed = announced(say("Assume that"), (fact.terms for fact in long))
            self.out.argument(assumed, self._in_force([term for fact in long for term in fact.terms]))

    def _in_force(self, terms: Sequence[Term]) -> tuple[Fact, ...]:
        return relevant(terms, sorted(self._said, key=repr))

    def _end_paragraph(self) -> None:
        if self._symbols or self._facts:
            self._say_model()
        pieces: list[Inline] = []
        for piece in self._prose:
            if isinstance(piece, str) and pieces and isinstance(pieces[-1], str):
                pieces[-1] = re.sub(" +", " ", pieces[-1] + piece)
            else:
                pieces.append(piece)
        for place, trim in ((0, str.lstrip), (-1, str.rstrip)):
            if pieces and isinstance(end := pieces[place], str):
                pieces[place] = trim(end)
        self._prose = []
        self.out.blocks += [Paragraph(tuple(pieces))] if any(pieces) else []

    def result(self, derivation: Derivation, lemma: str | None) -> None:
        self._end_paragraph()
        super().result(derivation, lemma)

    def proof(self, derivation: Derivation) -> None:
        """A chain of one line would only repeat the statement, so its reason is enough."""
        parts = [part for stage in derivation.proof for part in stage.argument]
        if (
            len(parts) == 1
            and isinstance(parts[0], Chain)
            and len(rows := self.out.display(parts[0]).rows) == 1
        ):
            self.out.blocks.append(Paragraph((PROOF, " One step: ", *rows[0].reason, ".")))
        else:
            super().proof(derivation)

    def setting(self, derivation: Derivation) -> Argument:
        """The model has been given, so only inverses that it does not guarantee are left to assume."""
        terms = statement_terms(derivation)
        assumed = unwarranted(
            terms,
            [*self._in_force(terms), *(f for f in derivation.statement.facts if f.kind != "invertible")],
        )
        return tuple(invertibility(assumed))

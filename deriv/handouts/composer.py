"""A judged page as a handout: its claims and tasks, each stated and proved."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from deriv import forms
from deriv.handouts.document import EndOfProof, Paragraph, Section, Styled
from deriv.handouts.setting import hypotheses_of
from deriv.handouts.typesetter import Typesetter
from deriv.judge.decide import certify
from deriv.page.entries import Checked, Entry, Heading, Page, Reset, Task
from deriv.proofs import derivations
from deriv.proofs.argument import Argument, Chain, shown
from deriv.proofs.derivations import Derivation
from deriv.proofs.explainer import Explainer, Result
from deriv.results import Step
from deriv.rules import simplifier
from deriv.rules.context import Context
from deriv.rules.lemmas import Lemma, name_and_title
from deriv.rules.library import grouped
from deriv.rules.matching import Instance, Matcher
from deriv.rules.phrases import Citation, say
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import Term

PROOF = Styled("Proof.", "italic")
_TURNED = {">=": "<=", ">": "<"}


class Failure(NamedTuple):
    """A claim or task that has no proof."""

    step: Step | None
    message: str


class Composer:
    """For a user's page. Each result comes with its own hypotheses, and the prose is left out."""

    def __init__(
        self,
        page: Page,
        typesetter: Typesetter,
        lemmas: Sequence[Lemma] = (),
        prefix: str = "",
    ) -> None:
        self.page, self.out, self.prefix = page, typesetter, prefix
        self.library = list(lemmas)
        self.lemmas: list[Lemma] = []  # the page's own
        self.results: list[Result] = []
        self.failures: list[Failure] = []
        self.derivations: list[Derivation] = []
        self._heading: Section | None = None
        self._last_hypotheses: Argument = ()

    def compose(self) -> None:
        for entry in grouped(self.page):
            if isinstance(entry, list):
                self.claims(entry)
            elif isinstance(entry, Task):
                self.task(entry)
            else:
                if isinstance(entry, Reset):
                    self.results.clear()
                self.other(entry)

    def other(self, entry: Entry) -> None:
        if isinstance(entry, Heading) and entry.level < 6 and entry.title:
            self._heading = Section(2, entry.title)

    def restated(self, lhs: Term, rhs: Term, facts: Sequence[Fact]) -> Instance | None:
        """The first lemma of the library that says just this."""
        context = Context(facts, (lhs, rhs))
        start, end = forms.unfolded(lhs), forms.unfolded(rhs)
        for lemma in self.library:
            for a, b in ((start, end), (end, start)):
                for found in Matcher([lemma], context).applications(a):
                    used, result = found.instance, found.rewrite.term
                    if used and forms.key(used.old) == forms.key(a) and _is_just(result, b, context):
                        return used if a is start else used.turned()
        return None

    def citable(self, terms: Sequence[Term], facts: Sequence[Fact]) -> list[Lemma]:
        """A claim that restates a lemma of the library is proved without it and those that follow it."""
        same = self.restated(terms[0], terms[-1], facts)
        return [*self.library[: self.library.index(same.lemma) if same else None], *self.lemmas]

    def by_waypoints(self, claim: Claim) -> list[Claim]:
        """A restated lemma goes the way that the library's proof of it goes."""
        same = self.restated(claim.lhs, claim.rhs, claim.facts) if claim.relation == "=" else None
        ends = {forms.key(forms.unfolded(side)) for side in (claim.lhs, claim.rhs)}
        distinct = {forms.key(term): term for term in (same.waypoints() if same else ())}
        between = [term for name, term in distinct.items() if name not in ends]
        steps = [Claim(a, "=", b, claim.facts) for a, b in pairwise((claim.lhs, *between, claim.rhs))]
        context = Context(claim.facts, (claim.lhs, claim.rhs))
        return (
            steps if between and all(map(context.defined, between)) and all(map(certify, steps)) else [claim]
        )

    def explain(self, terms: Sequence[Term], facts: Sequence[Fact]) -> Explainer:
        return Explainer(terms, facts, self.results, self.citable(terms, facts))

    def claims(self, steps: list[Checked]) -> None:
        first = steps[0]
        claims = [step.claim for step in steps if step.claim]
        conditional = (
            first.step.verdict == "conditional" and claims and not _on_sizes(first) and certify(claims[0])
        )
        if first.step.verdict == "definition":
            return
        if not claims or (first.step.verdict != "proved" and not conditional):
            self.failures.append(Failure(first.step, _message(first.step)))
            return
        if (
            all(forms.key(forms.tidy(claim.lhs)) == forms.key(forms.tidy(claim.rhs)) for claim in claims)
            and not first.display
        ):
            return
        derivation = derivations.of_claims(
            self.by_waypoints(claims[0]) if len(claims) == 1 else claims, self.explain
        )
        if first.turned:
            turned = shown(claims[0].rhs, claims[0].lhs, _TURNED[claims[0].relation])
            derivation = derivation._replace(statement=derivation.statement._replace(argument=(turned,)))
        self.result(derivation, first.lemma)

    def task(self, task: Task) -> None:
        if task.outcome is None:
            place = f"{task.place.path}:{task.place.line}"
            self.failures.append(Failure(task.step, f"{place}: {task.problem}"))
        else:
            self.result(derivations.of_task(task, task.outcome, self.explain), None)

    def result(self, derivation: Derivation, lemma: str | None) -> None:
        self.derivations.append(derivation)
        number = f"{self.prefix}{len(self.derivations)}"
        label = f"result-{number}"
        self.out.labels.add(label)
        heading = f"Lemma {number} ({name_and_title(lemma)[1]})." if lemma else f"Result {number}."
        statement, facts = derivation.statement
        self.out.blocks += [self._heading] if self._heading else []
        self._heading = None
        opening = Paragraph((Styled(heading, "bold"),), label, opens_result=True)
        setting = self.setting(derivation)
        then = [say("Then")] if setting and isinstance(statement[0], Chain) else []
        self.out.argument((*setting, *then, *statement), facts, opening)
        self.proof(derivation)
        self.out.blocks.append(EndOfProof())
        for claim in derivation.claims:
            if lemma:
                self.lemmas.append(
                    Lemma(name_and_title(lemma)[0], Citation(name_and_title(lemma)[1], label), claim)
                )
            else:
                self.results.append(Result(Citation(f"Result {number}", label), claim))

    def proof(self, derivation: Derivation) -> None:
        for place, stage in enumerate(derivation.proof):
            self.out.argument(*stage, None if place else Paragraph((PROOF,)))

    def setting(self, derivation: Derivation) -> Argument:
        """The hypotheses of a result."""
        setting = hypotheses_of(derivation)
        repeated, self._last_hypotheses = setting == self._last_hypotheses, setting
        return (say("Keep the hypotheses of the last result."),) if repeated and len(setting) > 1 else setting


def _is_just(result: Term, side: Term, context: Context) -> bool:
    """Whether the side is a lemma's result, at most with the given moments put in."""
    steps = simplifier.steps(result, simplifier.MOMENT_VALUES, context)
    return forms.key(side) in {forms.key(term) for term in (result, *(step[-1].term for step in steps))}


def _on_sizes(step: Checked) -> bool:
    return step.decision is not None and step.decision.verdict == "conditional"


def _message(step: Step) -> str:
    return f"{step.path}:{step.line}:{step.column}: {step.verdict}: {step.reason}"

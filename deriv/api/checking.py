"""`deriv.check`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from deriv.api.written import declarations_of, document_of, is_written
from deriv.errors import InputError
from deriv.judge.decide import decide
from deriv.judge.decision import Decision
from deriv.page.entries import Checked, Page, Place
from deriv.page.steps import Steps
from deriv.printing.latex import PLAIN, latex
from deriv.reading.document import Document
from deriv.report import data, text
from deriv.report.accounting import unaccounted
from deriv.results import FileReport, Passage, Step, exit_status
from deriv.session import outline
from deriv.session.pages import judged
from deriv.session.watchdog import limited


class Report:
    """The verdicts on a page. It is true only if it is `proved`, so `assert deriv.check(...)` is safe."""

    def __init__(self, page: Page, document: Document | None = None) -> None:
        self._page, self._document = page, document
        passed_over = unaccounted(document, page.steps) if document else ()
        self._plain = [FileReport(page.path, page.steps, (*page.remarks, *passed_over))]

    @property
    def steps(self) -> tuple[Step, ...]:
        return self._plain[0].steps

    @property
    def ok(self) -> bool:
        """No step is refuted or ill-formed."""
        return exit_status(self._plain) == 0

    @property
    def proved(self) -> bool:
        """There is a claim, and every step is proved or a definition."""
        return exit_status(self._plain, strict=True) == 0 and any(s.verdict == "proved" for s in self.steps)

    def render(self, format: str = "text") -> str:
        """The report as `deriv check` writes it: "text", "json" or "html"."""
        if format == "html":
            from deriv.report import html

            return html.render([self._outlined()])
        if format not in ("text", "json"):
            raise InputError(f"the format is text, json or html, not {format!r}")
        return text.render(self._plain) if format == "text" else data.render(self._plain)

    def _outlined(self) -> FileReport:
        page, steps = self._page, self.steps
        if self._document:
            passages = outline.passages(self._document, steps)
        else:
            passages = (Passage("display", steps[0].reading or "", (0,)),)
        return replace(self._plain[0], passages=passages, proofs=outline.proofs(page))

    def __bool__(self) -> bool:
        return self.proved

    def __repr__(self) -> str:
        return self.render().rstrip()

    def _repr_html_(self) -> str:
        from deriv.report import html

        return html.fragment([self._outlined()])


def check(source: Any, assumptions: Any = None) -> Report:
    """Give each step a verdict.

    `source` is LaTeX or Markdown, a file's path, or a SymPy claim: `Eq(lhs, rhs)`, `(lhs, rhs)` or an
    inequality. `assumptions` are declarations for text, and `Q` predicates for SymPy.
    """
    if not is_written(source):
        return Report(symbolic_page(source, assumptions))
    document = document_of(source)
    return Report(judged(document, declarations_of(assumptions)), document)


def symbolic_page(source: Any, assumptions: Any) -> Page:
    """A page whose one step is a SymPy claim."""
    from deriv.api.symbolic import Translator

    translator = Translator()
    claim = translator.claim(source, assumptions)
    decision = limited(lambda: decide(claim), lambda reason: Decision("undecided", reason))
    if decision.counterexample and (unused := translator.overlooked(decision.counterexample)):
        decision = Decision("undecided", f"it fails in general, and deriv cannot use {unused}")
    place, lhs, rhs = Place("<claim>", 1), latex(claim.lhs), latex(claim.rhs)
    invertible = [] if decision.verdict == "ill-formed" else decision.assumed_invertible
    step = Step(
        *(place.path, 1, 1, None, lhs, claim.relation, rhs, decision.verdict, decision.reason),
        conditions=(*decision.conditions, *(f"{latex(term)} is invertible" for term in invertible)),
        reading=" ".join([lhs, claim.relation.replace(">=", r"\geq"), rhs]),
        **(Steps(PLAIN, False).example(decision.counterexample) if decision.counterexample else {}),
    )
    return Page(place.path, (Checked(place, step, claim, decision, 0),), PLAIN)

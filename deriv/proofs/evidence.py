"""The numerical cross-check of an estimator's code, as it is shown in the notes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from deriv.page.entries import Emit
from deriv.printing.latex import latex
from deriv.proofs.document import Block, Inline, Math, Paragraph, Plot, Styled, Table

if TYPE_CHECKING:
    from deriv.terms.tree import Term
    from numeric.module import Module
    from numeric.report import Check


def described(entry: Emit, module: Module) -> list[Block]:
    """For a module with this one function."""
    report, curve = module.reports[0], module.error_curve(entry.name)
    words: list[Inline] = [
        Styled("Code.", "bold"),
        " The function ",
        Styled(entry.name, "code"),
        " computes ",
    ]
    words += [*_listed(entry.results), *([" from ", *_listed(entry.arguments)] if entry.arguments else [])]
    words.append(". Its text was run against these references.")
    blocks: list[Block] = [
        Paragraph(tuple(words), opens_result=True),
        Table(("check", "worst", "limit"), tuple(map(_row, report.checks))),
    ]
    if curve and len(curve.counts) > 1 and min((*curve.predicted, *curve.simulated)) > 0:
        blocks.append(
            Paragraph(
                (
                    "The plot sets the predicted error beside a simulation, on one example as measurements are added.",
                )
            )
        )
        blocks.append(Plot(curve.letter, tuple(curve.counts), tuple(curve.predicted), tuple(curve.simulated)))
    return blocks


def _listed(terms: Sequence[Term]) -> list[Inline]:
    separators = ["", *[", "] * (len(terms) - 2), " and "]
    return [
        piece
        for before, term in zip(separators, terms, strict=False)
        for piece in (before, Math(latex(term)))
    ]


def _row(check: Check) -> tuple[str, ...]:
    if check.kind == "simulation":
        return check.title, f"{check.worst:.1f} standard errors", f"{check.limit:.0f}"
    return check.title, f"{check.worst:.0e} relative" if check.worst else "exact", f"{check.limit:.0e}"

"""The numerical cross-check of an estimator's code, as it is shown in the notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from deriv.handouts.document import Block, Inline, Math, Paragraph, Plot, Styled, Table
from deriv.page.entries import Emit
from deriv.printing.latex import latex

if TYPE_CHECKING:
    from deriv.numeric.module import Module
    from deriv.numeric.report import Check
    from deriv.terms.tree import Term


def described(entry: Emit, module: Module, plotted: bool) -> list[Block]:
    """For a module with this one function."""
    curve = module.error_curve(entry.name) if plotted else None
    words: list[Inline] = [Styled("Code.", "bold"), " The function ", Styled(entry.name, "code")]
    words += [" computes ", *_listed(entry.results)]
    words += [" from ", *_listed(entry.arguments)] if entry.arguments else []
    words.append(". It passed these checks.")
    table = Table(("check", "worst", "limit"), tuple(map(_row, module.reports[0].checks)))
    if not curve or len(curve.counts) < 2 or min((*curve.predicted, *curve.simulated)) <= 0:
        return [Paragraph(tuple(words), opens_result=True), table]
    words.append(" The plot follows one example as measurements are added.")
    plot = Plot(curve.letter, tuple(curve.counts), tuple(curve.predicted), tuple(curve.simulated))
    return [Paragraph(tuple(words), opens_result=True), table, plot]


def _listed(terms: Sequence[Term]) -> list[Inline]:
    separators = ["", *[", "] * (len(terms) - 2), " and "]
    return [
        piece
        for before, term in zip(separators, terms, strict=False)
        for piece in (before, Math(latex(term)))
    ]


def _row(check: Check) -> tuple[str, ...]:
    if check.kind == "simulation":
        # The title ends in the name that the covariance has in the code, which the notes do not use.
        title = re.sub(r"(?<=error covariance) \w+$", "", check.title)
        return title, f"{check.worst:.1f} standard errors", f"{check.limit:.0f}"
    return check.title, f"{check.worst:.0e} relative" if check.worst else "exact", f"{check.limit:.0e}"

"""An equation that says what the one before it says: their differences of sides are proportional.

Nothing has to be solved for that, so it also covers rows with gradients, sums and moments, as in
"set the derivative to zero".
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from deriv.notation.syntax import ZERO, Node, contains, names, num, sym
from deriv.page import explanations
from deriv.page.beliefs import FAULTY, GUESSED, Premise
from deriv.page.context import Finding
from deriv.page.edits import Edit, edits
from deriv.page.inquiry import Inquiry
from deriv.page.mending import explained, fitted
from deriv.page.readings import Setting
from deriv.page.roles import equation_before, is_supposed, symbols_of
from deriv.page.screens import small_ratio
from deriv.page.slips import MARKS_ONLY, refuted
from deriv.shapes.typed import Statement
from deriv.terms.sizes import SCALAR

_MAX_EDITS = 30


def _difference(lhs: Node, rhs: Node) -> Node:
    return lhs if rhs == ZERO else rhs if lhs == ZERO else Node("add", [lhs, Node("neg", [rhs])])


def _between(inquiry: Inquiry, before: Node, now: Node) -> Inquiry:
    link = inquiry.link._replace(lhs=before, rhs=now, chain=(before,), is_first=False)
    return Inquiry(inquiry.context, link)


def _comparisons(inquiry: Inquiry, before: Node, now: Node) -> Iterator[tuple[Inquiry, Setting]]:
    """The earlier difference, perhaps transposed or cleared of a denominator, with a reading of both."""
    for form in (before, Node("transpose", [before])):
        pair = _between(inquiry, form, now)
        for base in dict.fromkeys((pair.shallow, pair.held_fixed)):
            left, right = pair.closure(base)
            if not symbols_of(right) <= symbols_of(left):
                continue
            if (setting := explanations.generous(pair, base, with_moments=False)) is None:
                continue
            yield pair, setting
            reading = pair.reading(base)
            terms = reading.symbols.items() if reading else ()
            lost = [
                n.data
                for n, t in terms
                if n.kind == "sym" and t.shape == SCALAR and n.data not in names(right)
            ]
            for weight in [sym(lost[0]), Node("power", [sym(lost[0]), num(2)])] if len(lost) == 1 else ():
                yield _between(inquiry, Node("mul", [weight, form]), now), setting


def _scaled(pair: Inquiry, setting: Setting, now: Node) -> Finding | None:
    """The verdict on `now` as a multiple of the earlier difference, if one instance suggests which."""
    claim = fitted(pair.claims_under(setting), now)
    if claim is None or (ratio := small_ratio(claim)) is None:
        return None
    sides = zip((ratio.denominator, ratio.numerator), (pair.link.lhs, now), strict=True)
    scaled = _between(pair, *(side if k == 1 else Node("mul", [num(k), side]) for k, side in sides))
    return scaled.attempt(setting)


def consequence(inquiry: Inquiry) -> Finding | None:
    link = inquiry.link
    if (previous := equation_before(inquiry.context, link)) is None or len(names(*inquiry.roots)) < 2:
        return None
    before, now = _difference(*previous.statement.nodes), _difference(link.lhs, link.rhs)
    comparisons = []
    for pair, setting in _comparisons(inquiry, before, now):
        comparisons.append((pair, setting))
        if (finding := _scaled(pair, setting, now)) is not None:
            return _given(finding, previous)
    if (
        not contains(before, "grad")
        or contains(now, "grad")
        or is_supposed(link)
        or previous.origin == FAULTY
    ):
        return None
    for pair, setting in comparisons[:2]:
        for edit in islice(edits(before, now, kinds=(*MARKS_ONLY, "number")), _MAX_EDITS):
            if _scaled(pair, setting, edit.applied(now)) is not None:
                return _slip(inquiry, previous, edit, edit.applied(now))
    return None


def _given(finding: Finding, previous: Premise) -> Finding:
    conditions = (previous.text, *finding.conditions)
    if previous.origin in (FAULTY, GUESSED) and finding.verdict != "conditional":
        finding = replace(finding, verdict="conditional", reason=f"it holds if {previous.text}")
    return replace(finding, conditions=conditions)


def _slip(inquiry: Inquiry, previous: Premise, edit: Edit, mended: Node) -> Finding | None:
    """The mended row stands in for the gradient, since instances can be drawn that meet it."""
    finding = refuted(
        inquiry, inquiry.shallow.plus(previous._replace(statement=Statement("=", (mended, ZERO))))
    )
    return finding and replace(
        finding,
        reason=explained(edit, inquiry.link.right),
        culprit=edit.subject,
        notes=(*finding.notes, f"it is read as following from {previous.text}"),
    )

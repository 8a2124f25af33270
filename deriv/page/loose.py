"""The verdict on a step that claims less than equality."""

from __future__ import annotations

from dataclasses import replace

from deriv.page import explanations
from deriv.page.context import Context, Finding, Link
from deriv.page.inquiry import Inquiry
from deriv.page.looseness import Looseness, between, extreme, loosenesses
from deriv.page.slips import SAME_PARTS, refuted_by_edit

PROPORTIONAL = "proportional"


def under_extremes(context: Context, link: Link) -> tuple[Link, list[Looseness]] | None:
    """The step between the costs, if both sides minimise over the same symbols, and how those may differ."""
    left, right = (extreme(side, context.lexicon) for side in (link.lhs, link.rhs))
    if left is None or right is None or (left.is_place, left.variables) != (right.is_place, right.variables):
        return None
    if not left.is_place and left.is_maximum != right.is_maximum:
        return None
    inside = link._replace(lhs=left.body, rhs=right.body, chain=(left.body,), is_inside=True)
    return inside, between(left, right) if left.is_place else []


def verdict(context: Context, link: Link) -> Finding | None:
    """None if the step is not loose, or holds in no loose sense and has no slip that is plain."""
    ways: list[Looseness | None]
    if (costs := under_extremes(context, link)) is not None:
        link, ways = costs[0], [*costs[1]] or [None]
    else:
        ways = [*loosenesses(link.lhs, link.rhs, link.relation == PROPORTIONAL, link.arguments)]
        link = link._replace(relation="=")
    named = [Inquiry(context, link._replace(looseness=w)) for w in ways if w is None or not w.is_guess]
    for inquiry in named:
        if (finding := _upheld(inquiry)) is not None:
            return finding
    if named and (finding := _slip(named[0], SAME_PARTS)) is not None:
        return finding
    guessed = [Inquiry(context, link._replace(looseness=w)) for w in ways if w is not None and w.is_guess]
    if finding := next(filter(None, (inquiry.upheld(briefly=True) for inquiry in guessed)), None):
        return finding
    # Where the page names no variable, only a wrong sign is evidence enough.
    return None if named else next(filter(None, (_slip(inquiry, ("sign",)) for inquiry in guessed[:2])), None)


def _slip(inquiry: Inquiry, kinds: tuple[str, ...]) -> Finding | None:
    finding = refuted_by_edit(inquiry, [base for base, _ in inquiry.bases()], kinds)
    way = inquiry.link.looseness
    return finding and replace(finding, notes=(*finding.notes, *([way.text] if way else [])))


def _upheld(inquiry: Inquiry) -> Finding | None:
    return (
        inquiry.upheld(briefly=True)
        or explanations.with_usual_symmetries(inquiry)
        or explanations.with_usual_hypotheses(inquiry)
    )

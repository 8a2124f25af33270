"""When a step with undeclared symbols is ill-formed, and the edit that makes its shapes fit."""

from __future__ import annotations

from functools import partial

from deriv.judge.decide import inconsistency
from deriv.notation.syntax import MOMENTS, Node, Unreadable, contains, names, nodes
from deriv.page import manners
from deriv.page.beliefs import CONVENTION, GUESSED, Premise
from deriv.page.candidates import BARE
from deriv.page.context import Finding
from deriv.page.conventions import looks_like_covariance
from deriv.page.declared import AFTER_MISFIT
from deriv.page.differences import cancelled
from deriv.page.edits import edits
from deriv.page.inquiry import Inquiry
from deriv.page.mending import fitted, mend, with_mend
from deriv.page.readings import Setting
from deriv.page.slips import is_far_fetched, opaque_difference, without_conditions
from deriv.shapes.typed import Misfit, Statement
from deriv.terms.claims import Claim, Fact


def indefinite_covariance(inquiry: Inquiry) -> Finding | None:
    """A matrix of numbers that is given as a covariance, and that no random vector can have."""
    link = inquiry.link
    spread = next((side for side in link.chain if side.kind == "var" and side.args[0].kind == "sym"), None)
    if spread is None or link.relation != "=" or link.rhs.kind != "block" or names(link.rhs):
        return None
    claim = fitted(lambda rhs: inquiry.reader.step(spread, "=", rhs, BARE).claim, link.rhs)
    reason = claim and inconsistency([Fact("=", (claim.lhs, claim.rhs))])
    return Finding("ill-formed", reason) if reason else None


def ill_formed(inquiry: Inquiry, is_defined: bool = False) -> Finding | None:
    """Shapes that never fit, or only if small letters are matrices, or not as the page states them."""
    link = inquiry.link
    if (
        inquiry.is_doubtful
        or inquiry.has_two_spellings
        or any(contains(side, "grad") for side in inquiry.roots)
    ):
        return None
    # A symbol takes the shape of its definition, whatever its type suggests.
    lhs = link.rhs if is_defined and not _is_stated(inquiry, link.lhs) else link.lhs
    stems = [name.stem for name in names(*inquiry.roots)]
    is_binding = inquiry.context.beliefs.misfitting.isdisjoint(stems) and not _precedes_its_sample(inquiry)
    stricter = [manners.SMALL_VECTORS, *[manners.AS_STATED] * is_binding]
    for setting in (BARE, *map(BARE.read, stricter)):
        try:
            inquiry.reader.step(lhs, inquiry.relation, link.rhs, setting)
        except Unreadable:
            return None
        except Misfit as misfit:
            return _misfit(inquiry, setting, misfit)
    return None


def _precedes_its_sample(inquiry: Inquiry) -> bool:
    """A random vector often lends its letter to the matrix of its samples, whose shape is stated later."""
    position = inquiry.link.block.position
    averaged = names(*(node for node in nodes(*inquiry.roots) if node.kind in MOMENTS))
    stated = (inquiry.context.hints.shape(name, position) for name in averaged)
    return any(pair is not None and pair[0].position > position for pair in stated)


def misfit_of_values(inquiry: Inquiry) -> Finding | None:
    """Shapes that fit only until the symbols are given their values, and a transpose that mends the step."""
    link, setting = inquiry.link, inquiry.widest
    if inquiry.relation != "=" or inquiry.reading(setting) is not None or inquiry.reading(BARE) is None:
        return None
    is_stale = any(
        v.is_doubtful or (v.part != link.block.part and v.origin != CONVENTION) for v in setting.values
    )
    if is_stale or inquiry.is_doubtful or not _fits(inquiry, link.lhs, setting):
        return None

    found = mend(inquiry.context, link, inquiry.claims_under(setting), ("transpose",))
    if found is None or is_far_fetched(link, found.edit):
        return None
    said = tuple(value.text for value in setting.values if value.text)
    return with_mend(Finding("ill-formed", "its shapes do not fit", conditions=said), link, found)


def _misfit(inquiry: Inquiry, setting: Setting, misfit: Misfit) -> Finding | None:
    link = inquiry.link
    is_guess = manners.SMALL_VECTORS in setting.manners
    if not _fits(inquiry, link.lhs, setting) and (is_guess or not link.is_first):
        is_reported = not inquiry.context.beliefs.misfitting.isdisjoint([n.stem for n in names(link.lhs)])
        return Finding("undecided", AFTER_MISFIT) if is_reported and not link.is_first else None

    def claim_for(rhs: Node, base: Setting = BARE) -> Claim:
        return inquiry.reader.step(
            link.lhs, inquiry.relation, rhs, base._replace(manners=setting.manners)
        ).claim

    finding = Finding("ill-formed", misfit.reason, culprit=misfit.node)
    for base in dict.fromkeys((inquiry.shallow, inquiry.deep)) if opaque_difference(inquiry) is None else ():
        base = _with_symmetric_covariances(inquiry, base)
        found = mend(inquiry.context, link, partial(claim_for, base=base))
        if found is not None and not is_far_fetched(link, found.edit):
            return with_mend(finding, link, found)
    if is_guess or any(contains(side, "opaque", "call") for side in cancelled(*without_conditions(link))):
        return None
    if setting != BARE and _is_stated(inquiry, link.rhs):
        return finding
    marks = edits(link.lhs, link.rhs, kinds=("transpose",))
    is_one_mark = misfit.node is not None and any(fitted(claim_for, edit.applied(link.rhs)) for edit in marks)
    return finding if is_one_mark else None


def _with_symmetric_covariances(inquiry: Inquiry, base: Setting) -> Setting:
    """For a step that has no reading, so that only the letters tell: a covariance is what is inverted."""
    inverted = (node.args[0] for node in nodes(*inquiry.roots) if node.kind == "inverse")
    defined = {value.target for value in base.values}
    matrices = [n for n in dict.fromkeys(inverted) if n.kind == "sym" and looks_like_covariance(n.data)]
    return base.plus(
        *(Premise(Statement("symmetric", (n,)), GUESSED, "") for n in matrices if n not in defined)
    )


def _fits(inquiry: Inquiry, side: Node, setting: Setting) -> bool:
    return fitted(lambda node: inquiry.reader.step(node, "=", node, setting).claim, side) is not None


def _is_stated(inquiry: Inquiry, side: Node) -> bool:
    """Whether this part of the page gives the shape of every symbol in the side."""
    context, block = inquiry.context, inquiry.link.block
    stated = [context.hints.shape(name, block.position) for name in names(side)]
    return all(pair is not None and pair[0].part == block.part for pair in stated)

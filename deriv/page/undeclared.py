"""The verdict on a step with undeclared symbols: an identity, a definition, a condition, or a slip."""

from __future__ import annotations

from dataclasses import replace

from deriv.notation.syntax import (
    MOMENTS,
    Node,
    Unreadable,
    contains,
    names,
    nodes,
)
from deriv.page import explanations, loose
from deriv.page.beliefs import DECLARED
from deriv.page.candidates import BARE
from deriv.page.consequences import consequence
from deriv.page.context import Context, Finding, Link, sets_counter
from deriv.page.declared import AFTER_MISFIT, PAST_MISFIT
from deriv.page.differences import differences
from deriv.page.inquiry import Inquiry
from deriv.page.looseness import is_some_constant
from deriv.page.misfits import ill_formed, indefinite_covariance, misfit_of_values
from deriv.page.readings import is_target
from deriv.page.recording import record
from deriv.page.rectangles import misplaced_transpose, needs_square
from deriv.page.roles import (
    equates_all_to_a_constant,
    implicit_value,
    is_concluded,
    is_constant,
    is_supposed,
    named_side,
    reads_as_claim,
)
from deriv.page.slips import (
    MARKS_ONLY,
    faulty_copy,
    faulty_implication,
    is_self_contained,
    opaque_difference,
    refuted,
    refuted_by_edit,
)
from deriv.results import ALARMS


def check(context: Context, link: Link) -> Finding:
    """The verdict. What the step says is recorded for the steps after it."""
    finding = context.recall(_search, context, link)
    for value in finding.learned:
        context.beliefs.add(value._replace(position=link.block.position, part=link.block.part))
    record(context, link, finding)
    return finding


def proportion(context: Context, link: Link) -> Finding:
    if link.is_first and is_target(link.lhs):
        return Finding("definition", f"it gives `{link.left.text}` up to a factor")
    reason = "its sides were not found to differ by a constant factor alone"
    return loose.verdict(context, link) or Finding("undecided", reason)


def _search(context: Context, link: Link) -> Finding:
    inquiry = Inquiry(context, link)
    finding = misplaced_transpose(inquiry) or _verdict(inquiry)
    if finding.verdict not in ("proved", "tested") and needs_square(inquiry):
        finding = Finding("undecided", AFTER_MISFIT)
    if finding.reason == AFTER_MISFIT and len(link.chain) > 1:
        across = Inquiry(context, link._replace(lhs=link.chain[-2])).upheld()
        return finding if across is None else replace(across, notes=(*across.notes, PAST_MISFIT))
    return finding


def _verdict(inquiry: Inquiry) -> Finding:
    context, link = inquiry.context, inquiry.link
    if link.is_first and sets_counter(link.lhs, link.rhs):
        return Finding("definition", "it sets an index or a size")
    if link.lhs.kind == link.rhs.kind == "tuple" and len(link.lhs.args) == len(link.rhs.args):
        return _each_item(context, link)
    if (finding := indefinite_covariance(inquiry)) is not None:
        return finding
    named = named_side(context, link)
    is_assignment = named is link.lhs and (link.relation != "=" or named in nodes(link.rhs))
    is_short = (link.is_first and not link.block.formula.display) or "sym" in (link.lhs.kind, link.rhs.kind)
    if inquiry.relation != "=" and is_short and is_constant(link.lhs) != is_constant(link.rhs):
        return _hypothesis(link)
    if named is None or (link.relation == "=" and _may_be_known(inquiry, named)):
        finding = inquiry.upheld(briefly=link.is_first and not link.line.implied)
        if finding is not None and (named is None or finding.verdict != "conditional"):
            return finding
    is_unnamed = named is None or named.kind == "opaque"
    if is_unnamed and inquiry.relation == "=" and (finding := loose.verdict(context, link)) is not None:
        return finding
    if named is not None and named.kind != "opaque":
        return _definition(inquiry, named, is_assignment)
    if named is None and (finding := consequence(inquiry)) is not None:
        return finding
    if named is None and reads_as_claim(inquiry):
        finding = _claim(inquiry)
        if finding.verdict == "refuted" and equates_all_to_a_constant(context, link):
            return _hypothesis(link)
        return (finding.verdict == "refuted" and explanations.up_to_a_factor(inquiry)) or finding
    if (token := opaque_difference(inquiry)) is not None:
        return Finding("unread", f"`{token}` is not read", is_hypothesis=True)
    is_written_out = names(link.rhs)[1:] and not contains(link.lhs, "call", "opaque")
    if is_written_out and any(map(is_some_constant, nodes(link.rhs))):
        return Finding("undecided", "its sides were not found to differ by a constant alone")
    return _condition(inquiry)


def _may_be_known(inquiry: Inquiry, named: Node) -> bool:
    """Whether what looks like a definition could follow from what came before."""
    link, reader = inquiry.link, inquiry.reader
    if reader.options(named) or reader.customary(named, ()) or is_concluded(link):
        return True
    return any(e.position >= link.block.position - 2 or e.origin == DECLARED for e in inquiry.equations)


def _condition(inquiry: Inquiry) -> Finding:
    """An equation that could well be a hypothesis is taken for one, unless it is plainly meant to follow."""
    link, finding = inquiry.link, None
    if link.is_first and link.relation == "=" and not is_supposed(link):
        if contains(link.lhs, *MOMENTS) and not is_constant(link.rhs):
            bases = [inquiry.deep] if inquiry.deep.values and len(names(link.rhs)) > 1 else []
            finding = refuted_by_edit(inquiry, bases, MARKS_ONLY) or explanations.with_usual_hypotheses(
                inquiry
            )
        elif len(names(*inquiry.roots)) > 1:
            finding = explanations.with_any_symmetry(inquiry)
        finding = finding or _substituted_within(inquiry)
    return finding or ill_formed(inquiry) or faulty_implication(inquiry) or _hypothesis(link)


def _substituted_within(inquiry: Inquiry) -> Finding | None:
    """Sides that differ only where a symbol is written out, as in `E[b] = E[A y]`, tell its value."""
    link = inquiry.link
    pairs = differences(link.lhs, link.rhs)
    is_within = link.lhs.kind == link.rhs.kind and link.lhs.kind in (*MOMENTS, "grad", "norm", "trace")
    is_written_out = all(old.kind == "sym" and len(names(new)) > 1 for old, new in pairs)
    return _substituted(inquiry) if is_within and is_written_out else None


def _each_item(context: Context, link: Link) -> Finding:
    findings = []
    for lhs, rhs in zip(link.lhs.args, link.rhs.args, strict=True):
        findings.append(check(context, link._replace(lhs=lhs, rhs=rhs, chain=(lhs,))))
    order = (*ALARMS, "unread", "undecided", "conditional", "tested", "proved", "definition")
    return replace(
        min(findings, key=lambda finding: order.index(finding.verdict)), suggestion=None, learned=()
    )


def _hypothesis(link: Link) -> Finding:
    if (implicit := implicit_value(link)) is not None:
        return Finding("definition", f"it gives a value to `{implicit[0].data}`")
    what = "a condition" if link.relation == "=" else "a hypothesis"
    return Finding("definition", f"it is taken as {what}")


def _definition(inquiry: Inquiry, named: Node, is_assignment: bool) -> Finding:
    link = inquiry.link
    text = link.left.text if named is link.lhs else link.right.text
    earlier = [value for value in inquiry.context.beliefs.exact(named) if value.part == link.block.part]
    if named is link.lhs and not is_assignment:
        finding = (
            ill_formed(inquiry, is_defined=True)
            or faulty_implication(inquiry)
            or (faulty_copy(inquiry, earlier[0]) if earlier else None)
        )
        if finding is not None:
            return finding
    verb = "gives a new value to" if earlier or is_assignment else "defines"
    return Finding("definition", f"it {verb} `{text}`")


def _claim(inquiry: Inquiry) -> Finding:
    """The explanations of a step that does not hold as it stands, from the likeliest down."""
    link = inquiry.link
    bases = [base for base, _ in inquiry.bases()] if inquiry.relation == "=" else []
    finding = (
        explanations.with_usual_symmetries(inquiry)
        or explanations.with_symmetric_parts(inquiry)
        or explanations.with_zero_mean(inquiry)
        or refuted_by_edit(
            inquiry,
            bases,
            MARKS_ONLY * (contains(link.lhs, *MOMENTS) and not contains(link.lhs, "grad")) or ("sign",),
        )
        or (ill_formed(inquiry) if inquiry.reading(BARE) is None else None)
        or explanations.with_usual_hypotheses(inquiry)
        or _substituted(inquiry)
        or ill_formed(inquiry)
    )
    if finding is None and (token := opaque_difference(inquiry)) is not None:
        return Finding("unread", f"`{token}` is not read, and the step depends on it")
    finding = (
        finding
        or refuted_by_edit(inquiry, bases)
        or refuted_by_edit(inquiry, bases, (*MARKS_ONLY, "square"), with_moments=True)
        or explanations.with_any_symmetry(inquiry)
        or explanations.with_vanishing_terms(inquiry)
        or _without_edit(inquiry)
        or misfit_of_values(inquiry)
    )
    if finding is not None or link.is_first:
        return finding or faulty_implication(inquiry) or _unconfirmed(inquiry)
    substituted = explanations.with_substitution(inquiry, reusing=True)
    return _undecided(inquiry) if substituted is None else substituted[0]


def _unconfirmed(inquiry: Inquiry) -> Finding:
    """A first equation that works an operator out is no condition, though later steps may build on it."""
    link = inquiry.link
    is_worked_out = link.lhs.kind in ("grad", *MOMENTS, "inverse", "pinv", "transpose", "trace", "det")
    if not is_worked_out or inquiry.relation != "=" or implicit_value(link) or is_target(link.rhs):
        return _hypothesis(link)
    return replace(_undecided(inquiry), is_hypothesis=True)


def _without_edit(inquiry: Inquiry) -> Finding | None:
    if not is_self_contained(inquiry):
        return None
    return explanations.with_unspoken_relation(inquiry) or refuted(inquiry, inquiry.widest)


def _substituted(inquiry: Inquiry) -> Finding | None:
    """A symbol that the step introduces keeps its value for the steps after it."""
    if (substituted := explanations.with_substitution(inquiry)) is None:
        return None
    return replace(
        substituted[0], learned=tuple(v for v in substituted[1] if v.target.kind == "sym" and names(v.body))
    )


def _undecided(inquiry: Inquiry) -> Finding:
    reading = inquiry.reading(BARE)
    if isinstance(inquiry.problem, Unreadable):
        return Finding("unread", inquiry.problem.reason)
    if reading is None:
        return Finding("undecided", f"no shapes were found that fit it: {inquiry.problem}")
    reason = "it does not follow from what was read so far, and may rest on a fact that is stated in words"
    if inquiry.test(BARE) is None:
        reason = "it can be neither tested nor proved as it is read"
    elif inquiry.is_out_of_budget:
        reason = "no reading that holds was found within the budget of readings for one step"
    return Finding("undecided", reason, reading.claim, notes=inquiry.notes(reading))

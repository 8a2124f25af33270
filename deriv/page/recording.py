"""What the steps after it may take from a step with undeclared symbols."""

from __future__ import annotations

import re

from deriv.notation.syntax import (
    MOMENTS,
    ZERO,
    Node,
    contains,
    integer,
    names,
    nodes,
    sym,
)
from deriv.notation.vocabulary import DOTS
from deriv.page.beliefs import DEFINED, FAULTY, GUESSED, STATED, Premise, Value, is_probability
from deriv.page.context import Context, Finding, Link, sets_counter
from deriv.page.declared import oriented
from deriv.page.differences import transposed_parts
from deriv.page.readings import is_target
from deriv.page.roles import implicit_value, is_constant, is_denied, named_side
from deriv.results import ALARMS
from deriv.shapes.typed import Statement

_QUANTITIES = {  # that a chain may start with, and what a report calls each
    **{"expect": "the expectation", "var": "the variance", "cov": "the covariance", "grad": "the gradient"},
    **{"entry": "the entry", "bars": "the left side", "det": "the determinant", "log": "the logarithm"},
}
_GOAL = re.compile(r"(?<!can )(?<!may )\b(show|prove|verify|claim) that\W*$")


def record(context: Context, link: Link, finding: Finding) -> None:
    if link.is_first and (is_denied(link) or sets_counter(link.lhs, link.rhs)):
        return
    if finding.verdict == "ill-formed":
        context.beliefs.misfitting.update(name.stem for name in names(link.rhs))
    is_stated = finding.verdict == "definition" or finding.is_hypothesis
    if link.relation not in ("=", ":=", "=:", "<-"):
        smaller = link.rhs if link.relation in (">", ">=") else link.lhs
        if finding.verdict == "definition" and smaller == ZERO:
            text = f"{link.left.text} {link.sign.text} {link.right.text}"
            context.beliefs.premises.append(_premise(link, oriented(link.lhs, link.relation, link.rhs), text))
        return
    carries_slip = any(
        v.origin == FAULTY and v.body == link.lhs for v in context.beliefs.exact(link.chain[0])
    )
    origin = FAULTY if finding.verdict in ALARMS or carries_slip else DEFINED if is_stated else STATED
    if origin != FAULTY and finding.verdict not in ("proved", "tested") and _is_goal(link):
        origin = GUESSED  # what is still to be shown proves nothing
    if finding.verdict == "undecided" and link.is_first:
        origin = GUESSED  # nor does a claim that could not be confirmed
    named = named_side(context, link) if is_stated else None
    if named is link.rhs:
        _add_value(context, link, link.rhs, link.lhs, origin)
        if link.lhs.kind == "var":
            statement = Statement("positive semidefinite", (link.rhs,))
            context.beliefs.premises.append(_premise(link, statement, f"{link.right.text} is a covariance"))
        return
    _record_values(context, link, finding, origin, named is link.lhs)
    if link.line.implied or (named is None and not (finding.verdict == "proved" and not finding.conditions)):
        _record_equation(context, link, finding, origin)


def _is_goal(link: Link) -> bool:
    """Whether the page sets out to show this formula, and not something about it."""
    return bool(_GOAL.search(link.block.before)) and not link.block.after.startswith(("is ", "are ", "has "))


def _premise(link: Link, statement: Statement, text: str) -> Premise:
    return Premise(statement, STATED, text, link.block.position, link.block.part)


def _add_value(
    context: Context, link: Link, target: Node, body: Node, origin: str, is_abbreviation: bool = False
) -> None:
    if target in nodes(body) or sets_counter(target, body):
        return
    if body.kind == "opaque" and body.data.token in DOTS and body.words[0].text in ("(", "["):
        return  # a list with dots only names the entries
    block = link.block
    called = target.data if target.kind in ("sym", "call") else _QUANTITIES.get(target.kind, "the left side")
    text = f"{called} is as on line {link.number}"
    is_doubtful = bool((link.left if body is link.lhs else link.right).doubts)
    is_passing = not block.formula.display and is_constant(link.rhs)
    # A special case such as b = 0 is a hypothesis of the steps that use it, and they must say so.
    origin = STATED if origin == DEFINED and is_constant(body) else origin
    value = Value(target, body, origin, text, block.position, block.part, is_passing, is_doubtful)
    context.beliefs.add(value._replace(is_abbreviation=is_abbreviation))
    if target.kind == "call" and not is_probability(target) and all(arg.kind == "sym" for arg in target.args):
        _add_value(context, link, sym(target.data), body, origin, is_abbreviation=True)


def _record_values(context: Context, link: Link, finding: Finding, origin: str, names_left: bool) -> None:
    """Each side of a chain is one more form of the quantity at its head."""
    head = link.chain[0]
    if names_left and link.lhs.kind == "sym" and link.lhs in nodes(link.rhs):
        context.beliefs.forget(link.lhs.data)
    if names_left and head is not link.lhs:
        _add_value(context, link, link.lhs, link.rhs, origin)
    implicit = implicit_value(link._replace(lhs=head, is_first=True))
    # Where the symbol has a definition of its own, this is only a claim about it.
    if implicit and not any(v.origin == DEFINED for v in context.beliefs.exact(implicit[0])):
        _add_value(context, link, *implicit, STATED if origin == DEFINED else origin)
    is_quantity = (
        is_target(head) or head.kind in _QUANTITIES or (head.kind == "power" and integer(head.args[1]))
    )
    if is_quantity and not (finding.verdict in ("proved", "tested") and link.rhs.kind == "sym"):
        _add_value(context, link, head, link.rhs, origin)


def _record_equation(context: Context, link: Link, finding: Finding, origin: str) -> None:
    head = link.chain[0]
    if not (link.is_first or finding.verdict == "definition" or is_constant(head)):
        return
    if link.is_first and is_target(head) and not link.line.implied and head not in nodes(link.rhs):
        return
    lhs = head if is_constant(head) else link.lhs
    premise = _premise(link, Statement("=", (lhs, link.rhs)), f"the equation on line {link.number}")
    premise = premise._replace(origin=origin) if origin in (FAULTY, GUESSED) else premise
    if lhs.kind in MOMENTS and not contains(link.rhs, *MOMENTS):
        context.beliefs.premises.append(premise)
    elif len(names(lhs)) == 1 and (parts := transposed_parts(lhs, link.rhs)):
        context.beliefs.premises.append(premise._replace(statement=Statement("symmetric", (parts[0],))))
    else:
        context.beliefs.add_equation(premise)

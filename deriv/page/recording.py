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
from deriv.page.beliefs import DEFINED, FAULTY, STATED, Premise, Value
from deriv.page.context import Context, Finding, Link, sets_counter
from deriv.page.declared import oriented
from deriv.page.differences import transposed_parts
from deriv.page.readings import is_target
from deriv.page.roles import is_constant, named_side
from deriv.results import ALARMS
from deriv.shapes.typed import Statement

_DENIES = re.compile(r"\b(not|never|false|wrong|unless)\b")


def record(context: Context, link: Link, finding: Finding) -> None:
    beliefs, block = context.beliefs, link.block
    where = f"line {link.number}"
    if link.is_first and (
        sets_counter(link.lhs, link.rhs) or (_DENIES.search(block.before[-40:]) and not is_target(link.lhs))
    ):
        return
    if link.relation not in ("=", ":=", "=:", "<-"):
        if (
            finding.verdict == "definition"
            and not contains(link.lhs, "opaque")
            and not contains(link.rhs, "opaque")
        ):
            premise = Premise(
                oriented(link.lhs, link.relation, link.rhs), STATED, where, block.position, block.part
            )
            if (link.rhs == ZERO and link.relation in (">", ">=")) or link.lhs == ZERO:
                beliefs.premises.append(
                    premise._replace(text=f"{link.left.text} {link.sign.text} {link.right.text}")
                )
        return
    is_faulty = finding.verdict in ALARMS or any(
        value.origin == FAULTY and value.body == link.lhs for value in beliefs.exact(link.chain[0])
    )
    is_stated = finding.verdict == "definition" or finding.is_hypothesis
    origin = FAULTY if is_faulty else DEFINED if is_stated else STATED
    is_passing = not block.formula.display and is_constant(link.rhs)

    def add(target: Node, body: Node) -> None:
        if target not in nodes(body) and target.kind != "tuple" and not sets_counter(target, body):
            text = f"{target.data if target.kind == 'sym' else 'the left side'} is as on {where}"
            beliefs.add(Value(target, body, origin, text, block.position, block.part, is_passing))
            if target.kind == "call" and all(arg.kind == "sym" for arg in target.args):
                add(sym(target.data), body)  # J(w) is often just J later

    head = link.chain[0]
    named = named_side(context, link) if is_stated else None
    if named is link.rhs:
        add(link.rhs, link.lhs)
        if link.lhs.kind == "var":
            beliefs.premises.append(
                Premise(
                    Statement("positive semidefinite", (link.rhs,)),
                    STATED,
                    f"{link.right.text} is a covariance",
                    block.position,
                )
            )
        return
    if named is link.lhs and link.lhs in nodes(link.rhs) and link.lhs.kind == "sym":
        beliefs.forget(link.lhs.data)
    if named is link.lhs and head is not link.lhs:
        add(link.lhs, link.rhs)
    is_atom = head.kind in (*MOMENTS, "grad", "entry", "bars", "det") or (
        head.kind == "power" and integer(head.args[1])
    )
    if is_target(head) or is_atom:
        if not (finding.verdict in ("proved", "tested") and link.rhs.kind == "sym"):
            add(head, link.rhs)
    is_identity = finding.verdict == "proved" and not finding.conditions
    sets = link.is_first or finding.verdict == "definition" or is_constant(head)
    if (
        (is_identity and not link.line.implied)
        or not sets
        or (is_target(head) and link.is_first and not link.line.implied and head not in nodes(link.rhs))
    ):
        return
    lhs = head if is_constant(head) else link.lhs
    premise = Premise(
        Statement("=", (lhs, link.rhs)),
        origin if is_faulty else STATED,
        f"the equation on {where}",
        block.position,
        block.part,
    )
    if lhs.kind in MOMENTS and not contains(link.rhs, *MOMENTS) and not contains(lhs, "given"):
        beliefs.premises.append(premise)
    elif transposed_parts(lhs, link.rhs) and len(names(lhs)) == 1:
        beliefs.premises.append(premise._replace(statement=Statement("symmetric", (sym(names(lhs)[0]),))))
    elif named is None or link.line.implied:
        beliefs.add_equation(premise)

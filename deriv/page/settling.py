"""Fixing the shapes of undeclared symbols where a declaration or a task needs them."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from deriv.notation.syntax import contains, names, nodes
from deriv.page.beliefs import DECLARED
from deriv.page.context import Context
from deriv.page.declared import facts_of, is_declared, variables
from deriv.page.readings import Reader, Setting, is_target, unfolded
from deriv.page.sheet import Block
from deriv.shapes.typed import Statement
from deriv.terms.claims import Fact
from deriv.terms.sizes import Name


def settled(
    context: Context, block: Block, statements: Sequence[Statement], free: Collection[Name] = ()
) -> list[Fact]:
    """The statements as facts. Undeclared symbols in them keep, from here on, the shapes that they get."""
    roots = [node for statement in statements for node in statement.nodes]
    scope = context.scope
    if not is_declared(context, *roots):
        reader = Reader(context, block)
        values = reader.values(
            roots, lambda t, options: options[0] if options and is_target(t) and t.data not in free else None
        )
        defined = {value.target for value in values}
        premises = [
            p
            for p in reader.premises(unfolded(roots, values))
            if defined.isdisjoint(nodes(p.statement.nodes[0]))
        ]
        present = set(names(*unfolded(roots, values)))
        premises += [
            e
            for e in context.beliefs.equations
            if e.origin == DECLARED and present.issuperset(names(*e.statement.nodes))
        ]
        reading = reader.reading(statements, Setting(values, tuple(premises)))
        for node, term in reading.symbols.items():
            if node.kind == "named" or (
                node.kind == "sym" and scope.term(node.data) is None and term.op != "size"
            ):
                scope.define(term)
                context.beliefs.forget(node.data)
        known = {fact for _, fact in scope.owned}
        scope.assume(fact for fact in reading.assumed if fact not in known)
        if any(contains(root, "call") for root in roots):
            return reading.facts
    return facts_of(scope, statements, {*free, *variables(*roots)})

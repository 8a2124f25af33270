"""Carrying out the `deriv:` lines that ask for a result: the tasks, and `emit`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from deriv.notation.declarations import BadDeclaration, Directive
from deriv.notation.syntax import Node, Words, names
from deriv.page.context import Context
from deriv.page.directives import formula, relations
from deriv.page.entries import Emit, Place, Task
from deriv.page.settling import settled
from deriv.page.sheet import Block
from deriv.shapes.typed import Statement
from deriv.tasks.dispatch import IllPosed, outcome_of
from deriv.tasks.outcome import TaskError
from deriv.terms import build
from deriv.terms.tree import Term, subterms


def _symbols(context: Context, words_of_each: list[Words], role: str) -> list[Node]:
    found = [formula(context, words) for words in words_of_each]
    if any(node.kind != "sym" for node in found):
        raise BadDeclaration(f"each {role} is one symbol")
    if len(set(found)) < len(found):
        raise BadDeclaration(f"{role}s must differ from one another")
    return found


def task(context: Context, directive: Directive, place: Place, block: Block) -> Task:
    scope, kind = context.scope, directive.keyword
    unknowns = _symbols(context, directive.subjects, "unknown")
    if kind == "simplify" and len(directive.formulas) != 1:
        raise BadDeclaration("`simplify` takes one formula")
    subject = [] if kind == "solve" else [Statement("", (formula(context, directive.formulas[0]),))]
    stated = directive.formulas if kind == "solve" else directive.constraints
    equations = [statement for words in stated for statement in relations(context, words)]
    if any(statement.kind != "=" for statement in equations):
        raise BadDeclaration(f"`{kind}` takes equations, not inequalities")
    free = set(names(*unknowns))
    facts = settled(context, block, [*subject, *equations, Statement("", tuple(unknowns))], free)
    terms, assumed = scope.closed([term for fact in facts for term in fact.terms], free)
    term = terms.pop(0) if subject else None
    sought, sides = terms[len(terms) - len(unknowns) :], terms[: len(terms) - len(unknowns)]
    pairs = tuple(zip(sides[::2], sides[1::2], strict=True))
    values, _ = scope.closed(
        [value for value in scope.terms.values() if value.op == "named" and value.data not in free], free
    )
    foldable = [value for value in values if set(sought).isdisjoint(subterms(value))]
    try:
        asked = Task(Place("", 0), kind, term, pairs, tuple(sought), assumed, None)  # wherever it stands
        done = replace(block.formula.source.reuse(carried_out, asked, tuple(foldable)), place=place)
    except IllPosed as error:
        raise BadDeclaration(str(error)) from None
    for result in done.results:
        scope.define(result)
    return done


def carried_out(task: Task, foldable: Sequence[Term] = ()) -> Task:
    """The task with its outcome and results, or with the problem that says why it has none."""
    try:
        outcome = outcome_of(task.kind, task.term, task.equations, task.unknowns, task.facts, foldable)
    except TaskError as error:
        return replace(task, problem=str(error))
    results = tuple(build.named(unknown.data, outcome.solution[unknown]) for unknown in task.unknowns)
    return replace(task, outcome=outcome, results=results)


def emit(context: Context, directive: Directive, place: Place, block: Block) -> Emit:
    arguments = _symbols(context, directive.subjects, "argument")
    results = _symbols(context, directive.results, "result")
    for node in results:
        if not context.scope.has_value(node.data) and not context.beliefs.of(node):
            raise BadDeclaration(f"`{node.data}` is not defined, so it cannot be returned")
    settled(context, block, [Statement("", tuple(results))])
    [fact] = settled(context, block, [Statement("", (*arguments, *results))])
    terms, facts = context.scope.closed(fact.terms)
    return Emit(place, directive.name, tuple(terms[: len(arguments)]), tuple(terms[len(arguments) :]), facts)

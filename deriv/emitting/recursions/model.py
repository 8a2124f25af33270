"""The random model behind a filter, written out over a few steps so that the filter can be simulated."""

from __future__ import annotations

from dataclasses import replace

import sympy

from deriv.bridge import Bridge
from deriv.emitting.calculus import replaced
from deriv.emitting.models import NoModel, likeness, model_for
from deriv.emitting.recursions.equations import Equations, Item, later
from deriv.numeric.problem import Model
from deriv.page.entries import Emit
from deriv.terms import build
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, Index
from deriv.terms.tree import SYMBOLS, Term, subterms

_STEPS = 4


def filter_model(entry: Emit, equations: Equations) -> Model | None:
    """None unless the page defines a measurement from random quantities, one of which a result estimates."""
    letter, first = equations.letter, equations.first
    last = equations.last.offset if not equations.last.letter else first + _STEPS - 1
    times = [Index("", time) for time in range(first - 1, last + 2)]
    instances = (
        Fact(kind, tuple(build.reindex(term, letter, time) for term in terms))
        for time in times
        for kind, terms in entry.facts
    )
    facts = tuple(dict.fromkeys(instances))
    random = {t.data: t for fact in (*facts, *entry.facts) for t in subterms(*fact.terms) if t.op == "random"}
    stated = {term.data for fact in entry.facts for term in subterms(*fact.terms) if term.op == "random"}
    values = {
        build.reindex(d, letter, t).data: build.reindex(d, letter, t)
        for t in times
        for d in entry.definitions
    }
    values |= {definition.data: definition for definition in entry.definitions}
    fixed = {argument.data for argument in equations.arguments}

    def unrolled(part: Term) -> Term | None:
        if part.op not in (*SYMBOLS, "named"):
            return None
        is_start = part.data in stated or any(
            not i.letter and i.offset < first for i in part.data.indices[:1]
        )
        if part.data in values and part.data not in fixed and not (is_start and part.data in random):
            return replaced(values[part.data].args[0], unrolled)
        return (
            random.get(part.data) or build.symbol(part.data, part.shape)
            if part.op != "named" or is_start or part.data in fixed
            else None
        )

    def over_time(argument: Term) -> list[Term]:
        varies = equations.locate(argument.data) is not None
        items = [build.reindex(argument, letter, time) for time in times[1:-1]] if varies else [argument]
        return [replaced(item, unrolled) for item in items]

    if not random or last - first > 2 * _STEPS:
        return None
    arguments = list(map(over_time, equations.arguments))
    if not any(item.random for items in arguments for item in items):
        return None
    states = [d for d in entry.definitions if d.shape[1] == ONE and len(d.data.indices) == 1]
    for place, result in enumerate(equations.results):
        item = equations.locate(result.data)
        state = max(
            (s for s in states if s.shape == result.shape and s.data.stem != result.data.stem),
            key=lambda s: likeness(result, s),
            default=None,
        )
        if item and state and likeness(result, state) and (source := equations.locate(state.data)):
            row = (last - first) // 2 + 1 if item.time.letter == letter and last > first else None
            origin = {"": 0, letter: first + (row or 0), equations.last.letter: last - equations.last.offset}
            time = later(Index("", origin[item.time.letter] if item.time.letter else 0), item.time.offset)
            target = replaced(equations.symbol(Item(source.sequence, time)), unrolled)
            flat = [item for items in arguments for item in items]
            if not target.random:
                raise NoModel(f"{state.data} is not random")
            model = model_for(flat, facts, place, target, Bridge(), set())
            exprs = iter(model.arguments)
            grouped = (
                sympy.Tuple(*(next(exprs) for _ in items)) if equations.locate(argument.data) else next(exprs)
                for argument, items in zip(equations.arguments, arguments, strict=True)
            )
            return replace(model, arguments=tuple(grouped), steps=last - first + 1, row=row)
    return None

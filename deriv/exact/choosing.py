"""One draw for some terms and facts. The claims of one step have much in common, so work is kept."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from deriv.exact.instances import Choice
from deriv.exact.matrices import Undefined, Untestable
from deriv.exact.problem import Problem
from deriv.exact.properties import Draws
from deriv.exact.sums import pinned, written_out
from deriv.terms.claims import Fact
from deriv.terms.sizes import Name
from deriv.terms.tree import ShapeError, Term

_MOST_KEPT = 128
# Under all that a draw depends on: the draw, whether it succeeded, and the generator's state after it.
_kept: dict[Hashable, tuple[Choice, bool, tuple[Any, ...]]] = {}


def choose(
    terms: tuple[Term, ...], facts: tuple[Fact, ...], sizes: dict[Name, int], draws: Draws, vary_plan: bool
) -> Choice:
    """Draw once. Raises Undefined when the draw cannot be made to meet the equations."""
    counts = tuple((name, sizes[name]) for name in pinned(terms, facts) if name in sizes)
    if (problem := _problem(terms, facts, counts)) is None:
        raise Undefined
    choice = Choice(problem, sizes, draws)
    choice.pinned = dict(counts)
    if not (problem.variables or problem.equations):  # quicker to draw than to look up
        choice.draw(vary_plan)
        return choice
    manner = draws.spread, draws.singular, draws.extreme, draws.sparse, vary_plan
    key = problem.demands, tuple(choice.sizes.items()), choice.seed, manner, draws.rng.getstate()
    if kept := _kept.get(key):
        drawn, is_met, state = kept
        draws.rng.setstate(state)
    else:
        drawn, is_met = choice, False
        with suppress(Undefined):
            choice.draw(vary_plan)
            is_met = True
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        _kept[key] = drawn, is_met, draws.rng.getstate()
    if not is_met:
        draws.wasted = drawn.work
        raise Undefined
    twin = drawn.copy_for(problem)
    twin.pinned = choice.pinned
    return twin


@lru_cache(maxsize=512)
def _problem(
    terms: tuple[Term, ...], facts: tuple[Fact, ...], counts: tuple[tuple[Name, int], ...]
) -> Problem | None:
    try:
        return Problem(*written_out(terms, facts, dict(counts)))
    except Undefined:  # a sum is empty at these sizes
        return None
    except ShapeError:
        raise Untestable("the terms of a sum have different sizes") from None

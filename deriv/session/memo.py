"""A judge that remembers its decisions, each under the step, its hypotheses and the effort."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from deriv.judge.decide import FULL, decide
from deriv.judge.decision import Decision
from deriv.terms.claims import Claim

Decisions = dict[tuple[Claim, str], Decision]


class Memo:
    """`used` ends up holding just the decisions that this page needs, so the cache never grows stale ones."""

    def __init__(self, known: Decisions, keep_theorems: bool, tick: Callable[[], None]) -> None:
        self.known, self.keep_theorems, self.tick = known, keep_theorems, tick
        self.used: Decisions = {}

    def decide(self, claim: Claim, effort: Any = FULL) -> Decision:
        self.tick()
        key = (claim, repr(effort))
        decision = self.used.get(key) or self.known.get(key) or decide(claim, effort)
        if decision.theorem and not self.keep_theorems:
            decision = replace(decision, theorem=None)  # only the kernel makes one, never a cache
        self.used[key] = decision
        return decision

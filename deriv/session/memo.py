"""A judge that remembers its decisions, each under the step, its hypotheses and the effort."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from deriv.judge.decide import FULL, decide
from deriv.judge.decision import Decision
from deriv.search.budget import Effort
from deriv.terms.claims import Claim

Key = tuple[Claim, tuple[int, ...]]
Decisions = dict[Key, Decision]


def key_of(claim: Claim, effort: Effort) -> Key:
    return claim, tuple(effort)


class Memo:
    """`used` ends up holding just the decisions that this page needs, so the cache never grows stale ones."""

    def __init__(self, known: Decisions, keep_theorems: bool, *hooks: Callable[[], None]) -> None:
        self.known, self.keep_theorems = known, keep_theorems
        self.hooks = list(hooks)  # called before each decision
        self.used: Decisions = {}

    def decide(self, claim: Claim, effort: Effort = FULL) -> Decision:
        for hook in self.hooks:
            hook()
        key = key_of(claim, effort)
        decision = self.used.get(key) or self.known.get(key) or decide(claim, effort)
        if decision.theorem and not self.keep_theorems:
            decision = replace(decision, theorem=None)  # only the kernel makes one, never a cache
        self.used[key] = decision
        return decision

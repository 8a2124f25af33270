"""How much work a search may do. Work is counted in steps, so verdicts are the same on every machine."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from deriv.kernel.scalars import OutOfBudget, Rejected
from deriv.terms.tree import ShapeError


class Effort(NamedTuple):
    rewrites: int  # terms written while reducing, in one attempt; all attempts together get twice as many
    rounds: int  # of completion and of drawing further axioms
    attempts: int  # each with another order of words
    trials: int  # exact instances that a claim must pass to count as tested


FULL = Effort(rewrites=100_000, rounds=7, attempts=3, trials=24)
QUICK = Effort(rewrites=8_000, rounds=4, attempts=1, trials=8)


class Budget:
    def __init__(self, steps: int, name: str) -> None:
        self.steps, self.name, self.spent = steps, name, 0

    def spend(self, steps: int) -> None:
        self.spent += steps
        if self.spent > self.steps:
            raise OutOfBudget(self.name)


@contextmanager
def guessing() -> Iterator[None]:
    """A guess that the kernel rejects is passed over, but a spent budget still ends the attempt."""
    try:
        yield
    except OutOfBudget:
        raise
    except (Rejected, ShapeError):
        return

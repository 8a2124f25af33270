"""A plan for each block of a recursion. A function without one is a single block."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from deriv.numeric.algebra import ONE, Range, Size
from deriv.numeric.formulas import Formulas
from deriv.numeric.planning.plans import Plan, best_plan
from deriv.numeric.planning.steps import Step
from deriv.numeric.problem import Block


@dataclass(frozen=True)
class PlannedBlock:
    block: Block
    formulas: Formulas
    plan: Plan
    span: Range | None

    @property
    def header(self) -> str:
        assert self.span is not None and self.block.loop is not None
        letter, first, last = self.span
        if self.block.loop.backward:
            return f"for {letter} in range({last}, {Size(first - 1)}, -1)"
        return f"for {letter} in range({first}, {last.plus(ONE)})"

    @property
    def invariants(self) -> list[Step]:
        """The steps that give the same value in every round of the loop."""
        return [step for step in self.plan.steps if not self.plan.loops.indices(step)]


def planned_blocks(
    whole: Formulas, sizes: Mapping[str, int], blas: bool, plain: bool = False
) -> list[PlannedBlock]:
    """With `plain`, no solver is one for large matrices."""
    recursion = whole.function.recursion
    if recursion is None:
        return [
            PlannedBlock(Block(whole.function, (), ()), whole, best_plan(whole, sizes, (), blas, plain), None)
        ]
    planned = []
    for block, formulas in zip(recursion.blocks, whole.blocks, strict=True):
        loop = block.loop
        span = loop and Range(whole.name(recursion.index), loop.first, whole.size(loop.last))
        planned.append(PlannedBlock(block, formulas, best_plan(formulas, sizes, (), blas, plain), span))
    return planned

"""The blocks of a recursion as NumPy statements, one step at a time."""

from __future__ import annotations

from collections.abc import Sequence

from deriv.numeric.algebra import ONE, SCALAR, Size
from deriv.numeric.formulas import Formulas
from deriv.numeric.planning.blocks import PlannedBlock
from deriv.numeric.problem import DIAGONAL, Expr, Row
from deriv.numeric.writing.body import Body
from deriv.numeric.writing.layout import indented, tuple_code, words_in
from deriv.numeric.writing.signature import Signature


class Passes:
    def __init__(self, formulas: Formulas, signature: Signature) -> None:
        assert formulas.function.recursion is not None
        self._formulas, self._signature, self._recursion = formulas, signature, formulas.function.recursion
        self._name = formulas.name

    def statements(self, blocks: Sequence[PlannedBlock]) -> list[str]:
        lines = []
        for table, rows in self._recursion.tables.items():
            shape = tuple_code([self._formulas.size(rows), *self._extents(table)])
            lines.append(f"{self._name(table)} = np.empty({shape})")
        for block in blocks:
            lines += ["", *self._block(block)] if lines else self._block(block)
        return [*lines, "return " + ", ".join(self._returned(*source) for source in self._recursion.returned)]

    def _extents(self, symbol: Expr) -> list[Size]:
        return [size for size in self._formulas.shape(symbol) if size != ONE]

    def _full(self, symbol: Expr) -> str:
        """Of a diagonal argument, only the diagonal is held."""
        node = self._formulas.inputs.get(name := self._name(symbol))
        is_diagonal = (
            node is not None and node.op == "input" and node.is_square and DIAGONAL in node.data.traits
        )
        return f"np.diag({name})" if is_diagonal else name

    def _place(self, row: Row) -> str:
        table = self._name(row.table)
        return f"{self._formulas.parameters.get(table, table)}[{self._formulas.size(row.row)}]"

    def _block(self, planned: PlannedBlock) -> list[str]:
        name, (_, loads, stores, loop) = self._name, planned.block
        body = Body(planned.plan, planned.formulas, self._signature)
        ahead = body.ahead_of_loop(planned.invariants) if loop else []
        step = [f"{name(row.symbol)} = {self._place(row)}" for row in loads]
        step += body.assignments()
        step += [f"{self._place(row)} = {self._full(row.symbol)}" for row in stores]
        if loop is None:
            return step
        ahead += [f"{name(variable)} = {self._full(start)}" for variable, start in loop.starts]
        for total, term in loop.totals:
            extents = self._extents(total)
            ahead.append(f"{name(total)} = {f'np.zeros({tuple_code(extents)})' if extents else 0.0}")
            step.append(f"{name(total)} += {name(term)}")
        step += [f"{name(variable)} = {name(value)}" for variable, value in loop.carries]
        index = name(self._recursion.index)
        is_used = any(index in words_in(line) for line in step)
        header = planned.header if is_used else planned.header.replace(f"for {index} ", "for _ ")
        after = [f"{name(variable)} = {name(value)}" for variable, value in loop.kept]
        return [*ahead, f"{header}:", *indented(step), *after]

    def _returned(self, symbol: Expr, start: int | None) -> str:
        formulas, code = self._formulas, self._name(symbol)
        shape, steps = formulas.shape(symbol), formulas.ranges[self._name(self._recursion.index)].length
        if start is None and shape == SCALAR:
            return f"float({code})"
        if start is None and any(
            row.symbol == symbol for block in self._recursion.blocks for row in block.loads
        ):
            code += ".copy()"
        if start is not None and formulas.size(self._recursion.tables[symbol]) != steps:
            code += f"[{start or ''}:{steps.plus(Size(start))}].copy()".replace(":", " : " if start else ":")
        return f"{code}[..., None, :]" if shape[0] == ONE != shape[1] else code

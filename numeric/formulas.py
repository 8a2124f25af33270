"""A function's SymPy expressions in normal form, under the names that the code will use."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import TypeVar

import sympy

from deriv.numeric import algebra
from deriv.numeric.algebra import ONE, SCALAR, Input, Node, Range, Shape, Size
from deriv.numeric.names import Names, spell
from deriv.numeric.problem import SPARSE, SYMMETRIC, Expr, Function, Unsupported
from deriv.numeric.structure import Structure, implied

Cell = TypeVar("Cell")

CALLS = {"log": sympy.log, "exp": sympy.exp, "abs": sympy.Abs}
_HEAVIEST_PROVED = 5000  # nested definitions can be exponentially long when written out for the engine


def is_symbol(expr: Expr) -> bool:
    return isinstance(expr, sympy.Symbol | sympy.MatrixSymbol)


def is_count(expr: Expr) -> bool:
    return isinstance(expr, sympy.Symbol) and bool(expr.is_integer)


def operator(expr: Expr) -> str | None:
    """The name of an operator that SymPy lacks."""
    return getattr(expr, "op", None)


def _cells(expr: Expr) -> Expr:
    return expr.blocks if isinstance(expr, sympy.BlockMatrix) else expr


def in_rows(expr: Expr, cells: list[Cell]) -> list[list[Cell]]:
    """What stands for the cells of a block or explicit matrix, row by row."""
    width = _cells(expr).cols
    return [cells[start : start + width] for start in range(0, len(cells), width)]


def operands(expr: Expr) -> tuple[Expr, ...]:
    if isinstance(expr, sympy.BlockMatrix | sympy.MatrixBase):
        return tuple(_cells(expr))
    if is_symbol(expr) or isinstance(expr, sympy.Identity | sympy.ZeroMatrix | sympy.OneMatrix):
        return ()
    return tuple(expr.operands if operator(expr) else expr.args)


def shape_of(expr: Expr) -> tuple[Expr, Expr]:
    rows, columns = expr.shape if expr.is_Matrix else (1, 1)
    return sympy.sympify(rows, strict=True), sympy.sympify(columns, strict=True)


def parts(*exprs: Expr) -> Iterator[Expr]:
    """Each distinct part once, the letters of sizes included, in order of appearance."""
    seen, stack = set(), list(reversed(exprs))
    while stack:
        expr = stack.pop()
        if expr not in seen:
            seen.add(expr)
            yield expr
            stack += reversed([*(shape_of(expr) if expr.is_Matrix else ()), *operands(expr)])


class Formulas:
    """`values` has every definition written out. `written` keeps the defined symbols, for quoting."""

    def __init__(self, function: Function, numpy_only: bool = False) -> None:
        self.function = function
        exprs = [
            *function.arguments,
            *function.results,
            *function.definitions,
            *function.definitions.values(),
        ]
        symbols = [part for part in parts(*exprs) if is_symbol(part)]
        self.scope = Names(frozenset({function.name}))
        named_first = dict.fromkeys([*function.arguments, *function.results, *symbols])
        self.names = {symbol: self.scope.fresh(spell(symbol.name)) for symbol in named_first}
        self.symbols = {name: symbol for symbol, name in self.names.items()}
        self.ranges: dict[str, Range] = {}
        self.varies = {
            self.names[symbol]: self.names[index]
            for symbol, index in function.families.items()
            if symbol in self.names and index in self.names
        }
        self._origins: dict[Node, Expr] = {}

        self.inputs = {self.names[symbol]: self._input(symbol, numpy_only) for symbol in function.arguments}
        self.values: dict[str, Node] = {}
        self.written: dict[str, Node] = {}
        known = {self.symbols[name]: node for name, node in self.inputs.items()}
        bare = {symbol: self._bare(symbol) for symbol in (*function.arguments, *function.definitions)}
        for symbol, expr in function.definitions.items():
            self.written[self.names[symbol]] = self._convert(expr, bare)
            value = self.values[self.names[symbol]] = self._convert(expr, known)
            length = max(len(algebra.split(value)[1]), len(algebra.terms(value)))
            known[symbol] = algebra.held(value) if length > algebra.LONGEST_INLINED else value
        self.results = [self.names[symbol] for symbol in function.results]

        stated: dict[Node, list[str]] = {}
        self.assumptions: list[tuple[str, Node]] = []
        for kind, expr in function.properties:
            self.assumptions.append((kind, self._convert(expr, bare)))
            if expr not in function.arguments:
                stated.setdefault(self._convert(expr, known), []).append(kind)
        self.structure = Structure(stated, self._holds)

    @property
    def letters(self) -> list[str]:
        """The sizes and counts, without the indices of sums."""
        return [name for symbol, name in self.names.items() if is_count(symbol) and name not in self.ranges]

    def is_symmetric(self, name: str) -> bool:
        value = self.values[name]
        return value.is_square and self.structure.proves(SYMMETRIC, value)

    def proves_equal(self, lhs: Node, rhs: Node) -> bool:
        engine = self.function.engine
        return (
            engine is not None
            and self._is_provable(lhs, rhs)
            and engine.equal(self._export(lhs), self._export(rhs))
        )

    def _holds(self, kind: str, node: Node) -> bool:
        engine = self.function.engine
        return engine is not None and self._is_provable(node) and engine.holds(kind, self._export(node))

    def _is_provable(self, *nodes: Node) -> bool:
        return all(node.weight <= _HEAVIEST_PROVED for node in nodes)

    def size(self, expr: Expr) -> Size:
        constant, letters = 0, []
        for part, count in expr.as_coefficients_dict().items():
            if part == 1:
                constant += int(count)
            elif is_count(part) and count.is_Integer and count > 0:
                letters += [self.names[part]] * int(count)
            else:
                raise Unsupported(f"the size {expr} is not a sum of letters and integers")
        return Size(constant, tuple(sorted(letters)))

    def shape(self, expr: Expr) -> Shape:
        rows, columns = shape_of(expr)
        return self.size(rows), self.size(columns)

    def _bare(self, symbol: Expr) -> Node:
        return Node("input", (), self.shape(symbol), Input(self.names[symbol]))

    def _input(self, symbol: Expr, numpy_only: bool) -> Node:
        name, shape = self.names[symbol], self.shape(symbol)
        if is_count(symbol):
            return Node("size", (), SCALAR, name)
        stated = [kind for kind, expr in self.function.properties if expr == symbol]
        traits = implied(stated, shape[0] == shape[1]) - ({SPARSE} if numpy_only or ONE in shape else set())
        return Node("input", (), shape, Input(name, tuple(sorted(traits)), self.varies.get(name)))

    def _convert(self, expr: Expr, known: dict[Expr, Node]) -> Node:
        if expr not in known:
            node = known[expr] = self._build(expr, [self._convert(arg, known) for arg in operands(expr)])
            self._origins.setdefault(node, expr)
        return known[expr]

    def _build(self, expr: Expr, args: list[Node]) -> Node:
        if is_count(expr):
            return Node("size", (), SCALAR, self.names[expr])
        if is_symbol(expr):
            raise Unsupported(f"the results depend on {expr.name}, which is not an argument")
        if expr.is_Rational or expr.is_Float:
            return algebra.number(Fraction(str(expr)))
        shape = self.shape(expr)
        for name, head in CALLS.items():
            if isinstance(expr, head):
                return algebra.call(name, args[0])
        match expr:
            case sympy.Identity():
                return algebra.identity(shape[0])
            case sympy.ZeroMatrix():
                return algebra.zero(shape)
            case sympy.OneMatrix():
                return algebra.UNITY if shape == SCALAR else Node("ones", (), shape)
            case sympy.Add():
                return algebra.add(*args)
            case sympy.Mul():
                return algebra.multiply(*args)
            case sympy.Inverse():
                return algebra.inverse(args[0])
            case sympy.Pow() | sympy.MatPow():
                return algebra.power(*args)
            case sympy.Transpose():
                return args[0].T
            case sympy.Trace():
                return algebra.trace(args[0])
            case sympy.Determinant():
                return algebra.det(args[0])
            case sympy.BlockMatrix() | sympy.MatrixBase():
                return args[0] if len(args) == 1 else Node("block", args, shape, _cells(expr).cols)
        match operator(expr):
            case "pinv":
                return Node("pinv", args, shape)
            case "unit" if args[0].op == "number":
                return Node("unit", (), shape, int(args[0].data))
            case "sum":
                return Node("loop", args[:1], shape, self._range(*expr.operands[1:]))
        raise Unsupported(f"no code can be written for `{operator(expr) or type(expr).__name__}`")

    def _range(self, index: Expr, first: Expr, last: Expr) -> Range:
        if not first.is_Integer:
            raise Unsupported(f"a sum over {index.name} must start at a number, not at {first}")
        found = Range(self.names[index], int(first), self.size(last))
        if self.ranges.setdefault(found.letter, found) != found:
            raise Unsupported(f"the sums over {index.name} must all have the same bounds")
        return found

    def _export(self, node: Node) -> Expr:
        """Back to SymPy, with raw constructors, so that what is proved is what will be computed."""
        rows, columns = (sympy.Add(s.constant, *(self.symbols[x] for x in s.letters)) for s in node.shape)
        match node.op:
            case "input" | "size":
                return self.symbols[node.data.name if node.op == "input" else node.data]
            case "number":
                return sympy.Rational(node.data.numerator, node.data.denominator)
            case "identity":
                return sympy.Identity(rows)
            case "ones" | "zero":
                return (sympy.OneMatrix if node.op == "ones" else sympy.ZeroMatrix)(rows, columns)
            case "block" | "unit" | "loop" | "pinv" | "logdet" if node in self._origins:
                return self._origins[node]
            case "loop" | "pinv":
                return sympy.Transpose(self._origins[node.T])
        args = [self._export(arg) for arg in node.args]
        match node.op:
            case "held":
                return args[0]
            case "sum" | "times" | "power" if node.is_scalar:
                head = {"sum": sympy.Add, "times": sympy.Mul, "power": sympy.Pow}[node.op]
                return head(*args, evaluate=False)
            case "chain" | "scaled":
                return sympy.Trace(sympy.MatMul(*args)) if node.is_scalar else sympy.MatMul(*args)
            case "call":
                return CALLS[node.data](*args, evaluate=False)
            case "logdet":
                return sympy.log(sympy.Abs(sympy.Determinant(*args), evaluate=False), evaluate=False)
        return _MATRIX_HEADS[node.op](*args)


_MATRIX_HEADS = {
    "sum": sympy.MatAdd,
    "transpose": sympy.Transpose,
    "inverse": sympy.Inverse,
    "matrix_power": sympy.MatPow,
    "trace": sympy.Trace,
    "det": sympy.Determinant,
}

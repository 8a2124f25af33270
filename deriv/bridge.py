"""Terms as SymPy expressions and back. Only raw constructors are used, so nothing is rewritten on the way.

A 1 x 1 term is a SymPy scalar, and any other a matrix expression; an inner product becomes the `Trace` of
its 1 x 1 product. Names go in as `Symbol` and `Str` objects and never as text that SymPy would parse.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.symbol import Str
from sympy.matrices.expressions.matexpr import MatrixElement

from deriv.errors import InputError
from deriv.numeric.problem import Expr
from deriv.terms import build
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Name, Shape, dim
from deriv.terms.tree import FIRST_GIVEN, Range, ShapeError, Term, make

_SCALAR_FUNCTIONS = {"abs": sympy.Abs, "log": sympy.log, "exp": sympy.exp}
_MATRIX_FUNCTIONS = {"transpose": sympy.Transpose, "trace": sympy.Trace, "det": sympy.Determinant}
_MOMENTS = {
    "Expectation": "expect",
    "ExpectationMatrix": "expect",
    "Variance": "var",
    "VarianceMatrix": "var",
    "Covariance": "cov",
    "CrossCovarianceMatrix": "cov",
}


class Call(sympy.MatrixExpr):  # type: ignore[misc]
    """An operator that SymPy lacks: `Call(Str(op), rows, columns, *operands)`.

    `op` is pinv, unit, grad, limit, apply, a conditional moment, or sum. A sum's operands are its body, its
    index and its bounds; `Sum` would take A_i for a constant. A scalar one stands inside a `Trace`.
    """

    @property
    def op(self) -> str:
        return str(self.args[0].name)

    @property
    def shape(self) -> tuple[Expr, Expr]:
        return self.args[1], self.args[2]

    @property
    def operands(self) -> tuple[Expr, ...]:
        return tuple(self.args[3:])


class Bridge:
    """One conversion in both directions. It remembers symbols, so each comes back as what it was.

    Abbreviations are written out, except those in `folded`, which become symbols.
    """

    def __init__(self, folded: Iterable[Term] = ()) -> None:
        self._folded = set(folded)
        self._exprs: dict[Term, Expr] = {}
        self._terms: dict[Expr, Term] = {}
        self._letters: dict[Name, Expr] = {}
        self.symbols: dict[Expr, Term] = {}  # those that came from SymPy

    def to_sympy(self, term: Term) -> Expr:
        """A scalar expression for a 1 x 1 term, else a matrix expression."""
        if term not in self._exprs:
            expr = self._exprs[term] = self._export(term)
            if self._is_symbol(term):
                self._terms.setdefault(expr, term)
        return self._exprs[term]

    def to_matrix(self, term: Term) -> Expr:
        """A matrix expression, even for a 1 x 1 term."""
        expr = self.to_sympy(term)
        if expr.is_Matrix:
            return expr
        if isinstance(expr, sympy.Trace) and expr.arg.shape == (1, 1):
            return expr.arg
        return sympy.ImmutableMatrix([[expr]])

    def size(self, size: Dim) -> Expr:
        return sympy.Add(size.const, *map(self._letter, size.letters))

    def from_sympy(self, expr: Expr) -> Term:
        """The term for an expression. Raises InputError for what has none, and for shapes that do not fit."""
        if isinstance(expr, int | Fraction):
            return build.number(expr)
        if isinstance(expr, sympy.MatrixBase):
            expr = expr.as_immutable()
        if not isinstance(expr, sympy.Basic):
            raise InputError(f"expected a SymPy expression, not {type(expr).__name__}")
        self._learn_sizes(expr)
        try:
            return self._import(expr)
        except ShapeError as error:
            raise InputError(f"the shapes in {expr} do not fit: {error}") from None

    def _is_symbol(self, term: Term) -> bool:
        return term.op in ("sym", "random", "size") or term in self._folded

    def _letter(self, name: Name) -> Expr:
        return self._letters.setdefault(name, sympy.Symbol(str(name), integer=True, positive=True))

    def _export(self, term: Term) -> Expr:
        if self._is_symbol(term):
            return self._export_symbol(term)
        op, scalar = term.op, term.shape == SCALAR
        if op in ("num", "decimal"):
            return sympy.Rational(*Fraction(term.data).as_integer_ratio())
        if op in ("identity", "zero", "ones"):
            return self._export_constant(term)
        args = [self.to_sympy(arg) for arg in term.args]
        if op == "named" or (op in _MATRIX_FUNCTIONS and term.args[0].shape == SCALAR):
            return args[0]
        if op in _MATRIX_FUNCTIONS:
            return _MATRIX_FUNCTIONS[op](args[0])
        if op in _SCALAR_FUNCTIONS:
            return _SCALAR_FUNCTIONS[op](args[0], evaluate=False)
        match op:
            case "add":
                return (sympy.Add if scalar else sympy.MatAdd)(*args, evaluate=False)
            case "mul" | "neg":
                return _product(args if op == "mul" else [sympy.S.NegativeOne, *args], scalar)
            case "div":
                return _product([sympy.Pow(args[1], -1, evaluate=False), args[0]], scalar)
            case "inverse":
                return sympy.Pow(args[0], -1, evaluate=False) if scalar else sympy.Inverse(args[0])
            case "power":
                return (sympy.Pow if scalar else sympy.MatPow)(*args, evaluate=False)
            case "sqrt":
                return sympy.Pow(args[0], sympy.S.Half, evaluate=False)
            case "norm":
                square = build.call("trace", build.mul(build.transpose(term.args[0]), term.args[0]))
                return self.to_sympy(build.call("sqrt", square))
            case "block":
                return self._export_block(term, args)
        if len(args) == FIRST_GIVEN.get(op) and all(arg.random for arg in term.args):
            return self._export_moment(term)
        return self._export_call(term, args)

    def _export_symbol(self, term: Term) -> Expr:
        if term.op == "size":
            return self._letter(term.data)
        name, shape = str(term.data), [self.size(size) for size in term.shape]
        if not term.random:
            scalar = term.shape == SCALAR
            return sympy.Symbol(name, real=True) if scalar else sympy.MatrixSymbol(Str(name), *shape)
        from sympy.stats import rv  # slow to import, and most pages have nothing random

        letter = sympy.Symbol(name)
        return rv.RandomSymbol(letter) if term.shape == SCALAR else rv.RandomMatrixSymbol(letter, *shape)

    def _export_constant(self, term: Term) -> Expr:
        if term.shape == SCALAR:
            return sympy.Integer(term.op != "zero")
        rows, columns = map(self.size, term.shape)
        if term.op == "identity":
            return sympy.Identity(rows)
        return (sympy.ZeroMatrix if term.op == "zero" else sympy.OneMatrix)(rows, columns)

    def _export_block(self, term: Term, args: list[Expr]) -> Expr:
        if len(args) == 1:
            return args[0]
        explicit = all(cell.shape == SCALAR for cell in term.args)
        cells = args if explicit else [self.to_matrix(cell) for cell in term.args]
        rows = [cells[start : start + term.data] for start in range(0, len(cells), term.data)]
        return sympy.ImmutableMatrix(rows) if explicit else sympy.BlockMatrix(rows)

    def _export_moment(self, term: Term) -> Expr:
        from sympy import stats

        moment = {"expect": stats.Expectation, "var": stats.Variance, "cov": stats.Covariance}[term.op]
        if term.shape == SCALAR:
            return sympy.Expr.__new__(moment, *map(self.to_sympy, term.args))
        return moment(*map(self.to_matrix, term.args))

    def _export_call(self, term: Term, args: list[Expr]) -> Expr:
        if isinstance(term.data, Range):
            args += map(self._index, (Index(term.data.letter), term.data.first, term.data.last))
        elif term.data is not None:
            args.append(self._index(term.data) if isinstance(term.data, Index) else Str(str(term.data)))
        call = Call(Str(term.op), *map(self.size, term.shape), *args)
        self._terms[call] = term
        return sympy.Trace(call) if term.shape == SCALAR else call

    def _index(self, index: Index) -> Expr:
        return sympy.Integer(index.offset) + (self._letter(Name(index.letter)) if index.letter else 0)

    def _learn_sizes(self, expr: Expr) -> None:
        """Note the letters of all sizes first, since one may also stand as a scalar."""
        for part in sympy.preorder_traversal(expr):
            if isinstance(part, sympy.MatrixExpr):
                self._shape(part)

    def _shape(self, expr: Expr) -> Shape:
        return self._dim(expr.shape[0]), self._dim(expr.shape[1])

    def _dim(self, size: Expr) -> Dim:
        total = Dim()
        for part, count in sympy.Add(size).as_coefficients_dict().items():
            if not (count.is_Integer and count > 0 and (part == 1 or part.is_Symbol)):
                raise InputError(f"the size {size} is not a sum of letters and integers")
            if part == 1:
                total += dim(int(count))
                continue
            if part not in self._terms:
                self._admit(part, make("size", (), Name(part.name)))
            name = self._terms[part].data
            self._letters.setdefault(name, part)
            total += Dim(0, (name,) * int(count))
        return total

    def _import(self, expr: Expr) -> Term:
        if expr in self._terms:
            return self._terms[expr]
        kind = type(expr).__name__
        if isinstance(expr, sympy.Symbol | sympy.MatrixSymbol) or kind == "RandomSymbol":
            return self._import_symbol(expr)
        if expr.is_Rational:
            return build.number(Fraction(int(expr.p), int(expr.q)))
        if expr.is_Float:
            return build.number(Fraction(repr(float(expr))))
        for op, constant in (
            ("identity", sympy.Identity),
            ("zero", sympy.ZeroMatrix),
            ("ones", sympy.OneMatrix),
        ):
            if isinstance(expr, constant):
                return make(op, shape=self._shape(expr))
        if isinstance(expr, sympy.BlockMatrix | sympy.MatrixBase):
            cells = expr.blocks if isinstance(expr, sympy.BlockMatrix) else expr
            rows = [[self._import(cell) for cell in row] for row in cells.tolist()]
            return rows[0][0] if cells.shape == (1, 1) else build.block(rows)
        if isinstance(expr, MatrixElement):
            return self._import_entry(expr)
        if isinstance(expr, Call) and expr.op == "pinv":
            return build.call("pinv", self._import(expr.operands[0]))
        return self._import_operator(expr, kind)

    def _import_symbol(self, expr: Expr) -> Term:
        random = type(expr).__name__.startswith("Random")
        shape = self._shape(expr) if expr.is_Matrix else SCALAR
        term = build.symbol(str(expr.symbol.name if random else expr.name), shape, random)
        self._admit(expr, term)
        if not (expr.is_Matrix and shape == SCALAR):
            self._exprs[term] = expr
        return term

    def _admit(self, symbol: Expr, term: Term) -> None:
        """A term knows a symbol by its name alone, and takes its entries to be real numbers."""
        namesakes = [other for other, known in self.symbols.items() if known is term]
        if namesakes and any(each.is_Dummy for each in (symbol, *namesakes)):
            raise InputError(f"two different symbols are named {term.data}; rename one of them")
        if isinstance(symbol, sympy.Symbol):
            if not symbol.is_commutative:
                raise InputError(f"{symbol} does not commute, so make it a MatrixSymbol")
            if symbol.is_real is False or (symbol.is_complex and not symbol.is_real):
                raise InputError(f"{symbol} need not be real, and deriv works with real values only")
        self.symbols[symbol] = self._terms[symbol] = term

    def _import_entry(self, expr: Expr) -> Term:
        matrix = self._import(expr.parent)
        if matrix.shape == SCALAR:
            return matrix
        if not all(index.is_Integer and index >= 0 for index in (expr.i, expr.j)):
            raise InputError(f"the entry {expr} needs integer indices, counted from 0")
        row, column = (
            make("unit", (), Index("", int(index) + 1), (size, ONE)) if size != ONE else build.number(1)
            for index, size in zip((expr.i, expr.j), matrix.shape, strict=True)
        )
        return build.mul(build.transpose(row), matrix, column)

    def _import_operator(self, expr: Expr, kind: str) -> Term:
        functions = {**_SCALAR_FUNCTIONS, **_MATRIX_FUNCTIONS, "add": sympy.Add}
        op = next((name for name, head in functions.items() if isinstance(expr, head)), _MOMENTS.get(kind))
        op = "transpose" if isinstance(expr, sympy.Adjoint) else op
        if op is None and not isinstance(expr, sympy.Mul | sympy.Pow | sympy.MatPow | AppliedUndef):
            # SymPy writes (x.T * A * x)[0, 0] as a sum over entries.
            hint = "; give a 1 x 1 product as it is, or as its Trace" * isinstance(expr, sympy.Sum)
            raise InputError(f"{kind} is not an operation that deriv reads{hint}")
        if len(expr.args) > FIRST_GIVEN.get(op or "", len(expr.args)):
            raise InputError(f"{expr} is conditional on an event, which deriv does not read")
        args = [self._import(arg) for arg in expr.args]
        if op == "trace" and args[0].shape == SCALAR:
            return args[0]
        if op is not None:
            return build.add(*args) if op == "add" else make(op, args)
        if isinstance(expr, AppliedUndef):
            return make("apply", args, Name(kind), SCALAR)
        if isinstance(expr, sympy.Mul):
            negated = expr.args[0] == -1 and len(args) > 1
            return build.call("neg", build.mul(*args[1:])) if negated else build.mul(*args)
        if expr.args[1] == sympy.S.Half and args[0].shape == SCALAR:
            return build.call("sqrt", args[0])
        return build.inverse(args[0]) if expr.args[1] == -1 else make("power", args)


def _product(factors: list[Expr], scalar: bool) -> Expr:
    if not any(factor.is_Matrix for factor in factors):
        return sympy.Mul(*factors, evaluate=False)
    product = sympy.MatMul(*factors)
    return sympy.Trace(product) if scalar else product

"""Terms as SymPy expressions."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

import sympy
from sympy.core.symbol import Str
from sympy.matrices.expressions.matexpr import MatrixElement

from deriv.numeric.problem import Expr
from deriv.terms import build
from deriv.terms.operators import OPERATORS
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Name
from deriv.terms.tree import ENDLESS, FIRST_GIVEN, SYMBOLS, Range, Term

HEADS = {name: getattr(sympy, record.sympy) for name, record in OPERATORS.items() if record.sympy}
_OF_MATRICES = ("transpose", "trace", "det", "diag", "hadamard", "kron")  # the other heads take scalars


class Call(sympy.MatrixExpr):  # type: ignore[misc]
    """An operator that SymPy lacks: `Call(Str(op), rows, columns, *operands)`.

    The operands are the term's arguments, and then its data: an index, a name, or a range's letter and ends
    (`Sum` would take A_i for a constant). A scalar one stands inside a `Trace`.
    """

    term: Term | None = None  # what it was made from, until SymPy rebuilds it

    @property
    def op(self) -> str:
        return str(self.args[0].name)

    @property
    def shape(self) -> tuple[Expr, Expr]:
        return self.args[1], self.args[2]

    @property
    def operands(self) -> tuple[Expr, ...]:
        return tuple(self.args[3:])


class ComplexMatrixSymbol(sympy.MatrixSymbol):  # type: ignore[misc]
    """A matrix with complex entries. A plain `MatrixSymbol` is real."""


class Exporter:
    """Abbreviations are written out, except those in `folded`, which become symbols."""

    def __init__(self, folded: Iterable[Term] = ()) -> None:
        self._folded = set(folded)
        self._exprs: dict[Term, Expr] = {}
        self._terms: dict[Expr, Term] = {}
        self._letters: dict[Name, Expr] = {}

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
        return sympy.Add(size.const, *(sympy.Mul(*map(self._letter, name.factors)) for name in size.letters))

    def _is_symbol(self, term: Term) -> bool:
        return term.op in SYMBOLS or term.op == "size" or term in self._folded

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
        if op in ("hadamard", "kron") and SCALAR in (a.shape for a in term.args):
            return _product(args, scalar)
        if op == "named" or (op in (*_OF_MATRICES, "entry") and term.args[0].shape == SCALAR):
            return args[0]
        if op == "transpose" and term.args[0].op == "conj":
            return sympy.Adjoint(self.to_sympy(term.args[0].args[0]))
        if op == "diag":
            return sympy.DiagMatrix(args[0])
        if op in _OF_MATRICES:
            return sympy.Basic.__new__(HEADS[op], *args)
        if op in HEADS and scalar:
            return HEADS[op](*args, evaluate=False) if args else HEADS[op]
        match op:
            case "conj":
                return sympy.Transpose(sympy.Adjoint(args[0]))
            case "entry":
                places = [self._index(pick.data) - 1 for pick in term.args[1:]]
                places.insert(term.args[0].shape[0] != ONE if len(places) == 1 else 2, sympy.S.Zero)
                return sympy.Expr.__new__(MatrixElement, args[0], *places[:2])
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
                square = build.call("trace", build.mul(build.adjoint(term.args[0]), term.args[0]))
                square = build.call("re", square) if square.complex else square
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
        letter = sympy.Symbol(name, complex=True) if term.complex else sympy.Symbol(name)
        if not term.random and term.shape == SCALAR:
            return letter if term.complex else sympy.Symbol(name, real=True)
        if not term.random:
            return (ComplexMatrixSymbol if term.complex else sympy.MatrixSymbol)(Str(name), *shape)
        from sympy.stats import rv  # slow to import, and most pages have nothing random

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
        self._terms[call] = call.term = term
        return sympy.Trace(call) if term.shape == SCALAR else call

    def _index(self, index: Index) -> Expr:
        if index == ENDLESS:
            return sympy.oo
        return sympy.Integer(index.offset) + (self._letter(Name(index.letter)) if index.letter else 0)


def _product(factors: list[Expr], scalar: bool) -> Expr:
    if not any(factor.is_Matrix for factor in factors):
        return sympy.Mul(*factors, evaluate=False)
    product = sympy.MatMul(*factors)
    return sympy.Trace(product) if scalar else product

"""Terms as SymPy expressions and back. Only raw constructors are used, so nothing is rewritten on the way.

A 1 x 1 term is a SymPy scalar, and any other a matrix expression; an inner product becomes the `Trace` of
its 1 x 1 product. Names go in as `Symbol` and `Str` objects and never as text that SymPy would parse.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy
from sympy import Q
from sympy.assumptions import AppliedPredicate, Predicate
from sympy.core.function import AppliedUndef
from sympy.core.symbol import Str
from sympy.matrices.expressions.matexpr import MatrixElement

from deriv.errors import InputError
from deriv.terms import build
from deriv.terms.claims import PROPERTIES, Fact
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Name, Shape, dim
from deriv.terms.tree import FIRST_GIVEN, Range, ShapeError, Term, make

Expr = Any  # SymPy ships no types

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
_SIGNS = {"positive": "positive definite", "nonnegative": "positive semidefinite", "nonzero": "invertible"}
_PREDICATES = {kind.replace(" ", "_"): kind for kind in PROPERTIES} | _SIGNS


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
        self._signs: dict[Fact, None] = {}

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

    def facts(self, assumptions: Expr = True) -> tuple[Fact, ...]:
        """What `Q` predicates, equations and inequalities say, joined by `&` or in a list.

        The signs of the symbols converted so far, as in `Symbol("t", positive=True)`, are included.
        """
        stated = self._stated(assumptions)
        return (*stated, *self._signs)

    def assumptions(self, facts: Iterable[Fact]) -> list[Expr]:
        """Properties as predicates such as `Q.symmetric(A)`, and equations as `Eq`. Others have no form."""
        found = []
        for kind, terms in facts:
            exprs = [self.to_sympy(term) for term in terms]
            if kind == "=":
                found.append(sympy.Eq(*exprs, evaluate=False))
            elif kind in PROPERTIES:
                signs = [sign for sign in _SIGNS if _SIGNS[sign] == kind and terms[0].shape == SCALAR]
                found.append(predicate(signs[0] if signs else kind)(*exprs))
        return found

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
            name = self._terms.setdefault(part, make("size", (), Name(part.name))).data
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
        self._terms[expr] = term
        if not (expr.is_Matrix and shape == SCALAR):
            self._exprs[term] = expr
        signs = [sign for sign in _SIGNS if expr.is_Symbol and getattr(expr, f"is_{sign}")]
        if signs:
            self._signs[Fact(_SIGNS[signs[0]], (term,))] = None
        return term

    def _import_entry(self, expr: Expr) -> Term:
        matrix = self._import(expr.parent)
        if matrix.shape == SCALAR:
            return matrix
        if not (expr.i.is_Integer and expr.j.is_Integer):
            raise InputError(f"the entry {expr} needs integer indices")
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
            raise InputError(f"{kind} is not an operation that deriv reads")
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

    def _stated(self, given: Expr) -> list[Fact]:
        if given is None or given is True or given is sympy.true:
            return []
        if isinstance(given, list | tuple | set | sympy.And):
            return [fact for part in getattr(given, "args", given) for fact in self._stated(part)]
        if isinstance(given, sympy.Eq):
            lhs, rhs = map(self.from_sympy, given.args)
            if lhs.shape != rhs.shape:
                raise InputError(f"the sides of {given} differ in shape")
            return [Fact("=", (lhs, rhs))]
        if hasattr(given, "gts"):
            gap = build.sub(self.from_sympy(given.gts), self.from_sympy(given.lts))
            return [Fact(_SIGNS["nonnegative" if "=" in given.rel_op else "positive"], (gap,))]
        if isinstance(given, AppliedPredicate) and len(given.arguments) == 1:
            return _property(str(given.function.name), self.from_sympy(given.arguments[0]))
        raise InputError(f"cannot use the assumption {given}")


def predicate(kind: str) -> Expr:
    """The SymPy predicate for a property; `Q` lacks some, such as "positive semidefinite"."""
    name = kind.replace(" ", "_")
    return getattr(Q, name, None) or Predicate(Str(name))


def _property(name: str, term: Term) -> list[Fact]:
    rows, columns = term.shape
    if name in ("real", "real_elements", "square", "finite"):
        return []
    if name == "fullrank":
        if rows.minus(columns) is None and columns.minus(rows) is None and ONE not in term.shape:
            raise InputError(
                f"Q.fullrank does not say whether {rows} or {columns} is larger; "
                "use Predicate('full_column_rank') or Predicate('full_row_rank')"
            )
        tall = columns == ONE or rows.minus(columns) is not None
        return [Fact("full column rank" if tall else "full row rank", (term,))]
    if name not in _PREDICATES:
        raise InputError(f"cannot use the assumption Q.{name}; known are {', '.join(sorted(_PREDICATES))}")
    return [Fact(_PREDICATES[name], (term,))]


def _product(factors: list[Expr], scalar: bool) -> Expr:
    if not any(factor.is_Matrix for factor in factors):
        return sympy.Mul(*factors, evaluate=False)
    product = sympy.MatMul(*factors)
    return sympy.Trace(product) if scalar else product

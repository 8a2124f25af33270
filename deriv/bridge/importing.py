"""SymPy expressions as terms."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import reduce
from math import isfinite
from operator import mul

import sympy
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from deriv.bridge.exporting import HEADS, Call, ComplexMatrixSymbol, Exporter
from deriv.errors import InputError
from deriv.numeric.problem import Expr
from deriv.terms import build
from deriv.terms.claims import Fact
from deriv.terms.operators import MATRIX_FUNCTIONS
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Name, Shape, dim
from deriv.terms.tree import ENDLESS, FIRST_GIVEN, RANGED, Range, ShapeError, Term, make

_CONSTANTS = {head: name for name, head in HEADS.items() if not isinstance(head, type)}
_OPERATORS = {head: name for name, head in HEADS.items() if isinstance(head, type)} | {sympy.Add: "add"}
_FLOAT_BITS = 53
_MOMENTS = {
    "Expectation": "expect",
    "ExpectationMatrix": "expect",
    "Variance": "var",
    "VarianceMatrix": "var",
    "Covariance": "cov",
    "CrossCovarianceMatrix": "cov",
}


class Bridge(Exporter):
    """One conversion in both directions. It remembers symbols, so each comes back as what it was.

    The SymPy symbols in `complex` are taken to have complex entries.
    """

    def __init__(self, folded: Iterable[Term] = (), complex: Iterable[Expr] = ()) -> None:
        super().__init__(folded)
        self._complex = set(complex)
        self._imported: dict[Expr, Term] = {}
        self._bound: dict[Expr, str] = {}  # the index of each sum that is being read
        self.facts: list[Fact] = []  # of what came from SymPy, such as that its floats are rounded
        self.symbols: dict[Expr, Term] = {}  # those that came from SymPy

    def from_sympy(self, expr: Expr) -> Term:
        """The term for an expression. Raises InputError for what has none, and for shapes that do not fit."""
        if isinstance(expr, int | Fraction):
            return build.number(expr)
        if isinstance(expr, float):
            expr = sympy.Float(expr)
        if isinstance(expr, sympy.MatrixBase):
            expr = expr.as_immutable()
        if not isinstance(expr, sympy.Basic):
            raise InputError(f"expected a SymPy expression, not {type(expr).__name__}")
        self._learn_sizes(expr)
        try:
            term = self._import(expr)
        except ShapeError as error:
            raise InputError(f"the shapes in {expr} do not fit: {error}") from None
        except RecursionError:
            raise InputError("the expression is nested too deeply") from None
        if term.weight > build.MOST_WEIGHT:
            raise InputError(f"written out, the expression has more than {build.MOST_WEIGHT:,} operations")
        return term

    def _learn_sizes(self, expr: Expr) -> None:
        """Note the letters of all sizes first, since one may also stand as a scalar."""
        seen, stack = set(), [expr]
        while stack:
            part = stack.pop()
            if isinstance(part, sympy.Basic) and id(part) not in seen:
                seen.add(id(part))
                stack += reversed(part.args)
                if isinstance(part, sympy.MatrixExpr) and not part.is_Mul and not part.is_Add:
                    self._shape(part)

    def _shape(self, expr: Expr) -> Shape:
        return self._dim(expr.shape[0]), self._dim(expr.shape[1])

    def _dim(self, size: Expr) -> Dim:
        size = sympy.sympify(size, strict=True)
        if size.is_Integer and size > 0:
            return dim(int(size))
        if size.is_Add:
            return sum(map(self._dim, size.args), Dim())
        if size.is_Mul or (size.is_Pow and size.exp in range(2, 9)):
            return reduce(mul, map(self._dim, size.args if size.is_Mul else [size.base] * int(size.exp)))
        if not size.is_Symbol:
            raise InputError(f"the size {size} is not a sum of letters and integers, or of their products")
        if size not in self._terms:
            self._admit(size, make("size", (), Name(size.name)))
        name = self._terms[size].data
        self._letters.setdefault(name, size)
        return dim(name)

    def _import(self, expr: Expr) -> Term:
        if expr in self._bound:
            return build.index_value(Index(self._bound[expr]))
        if expr in self._terms:
            return self._terms[expr]
        if self._bound:  # the same expression may mean something else outside the sum
            return self._convert(expr)
        if expr not in self._imported:
            self._imported[expr] = self._convert(expr)
        return self._imported[expr]

    def _convert(self, expr: Expr) -> Term:
        kind = type(expr).__name__
        if isinstance(expr, sympy.Symbol | sympy.MatrixSymbol) or kind == "RandomSymbol":
            return self._import_symbol(expr)
        if expr is sympy.E:
            return build.call("exp", build.number(1))
        if expr is sympy.S.NegativeInfinity:
            return build.call("neg", make("infinity"))
        if expr in _CONSTANTS:
            return make(_CONSTANTS[expr])
        if expr.is_Rational:
            return build.number(Fraction(int(expr.p), int(expr.q)))
        if expr.is_Float:
            return self._import_float(expr)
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
        if isinstance(expr, Call):
            return self._import_call(expr)
        if isinstance(expr, sympy.Adjoint | sympy.adjoint):
            return build.adjoint(self._import(expr.args[0]))
        if isinstance(expr, sympy.Sum | sympy.Product):
            return self._import_ranged("sum" if kind == "Sum" else "prod", expr.function, list(expr.limits))
        if isinstance(expr, sympy.Derivative | sympy.Subs | sympy.Integral):
            return self._import_calculus(expr)
        return self._import_operator(expr, kind)

    def _import_symbol(self, expr: Expr) -> Term:
        random = type(expr).__name__.startswith("Random")
        shape = self._shape(expr) if expr.is_Matrix else SCALAR
        letter = expr.symbol if random else expr
        non_real = isinstance(letter, sympy.Symbol) and letter.is_complex and not letter.is_real
        non_real = non_real or isinstance(expr, ComplexMatrixSymbol) or expr in self._complex
        term = build.symbol(str(letter.name), shape, random, complex=bool(non_real))
        self._admit(expr, term)
        if not (expr.is_Matrix and shape == SCALAR):
            self._exprs[term] = expr
        return term

    def _admit(self, symbol: Expr, term: Term) -> None:
        """A term knows a symbol by its name alone."""
        namesakes = [other for other, known in self.symbols.items() if known is term]
        if namesakes and any(each.is_Dummy for each in (symbol, *namesakes)):
            raise InputError(f"two different symbols are named {term.data}; rename one of them")
        if isinstance(symbol, sympy.Symbol):
            if not symbol.is_commutative:
                raise InputError(f"{symbol} does not commute, so make it a MatrixSymbol")
            if symbol.is_real is False and not term.complex:
                raise InputError(f"{symbol} is neither a real nor a complex number")
        if term.complex and symbol.is_imaginary:
            self.facts.append(Fact("=", (build.call("re", term), build.number(0))))
        self.symbols[symbol] = self._terms[symbol] = term

    def _import_float(self, expr: Expr) -> Term:
        """A float is rounded to its precision. One that is a whole number is taken to be exact."""
        if not isfinite(value := float(expr)):
            raise InputError(f"{expr} is past the range of floats")
        term = build.number(Fraction(repr(value)))
        if expr._prec < _FLOAT_BITS and "e" not in str(expr):
            term = make("decimal", (), str(expr))
        if not value.is_integer():
            self.facts.append(Fact("rounded", (term,)))
        return term

    def _import_index(self, expr: Expr) -> Index:
        offset, rest = expr.as_coeff_Add()
        if offset.is_Integer and (rest == 0 or rest in self._bound):
            return Index(self._bound.get(rest, ""), int(offset))
        if not (offset.is_Integer and rest.is_Symbol):
            raise InputError(f"{expr} is not an integer, or a letter plus an integer")
        return Index(str(self._dim(rest)), int(offset))

    def _import_entry(self, expr: Expr) -> Term:
        matrix = self._import(expr.parent)
        if matrix.shape == SCALAR:
            return matrix
        # A letter of a term is at least 1, so a free index that may be 0 has no term.
        sizes = {letter for side in expr.parent.shape for letter in side.free_symbols}
        sizes |= {letter for letter in expr.i.free_symbols | expr.j.free_symbols if letter.is_positive}
        if any(i.is_negative or i.free_symbols - self._bound.keys() - sizes for i in (expr.i, expr.j)):
            raise InputError(f"the entry {expr} needs integer indices, counted from 0, or those of a sum")
        places = zip((expr.i, expr.j), matrix.shape, strict=True)
        return build.entry(matrix, *(self._import_index(i + 1) for i, size in places if size != ONE))

    def _import_ranged(self, op: str, body: Expr, limits: list[Expr]) -> Term:
        if not limits:
            return self._import(body)
        *inner, (letter, first, last) = limits
        endless = op == "sum" and last is sympy.oo
        ends = self._import_index(first), ENDLESS if endless else self._import_index(last)
        outside, name = self._bound, letter.name
        while name in outside.values() or any(name == x.name and x != letter for x in self.symbols):
            name += "'"
        self._bound = {**outside, letter: name}
        try:
            term = self._import_ranged(op, body, inner)
        finally:
            self._bound = outside
        if not endless and body.has(MatrixElement):  # entries are counted from 1 here, and from 0 there
            term = build.reindex(term, name, Index(name, -1))
            ends = Index(ends[0].letter, ends[0].offset + 1), Index(ends[1].letter, ends[1].offset + 1)
        return make("series" if endless else op, [term], Range(name, *ends))

    def _import_call(self, call: Call) -> Term:
        if call.term is not None:
            for x in build.symbols(call.term):
                self.symbols.setdefault(self.to_sympy(x), x)
            return call.term
        op, operands, shape = call.op, list(call.operands), self._shape(call)
        if op in RANGED:  # its symbols no longer say which of them carry the index
            raise InputError(f"SymPy has rebuilt this `{op}`, so deriv cannot read it back")
        if op == "unit":
            return build.unit(shape[0], self._import_index(operands[0]))
        name = Name(operands.pop().name) if op == "apply" else None
        return make(op, map(self._import, operands), name, shape)

    def _import_calculus(self, expr: Expr) -> Term:
        term = self._import(expr.args[0])
        if isinstance(expr, sympy.Subs):
            pairs = zip(expr.variables, expr.point, strict=True)
            return build.call("at", term, *(self._import(part) for pair in pairs for part in pair))
        if isinstance(expr, sympy.Integral):
            for limits in expr.limits:
                if len(limits) != 3:
                    raise InputError(f"the integral over {limits[0]} needs both of its limits")
                term = build.call("integral", term, *map(self._import, limits))
            return term
        for x, count in expr.variable_count:
            if count not in range(9):
                raise InputError(f"deriv reads derivatives up to the 8th, and not of order {count}")
            for _ in range(count):
                if SCALAR not in (term.shape, self._import(x).shape):
                    raise InputError("SymPy's derivative of a matrix by a matrix is an array of four axes")
                term = build.call("grad", term, self._import(x))
        return term

    def _import_operator(self, expr: Expr, kind: str) -> Term:
        op = next((_OPERATORS[head] for head in type(expr).__mro__ if head in _OPERATORS), _MOMENTS.get(kind))
        if op is None and not isinstance(expr, sympy.Mul | sympy.Pow | sympy.MatPow | AppliedUndef):
            raise InputError(f"{kind} is not an operation that deriv reads")
        if len(expr.args) > FIRST_GIVEN.get(op or "", len(expr.args)):
            raise InputError(f"{expr} is conditional on an event, which deriv does not read")
        args = [self._import(arg) for arg in expr.args]
        if op == "trace" and args[0].shape == SCALAR:
            return args[0]
        if op == "transpose" and args[0].op == "transpose" and args[0].args[0].op == "conj":
            return args[0].args[0]  # this is how SymPy writes the conjugate of a matrix
        if op in ("hadamard", "kron"):
            return reduce(lambda a, b: make(op, (a, b)), args)
        if op in MATRIX_FUNCTIONS:
            return build.function(op, args[0])
        if op is not None:
            return build.add(*args) if op == "add" else make(op, args[:2] if op == "delta" else args)
        if isinstance(expr, AppliedUndef):
            return make("apply", args, Name(kind), SCALAR)
        if isinstance(expr, sympy.Mul):
            negated = expr.args[0] == -1 and len(args) > 1
            return build.call("neg", build.mul(*args[1:])) if negated else build.mul(*args)
        if expr.args[1] == sympy.S.Half and args[0].shape == SCALAR:
            return build.call("sqrt", args[0])
        return build.inverse(args[0]) if expr.args[1] == -1 else make("power", args)

"""Formulas over complex symbols in 100-digit arithmetic."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import sympy
from flint import acb, acb_mat, arb, arb_mat
from sympy.matrices.expressions.matexpr import MatrixElement

from deriv.numeric.checking.precise import Precise, Undefined
from deriv.numeric.expressions import in_rows, operands, operator
from deriv.numeric.problem import Expr


def _entries(value: Any) -> Any:
    return np.array(value.tolist() if isinstance(value, acb_mat) else [[value]], object)


def _matrix(entries: Any) -> Any:
    return acb_mat(entries.tolist())


class ComplexPrecise(Precise):
    """Every value is held as a complex one."""

    def _rounded(self, value: Any) -> Any:
        rounded = np.array(_entries(value), complex)
        return rounded if isinstance(value, acb_mat) else complex(rounded[0, 0])

    def _shaken(self, value: Any, growth: float = 1) -> Any:
        if self._noise is None:
            return value
        draw = self._noise.uniform
        moves = [complex(z) * complex(draw(-1, 1), draw(-1, 1)) * 2.0**-52 for z in _entries(value).ravel()]
        return value + (
            acb_mat(value.nrows(), value.ncols(), moves) if isinstance(value, acb_mat) else moves[0]
        )

    def _given(self, expr: Expr, value: Any) -> Any:
        return _matrix(value) if expr.is_Matrix else acb(value)

    def _evaluate(self, expr: Expr) -> Any:
        if operator(expr) == "sum":
            return _matrix(sum(_entries(term) for term in self._terms(expr)))
        if (
            expr in self._values
            or expr in self._definitions
            or not operands(expr)
            or operator(expr) == "unit"
        ):
            value = acb(0, 1) if expr is sympy.I else super()._evaluate(expr)
            return (
                acb_mat(value)
                if isinstance(value, arb_mat)
                else acb(value)
                if isinstance(value, arb)
                else value
            )
        if isinstance(expr, MatrixElement):
            entries, place = _entries(self._value(expr.args[0])), tuple(map(self.extent, expr.args[1:]))
            if any(at >= size for at, size in zip(place, entries.shape, strict=True)):
                raise Undefined
            return entries[place]
        if isinstance(expr, sympy.Pow | sympy.MatPow) and not isinstance(expr, sympy.Inverse):
            base, exponent = self._shaken(self._value(expr.args[0])), self._value(expr.args[1])
            if not expr.is_Matrix:
                return base**exponent
            count = round(complex(exponent).real)
            return (base if count >= 0 else base.inv()) ** abs(count)
        return self._combined(expr, [self._shaken(self._value(arg)) for arg in operands(expr)])

    def _combined(self, expr: Expr, args: list[Any]) -> Any:
        match expr:
            case sympy.Add() | sympy.Mul():
                return self._apply(expr, args)
            case sympy.Inverse():
                if self._noise and np.linalg.cond(self._rounded(args[0])) > 1e12:
                    raise Undefined
                return args[0].inv()
            case sympy.Determinant():
                return args[0].det()
            case sympy.Adjoint():
                return args[0].transpose().conjugate()
            case sympy.Abs() | sympy.re() | sympy.im():
                return acb({sympy.re: args[0].real, sympy.im: args[0].imag}.get(type(expr), abs(args[0])))
            case sympy.BlockMatrix() | sympy.MatrixBase():
                return _matrix(np.block(in_rows(expr, list(map(_entries, args)))))
            case sympy.DiagMatrix():
                return _matrix(np.diagflat(_entries(args[0])))
            case sympy.HadamardProduct():
                return _matrix(reduce(np.multiply, map(_entries, args)))
        match operator(expr):
            case "diagonal":
                return _matrix(_entries(args[0]).diagonal()[:, None])
            case "re" | "im" as part:
                return acb_mat(args[0].real if part == "re" else args[0].imag)
        return getattr(args[0], type(expr).__name__.lower())()  # such as transpose, trace, conjugate or exp

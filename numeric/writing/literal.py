"""The formula as written, through `sympy.lambdify`. It shares nothing with the planner.

On its own, `lambdify` treats a 1-D array as a row or a column as it pleases, fails on traces, blocks and an
identity of symbolic size, and runs the text of names. So it gets 2-D arrays, and a printer that knows those
operators and prints only the names that we made.
"""

from __future__ import annotations

import ast
import inspect
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import numpy as np
import sympy
from sympy.matrices.expressions.matexpr import MatrixElement
from sympy.printing.numpy import NumPyPrinter

from deriv.numeric.algebra import ONE
from deriv.numeric.expressions import in_rows, is_half, operands, operator, parts
from deriv.numeric.formulas import Formulas
from deriv.numeric.functions import FUNCTIONS, function_name
from deriv.numeric.problem import FIXED_POINTS, Expr
from deriv.numeric.writing.layout import words_in
from deriv.numeric.writing.quoting import Quoter
from deriv.numeric.writing.signature import Signature

_TEMPLATES = {
    sympy.Inverse: "np.linalg.inv({0})",
    sympy.MatPow: "np.linalg.matrix_power({0}, int({1}))",
    sympy.Pow: "({0} ** {1})",
    sympy.Transpose: "{0}.T",
    sympy.Trace: "np.trace({0})",
    sympy.Determinant: "np.linalg.det({0})",
    sympy.Identity: "np.eye({rows})",
    sympy.ZeroMatrix: "np.zeros(({rows}, {columns}))",
    sympy.OneMatrix: "np.ones(({rows}, {columns}))",
    sympy.DiagMatrix: "np.diagflat({0})",
    sympy.HadamardProduct: "({0} * {1})",
    MatrixElement: "{0}[{1}, {2}]",
    type(sympy.pi): "np.pi",
    type(sympy.E): "np.e",
}
_OPERATORS = {
    "pinv": "_pinv(np.atleast_2d({0}))",
    "chol": "np.linalg.cholesky(np.atleast_2d({0}))",
    "expm": "_expm(np.atleast_2d({0}))",
    "diagonal": "np.atleast_2d({0}).diagonal()[:, None]",
    "unit": "np.eye({rows})[:, [{0} - 1]]",
}


class _Printer(NumPyPrinter):  # type: ignore[misc]
    def __init__(self, formulas: Formulas, signature: Signature, parameters: Mapping[Expr, str]) -> None:
        super().__init__()
        self._formulas, self._signature, self._names = formulas, signature, {**formulas.names, **parameters}

    def doprint(self, expr: Expr, assign_to: None = None) -> str:
        return self._print(expr)

    def _print(self, expr: Expr) -> str:
        if expr in self._names:
            return self._names[expr]
        if expr.is_Number:
            return f"({Fraction(str(expr))})"
        args = [self._print(arg) for arg in operands(expr)]
        rows, columns = (str(size) for size in self._formulas.shape(expr))
        if isinstance(expr, sympy.Add):
            return f"({' + '.join(args)})"
        if isinstance(expr, sympy.Mul):
            matrices = [text for text, arg in zip(args, expr.args, strict=True) if arg.is_Matrix]
            scalars = [text for text, arg in zip(args, expr.args, strict=True) if not arg.is_Matrix]
            return f"({' * '.join([*scalars, ' @ '.join(matrices)] if matrices else scalars)})"
        if isinstance(expr, sympy.BlockMatrix | sympy.MatrixBase):
            cells = ", ".join(f"[{', '.join(row)}]" for row in in_rows(expr, args))
            return (
                f"np.block([{cells}])"
                if isinstance(expr, sympy.BlockMatrix)
                else f"np.array([{cells}], float)"
            )
        if name := function_name(expr):
            function = FUNCTIONS[name].on_arrays or FUNCTIONS[name].on_floats
            return (
                reduce(lambda a, b: f"{function}({a}, {b})", args) if args[1:] else f"{function}({args[0]})"
            )
        if isinstance(expr, sympy.MatPow) and is_half(expr.exp):
            return f'np.linalg.matrix_power(_sqrtm({args[0]}, "a matrix under a root"), round(2 * {args[1]}))'
        match operator(expr):
            case op if op in _OPERATORS:
                return _OPERATORS[op].format(*args, rows=rows)
            case "sum":
                header = self._signature.loop_header(self._formulas.ranges[args[1]], words_in(args[0]))
                return f"np.atleast_2d(sum({args[0]} {header}))"
        template = next(text for head, text in _TEMPLATES.items() if isinstance(expr, head))
        return template.format(*args, rows=rows, columns=columns)


def has_literal_form(formulas: Formulas) -> bool:
    """`lambdify` runs no recursion, takes no derivative and solves no equation. Its printer here is real."""
    function = formulas.function
    return not (function.recursion or formulas.is_complex) and all(
        operator(part) not in ("at", "normal", "triangle", *FIXED_POINTS)
        for part in parts(*function.definitions.values())
    )


def literal_body(formulas: Formulas, signature: Signature) -> list[str]:
    """The statements of the function that `lambdify` makes, with a return of floats and 1-D vectors."""
    function = formulas.function
    parameters = {sympy.Symbol(name): name for name in formulas.inputs}
    made = sympy.lambdify(
        list(parameters),
        function.results,
        modules=[{"np": np}],
        printer=_Printer(formulas, signature, parameters),
        cse=lambda results: (list(function.definitions.items()), results),
        use_imps=False,
        docstring_limit=0,
    )
    (definition,) = ast.parse(inspect.getsource(made)).body
    assert isinstance(definition, ast.FunctionDef)
    lines = []
    for (name, written), statement in zip(formulas.written.items(), definition.body[:-1], strict=True):
        lines += [f"# {name} = {Quoter().text(written)}", ast.unparse(statement).replace("+ -1 * ", "- ")]
    return [*lines, "return " + ", ".join(_returned(name, formulas) for name in formulas.results)]


def _returned(name: str, formulas: Formulas) -> str:
    value = formulas.values[name]
    if value.is_scalar:
        return f"float({name})"
    if formulas.is_symmetric(name):
        return f"({name} + {name}.T) / 2"
    return f"{name}.flatten()" if value.shape[1] == ONE else f"{name}.copy()"

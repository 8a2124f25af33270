"""Gradients and Jacobians of nonlinear formulas, by the chain rule. The checks use differences instead."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from deriv.numeric import algebra
from deriv.numeric.algebra import (
    NOUGHT,
    ONE,
    UNITY,
    Node,
    Range,
    Size,
    add,
    call,
    inverse,
    multiply,
    negate,
    number,
    power,
)
from deriv.numeric.problem import Unsupported
from deriv.numeric.stacking import NotStackable, Stacking


def _square(x: Node) -> Node:
    return power(x, number(2))


def _slope_of_asin(x: Node) -> Node:
    return power(add(UNITY, negate(_square(x))), number(Fraction(-1, 2)))


_SLOPES: dict[str, Callable[[Node], Node]] = {
    "abs": lambda x: call("sign", x),
    "exp": lambda x: call("exp", x),
    "log": inverse,
    "sin": lambda x: call("cos", x),
    "cos": lambda x: negate(call("sin", x)),
    "tan": lambda x: add(UNITY, _square(call("tan", x))),
    "sinh": lambda x: call("cosh", x),
    "cosh": lambda x: call("sinh", x),
    "tanh": lambda x: inverse(_square(call("cosh", x))),
    "asin": _slope_of_asin,
    "acos": lambda x: negate(_slope_of_asin(x)),
    "atan": lambda x: inverse(add(UNITY, _square(x))),
}


def gradient(value: Node, variable: Node) -> Node:
    """Shaped like the variable for a scalar value, and the other way round; else the Jacobian."""
    order = variable.shape[0]
    if variable.is_scalar:
        return _Slope(variable, UNITY)(value)
    if variable.shape[1] != ONE:
        raise Unsupported("a derivative by a matrix has no closed form here")
    if order.letters:
        along = _Slope(variable, algebra.unit(order, Size(0, ("#",))))(value)
        try:
            rows = Stacking(Range("#", 1, order), {}).rows(along)
        except NotStackable:
            raise Unsupported(f"this derivative needs the size {order} of its variable as a number") from None
        return rows if value.is_scalar else rows.T
    columns = [_Slope(variable, algebra.unit(order, Size(1 + at)))(value) for at in range(order.constant)]
    if value.is_scalar:
        return Node("block", columns, variable.shape, 1)
    if value.shape[0].letters:
        return Node("block", columns, (value.shape[0], order), len(columns))
    rows_of_cells = range(1, value.shape[0].constant + 1)
    cells = [algebra.entry(column, Size(row), ONE) for row in rows_of_cells for column in columns]
    return Node("block", cells, (value.shape[0], order), len(columns))


class _Slope:
    """How fast formulas change as the variable moves in one direction."""

    def __init__(self, variable: Node, direction: Node) -> None:
        self._done = {variable: direction}

    def __call__(self, node: Node) -> Node:
        if node not in self._done:
            slopes = list(map(self, node.args))
            still = all(slope == algebra.zero(slope.shape) for slope in slopes)
            self._done[node] = algebra.zero(node.shape) if still else self._rule(node, slopes)
        return self._done[node]

    def _rule(self, node: Node, slopes: list[Node]) -> Node:
        args, first = node.args, slopes[0]
        match node.op:
            case "sum" | "transpose" | "block" | "trace" | "held" | "entries" | "diag" | "loop":
                return algebra.rebuild(node, slopes)
            case "chain" if node.is_scalar and len(args) == 2 and args[0] == args[1].T:
                return multiply(number(2), first, args[1])
            case "chain" | "scaled" | "times" | "hadamard":
                moved = ((*args[:at], slope, *args[at + 1 :]) for at, slope in enumerate(slopes))
                return add(*(algebra.rebuild(node, factors) for factors in moved))
            case "inverse":
                return negate(multiply(node, first, node))
            case "det" | "logdet":
                rate = algebra.trace(multiply(inverse(args[0]), first))
                return multiply(node, rate) if node.op == "det" else rate
            case "power":
                base, exponent = args
                by_base = multiply(exponent, power(base, add(exponent, number(-1))), first)
                still = slopes[1] == NOUGHT
                return by_base if still else add(by_base, multiply(node, call("log", base), slopes[1]))
            case "call" if node.data == "atan2":
                turn = add(multiply(args[1], first), negate(multiply(args[0], slopes[1])))
                return multiply(turn, inverse(add(_square(args[1]), _square(args[0]))))
            case "call" if node.data in _SLOPES:
                return multiply(_SLOPES[node.data](args[0]), first)
        raise Unsupported(f"no code can be written for the derivative of `{node.data or node.op}`")

"""The steps of scalar arithmetic, which is plain Python."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from deriv.numeric import algebra
from deriv.numeric.algebra import UNITY, Node, multiply, number, power
from deriv.numeric.functions import FUNCTIONS, call_template
from deriv.numeric.planning.steps import ATOM, POWER, PRODUCT, Step, Work
from deriv.numeric.problem import DEFINITE, INVERTIBLE, SEMIDEFINITE, SIGNS
from deriv.numeric.structure import Structure

_ONE_OPERATION = (Work(1, ()),)


def fraction(node: Node) -> tuple[Node, Node]:
    """The numerator and the denominator of a scalar."""
    above, below = [UNITY], [UNITY]
    for base, exponent in algebra.powers(node):
        if base.op == "number" and exponent == 1 and not _is_decimal(base.data):
            above.append(number(base.data.numerator))
            below.append(number(base.data.denominator))
        else:
            (above if exponent > 0 else below).append(power(base, number(abs(exponent))))
    return multiply(*above), multiply(*below)


def _is_decimal(value: Fraction) -> bool:
    return Fraction(repr(float(value))) == value if abs(value) < 1e300 else False


class Scalars:
    def __init__(self, best: Callable[[Node], Step], structure: Structure) -> None:
        self._best, self._structure = best, structure

    def step(self, node: Node) -> Step:
        """For a number, a product, a power or a function of scalars."""
        above, below = fraction(node)
        if below != UNITY:
            return Step(
                node,
                "scalar",
                "{0:*} / {1:^}",
                (self._best(above), self.divisor(below)),
                _ONE_OPERATION,
                PRODUCT,
            )
        match node.op:
            case "number":
                text = str(node.data) if node.data.denominator == 1 else repr(float(node.data))
                return Step(node, "scalar", text, binding=PRODUCT if node.data < 0 else ATOM, view=True)
            case "times" if node.args[0] == number(-1):
                return Step(
                    node, "scalar", "-{0:*}", (self._best(algebra.negate(node)),), _ONE_OPERATION, PRODUCT
                )
            case "times":
                args = (self._best(multiply(*node.args[:-1])), self._best(node.args[-1]))
                return Step(node, "scalar", "{0:*} * {1:^}", args, _ONE_OPERATION, PRODUCT)
            case "power" if node.args[1] == number(Fraction(1, 2)):
                return Step(node, "scalar", "math.sqrt({0})", (self._checked(node.args[0], SEMIDEFINITE),))
            case "power" if node.args[1].op == "number" and node.args[1].data.denominator == 1:
                template = f"{{0:.}}**{node.args[1].data}"
                return Step(node, "scalar", template, (self._best(node.args[0]),), _ONE_OPERATION, POWER)
            case "power":
                return Step(node, "scalar", "math.pow({0}, {1})", tuple(map(self._best, node.args)))
            case "call" if node.data == "log":
                return Step(node, "scalar", "math.log({0})", (self._checked(node.args[0], DEFINITE),))
            case "call" if node.data == "abs" and SEMIDEFINITE in self._structure.of(node.args[0]):
                return self._best(node.args[0])
            case "call" if not node.args:
                return Step(node, "scalar", f"math.{node.data}", view=True)
        template = call_template(FUNCTIONS[node.data].on_floats, len(node.args))
        return Step(node, "scalar", template, tuple(map(self._best, node.args)))

    def divisor(self, node: Node) -> Step:
        return self._checked(node, DEFINITE if SEMIDEFINITE in self._structure.of(node) else INVERTIBLE)

    def _checked(self, node: Node, sign: str) -> Step:
        """The value, tested at run time unless the tests of the arguments have settled its sign."""
        settled = all(
            part.is_scalar or part.op == "ones" for part in algebra.walk(node)
        ) and sign in self._structure.of(node)
        if settled:
            return self._best(node)
        return self._best(Node("checked", [node], node.shape, f"_{SIGNS[sign]}"))

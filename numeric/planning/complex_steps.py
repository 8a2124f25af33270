"""The steps that differ for complex values. Products, sums and their order are planned as for real ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from deriv.numeric import algebra
from deriv.numeric.algebra import Node
from deriv.numeric.functions import FUNCTIONS
from deriv.numeric.planning import kernels
from deriv.numeric.planning.steps import FACTORING, Step, Work

_PARTS = {"conj": "{0:.}.conjugate()", "re": "{0:.}.real", "im": "{0:.}.imag"}


def complex_step(node: Node, best: Callable[[Node], Step]) -> Step | None:
    """None if the step for real values will do."""
    if node.op in _PARTS:
        step = kernels.entrywise(node, _PARTS[node.op], best(node.args[0]))
        return (
            step if node.op == "conj" or node.is_scalar else replace(step, template=step.template + ".copy()")
        )
    if not node.is_complex:
        return None
    match node.op:
        case "call" if not node.args:
            return Step(node, "scalar", "1j", view=True)
        case "call":
            return Step(node, "scalar", f"{FUNCTIONS[node.data].on_arrays}({{0}})", (best(node.args[0]),))
        case "power" if node.args[1].op != "number" or node.args[1].data.denominator > 1:
            return Step(node, "scalar", "np.power(complex({0}), {1})", tuple(map(best, node.args)))
        case "det" | "logdet":
            work = (Work(2 / 3, (node.args[0].shape[0],) * 3, FACTORING),)
            template = "np.linalg.det({0})" if node.op == "det" else "_complex_logdet({0})"
            return Step(node, "scalar", template, (kernels.dense(best(node.args[0])),), work)
        case "block":
            step = kernels.block(node, list(map(best, node.args)))
            return replace(step, template=step.template.replace(", float)", ", complex)"))
        case "solve":
            unit = kernels.dense(best(algebra.identity(node.shape[0])))
            return Step(
                node, "dense", f"_complex_solve({{0}}, {{1}}, {node.data})", (best(node.args[0]), unit)
            )
    return None

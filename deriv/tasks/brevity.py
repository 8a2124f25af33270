"""How long a term is on paper, and the shorter ways to write a transposed sum and a squared norm."""

from __future__ import annotations

from functools import lru_cache

from deriv.forms import transposed
from deriv.terms.build import add, call, number, transpose
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term

_SIZES = {"add": 0.1, "mul": 0.0, "neg": 0.2, "transpose": 0.1, "div": 0.3, "block": 0.5}


@lru_cache(maxsize=20_000)
def length(term: Term) -> float:
    """About the number of symbols on paper."""
    if term.op == "named" or not term.args:
        return 0.6 if term.op == "num" else 1.0
    own = _SIZES.get(term.op, 0.5) + 0.1 * (term.op == "neg" and term.args[0].op == "num")
    brackets = 0.4 * sum(a.op == "add" for a in term.args if term.op == "mul")
    return round(own + brackets + sum(map(length, term.args)), 2)


def folded(term: Term) -> Term:
    """a^T - b^T as (a - b)^T, and a^T a as a squared norm."""
    if term.op == "add" and all(_ends_transposed(part) for part in term.args):
        return transpose(add(*map(transposed, term.args)))
    if term.op == "mul" and len(term.args) == 2 and term.shape == SCALAR:
        row, column = term.args
        if column.op == "add" and row is transpose(column):
            return call("power", call("norm", column), number(2))
    return term


def _ends_transposed(term: Term) -> bool:
    if term.op in ("neg", "mul"):
        return all(_ends_transposed(a) for a in term.args if a.shape != SCALAR) and term.shape != SCALAR
    return term.op in ("transpose", "identity")

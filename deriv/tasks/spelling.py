"""Building terms as they would be written on paper, and measuring how long they are."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from deriv.terms.build import add, call, identity, mul, number, transpose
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


def product(*parts: Term) -> Term:
    """Flat, with the sign and the scalars in front, and without needless ones."""
    negative = sum(part.op == "neg" for part in parts) % 2
    plain = [part.args[0] if part.op == "neg" else part for part in parts]
    whole = mul(*plain)
    flat = [
        f
        for part in plain
        for f in (
            part.args if part.op == "mul" and (part.shape != SCALAR or whole.shape == SCALAR) else [part]
        )
    ]
    scalars = [f for f in flat if f.shape == SCALAR and f is not number(1) and f.op != "identity"]
    chain = [f for f in flat if f.shape != SCALAR and f.op != "identity"]
    chain = chain or [identity(whole.shape[0])] * (whole.shape != SCALAR)
    result = mul(*scalars, *chain) if scalars or chain else number(1)
    return call("neg", result) if negative else result


def summed(parts: Sequence[Term]) -> Term:
    """Flat, and starting with a positive term if there is one."""
    flat = [t for part in parts for t in (part.args if part.op == "add" else [part])]
    first = next((k for k, t in enumerate(flat) if t.op != "neg"), 0)
    return add(flat[first], *flat[:first], *flat[first + 1 :])


def folded(term: Term) -> Term:
    """a^T - b^T as (a - b)^T, and a^T a as a squared norm."""
    if term.op == "add" and all(_ends_transposed(part) for part in term.args):
        return transpose(add(*map(_flipped, term.args)))
    if term.op == "mul" and len(term.args) == 2 and term.shape == SCALAR:
        row, column = term.args
        if column.op == "add" and row is transpose(column):
            return call("power", call("norm", column), number(2))
    return term


def _ends_transposed(term: Term) -> bool:
    if term.op in ("neg", "mul"):
        return all(_ends_transposed(a) for a in term.args if a.shape != SCALAR) and term.shape != SCALAR
    return term.op in ("transpose", "identity")


def _flipped(term: Term) -> Term:
    if term.shape == SCALAR or term.op == "identity":
        return term
    if term.op == "mul":
        return product(
            *(a for a in term.args if a.shape == SCALAR),
            *(_flipped(a) for a in term.args[::-1] if a.shape != SCALAR),
        )
    return call("neg", _flipped(term.args[0])) if term.op == "neg" else term.args[0]

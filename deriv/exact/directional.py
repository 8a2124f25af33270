"""Directional derivatives, from which gradients are evaluated an entry at a time."""

from __future__ import annotations

from deriv.exact.matrices import Untestable
from deriv.terms.build import add, call, inverse, mul, number, sub, transpose, zero
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import FIRST_GIVEN, Term, make, subterms

LINEAR = ("neg", "transpose", "trace", "add", "block")


def derivative(term: Term, variable: Term, direction: Term) -> Term:
    """How fast `term` changes as `variable` moves along `direction`."""
    moving = {variable: direction}
    for part in subterms(term):
        if any(arg in moving for arg in part.args):
            moving[part] = _rate(part, moving)
    return moving.get(term) or zero(term.shape)


def _rate(term: Term, moving: dict[Term, Term]) -> Term:
    op, args = term.op, term.args
    a, rates = args[0], [moving.get(arg) or zero(arg.shape) for arg in args]
    rate = rates[0]
    if op in LINEAR:
        return make(op, rates, term.data)
    if any(arg in moving for arg in args[FIRST_GIVEN.get(op, len(args)) :]):
        raise Untestable("a derivative by what is conditioned on")
    match op:
        case "named":
            return rate
        case "mul" | "cov":
            return add(
                *(call(op, *args[:k], rates[k], *args[k + 1 :]) for k, b in enumerate(args) if b in moving)
            )
        case "expect" | "grad":
            return call(op, rate, *args[1:])
        case "var":
            return add(call("cov", rate, *args), call("cov", a, rate, *args[1:]))
        case "inverse":
            return call("neg", mul(term, rate, term))
        case "div":
            return call("div", sub(rate, mul(term, rates[1])), args[1])
        case "det":
            return mul(term, call("trace", mul(inverse(a), rate)))
        case "log":
            return call("div", rate, a)
        case "exp":
            return mul(term, rate)
        case "sqrt":
            return call("div", rate, mul(number(2), term))
        case "norm" | "abs":
            return call("div", call("trace", mul(transpose(a), rate)), term)
        case "power":
            return _power_rate(term, moving)
    raise Untestable(f"`{op}` has no derivative here")


def _power_rate(term: Term, moving: dict[Term, Term]) -> Term:
    base, exponent = term.args
    if exponent in moving:
        growth = [mul(moving[exponent], call("log", base))]
        growth += [call("div", mul(exponent, moving[base]), base)] if base in moving else []
        return mul(term, add(*growth))
    if base.op in ("norm", "abs") and exponent is number(2):  # smooth at zero, unlike the norm
        return mul(exponent, call("trace", mul(transpose(base.args[0]), moving[base.args[0]])))
    if base.shape == SCALAR:
        return mul(exponent, call("power", base, sub(exponent, number(1))), moving[base])
    count = exponent.args[0] if exponent.op == "neg" else exponent
    if count.op != "num" or count.data.denominator != 1 or not 0 < abs(count.data) <= 100:
        raise Untestable("the derivative of a symbolic power of a matrix")
    product = mul(*[base] * abs(int(count.data)))
    negative = (exponent.op == "neg") != (count.data < 0)
    return derivative(inverse(product) if negative else product, base, moving[base])

"""Operators that are defined by simpler ones."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from deriv.kernel.dependence import holds
from deriv.kernel.indices import FIRST, binds, fresh_letter, last_index, rebound
from deriv.kernel.scalars import Rejected
from deriv.terms.build import add, adjoint, call, function, inverse, mul, number, size, sub, transpose, unit
from deriv.terms.operators import having
from deriv.terms.sizes import ONE, Dim, Index
from deriv.terms.tree import Range, Term, make

HALF, PI, IMAGINARY = number(Fraction(1, 2)), call("pi"), call("imaginary")
LARGEST_EXPLICIT = 16
# These look at how an argument varies with a symbol, and not only at its value.
ANALYTIC = frozenset({"grad", "limit", "differential", "at", *having("binds")})


def is_explicit(length: Dim) -> bool:
    return not length.letters and length.const <= LARGEST_EXPLICIT


def over(op: str, length: Dim, body: Callable[[Term], Term], *around: Term) -> Term:
    """The sum, product or greatest of `body` at each unit vector. The index is none of those `around` it."""
    if is_explicit(length):
        parts = [body(unit(length, Index("", place + 1))) for place in range(length.const)]
        return call({"sum": "add", "prod": "mul", "greatest": "max"}[op], *parts) if parts[1:] else parts[0]
    if not (last := last_index(length)):
        raise Rejected(f"no index runs over the size {length}")
    letter = fresh_letter(*around)
    return make(op, (body(unit(length, Index(letter))),), Range(letter, FIRST, last))


def over_entries(op: str, a: Term, body: Callable[[Term, Term], Term], *around: Term) -> Term:
    rows, columns = a.shape
    return over(op, rows, lambda e: over(op, columns, lambda f: body(e, f), a, e, *around), a, *around)


def picked(a: Term, e: Term, f: Term) -> Term:
    return mul(transpose(e), a, f)


def exp(a: Term) -> Term:
    return call("exp", a)


def log_normaliser(spread: Term) -> Term:
    """Twice the logarithm of what a Gaussian density with this covariance is divided by."""
    return add(mul(size(spread.shape[0]), call("log", add(PI, PI))), call("log", call("det", spread)))


@lru_cache(maxsize=4096)
def unfolded(term: Term) -> Term | None:
    """What the normal form puts in the term's place."""
    try:
        return _definition(term)
    except Rejected:
        return None


def _definition(term: Term) -> Term | None:
    match term.op, term.args:
        case "hadamard", (a, b) if a.op == b.op in ("vec", "kron") and a.args[0].shape == b.args[0].shape:
            return call(a.op, *(call("hadamard", *pair) for pair in zip(a.args, b.args, strict=True)))
        case "entry", (a, e, f):
            return picked(a, e, f)
        case "entry", (a, e):
            return mul(transpose(e), a) if a.shape[1] == ONE else mul(a, e)
        case "diag", (a,):
            return over("sum", term.shape[0], lambda e: mul(call("entry", a, e), e, transpose(e)), a)
        case "diagonal", (a,):
            return over("sum", term.shape[0], lambda e: mul(picked(a, e, e), e), a)
        case "hadamard", (a, b):
            return over_entries(
                "sum", a, lambda e, f: mul(picked(a, e, f), picked(b, e, f), e, transpose(f)), b
            )
        case "re", (a,):
            return mul(HALF, add(a, call("conj", a)))
        case "im", (a,):
            return mul(HALF, IMAGINARY, sub(call("conj", a), a))
        case "norm" | "abs", (a,):
            return call("sqrt", squared_norm(a))
        case "factorial", (a,):
            return call("gamma", add(a, number(1)))
        case "normal", (x, mean, spread) if not term.complex:
            distance = mul(transpose(sub(x, mean)), inverse(spread), sub(x, mean))
            return exp(call("neg", mul(HALF, add(distance, log_normaliser(spread)))))
        case "rank", (a,):
            return call("trace", mul(a, call("pinv", a)))
        case "singular", (a, place):
            return call("sqrt", call("eig", mul(adjoint(a), a), place))
        case "nuclear", (a,):
            return call("trace", call("power", mul(adjoint(a), a), HALF))
        case "pnorm" | "opnorm", (a, order):
            return _norm(term.op, a, order)
        case "at", _:
            return _substituted(term)
    return None


def squared_norm(a: Term) -> Term:
    return call("trace", mul(adjoint(a), a))


def _norm(op: str, a: Term, order: Term) -> Term | None:
    def modulus(e: Term, f: Term) -> Term:
        return call("abs", picked(a, e, f))

    rows, columns = a.shape
    if order is number(2):
        return call("norm", a) if op == "pnorm" or ONE in a.shape else call("singular", a, number(1))
    if op == "opnorm" and order.op == "infinity":
        return over("greatest", rows, lambda e: over("sum", columns, lambda f: modulus(e, f), a, e), a)
    if op == "opnorm":
        return call(op, transpose(a), call("infinity")) if order is number(1) else None
    if order is number(1) or order.op == "infinity":
        return over_entries("sum" if order is number(1) else "greatest", a, modulus)
    total = over_entries("sum", a, lambda e, f: call("power", modulus(e, f), order), order)
    return call("power", total, inverse(order))


def _substituted(term: Term) -> Term | None:
    """The values, moved one level into the body."""
    body, *pairs = term.args
    values = dict(zip(pairs[::2], pairs[1::2], strict=True))
    if any(x.random for x in values):
        return None
    if body in values or not any(holds(body, x) for x in values):
        return values.get(body, body)
    if body.op == "at" and not any(x.random for x in body.args[1::2]):
        values |= {x: call("at", a, *pairs) for x, a in zip(body.args[1::2], body.args[2::2], strict=True)}
        return call("at", body.args[0], *(t for pair in values.items() for t in pair))
    if body.op in ANALYTIC or not body.args:
        return None
    body = rebound(body, fresh_letter(term)) if binds(body) else body
    inner = [call("at", a, *pairs) if any(holds(a, x) for x in values) else a for a in body.args]
    return inner[0] if body.op == "named" else make(body.op, inner, body.data, body.shape)


def defined(term: Term) -> Term | None:
    """The meaning of a function that keeps its name in the normal form."""
    if not term.args or term.shape != term.args[0].shape or term.shape[0] != term.shape[1]:
        return None
    a = term.args[0]
    turn = mul(IMAGINARY, a) if term.op in ("sin", "cos", "sinm", "cosm") else a
    growth, decay = function("exp", turn), function("exp", call("neg", turn))
    match term.op:
        case "cos" | "cosh" | "cosm":
            return mul(HALF, add(growth, decay))
        case "sin" | "sinm":
            return mul(HALF, IMAGINARY, sub(decay, growth))
        case "sinh":
            return mul(HALF, sub(growth, decay))
        case "tan":
            return call("div", call("sin", a), call("cos", a))
        case "tanh":
            return call("div", sub(growth, decay), add(growth, decay))
        case "max" | "min" if not any(b.complex for b in term.args):
            b = call(term.op, *term.args[1:]) if term.args[2:] else term.args[1]
            return mul(HALF, (add if term.op == "max" else sub)(add(a, b), call("abs", sub(a, b))))
    return None

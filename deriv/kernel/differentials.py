"""Differentials. They are taken before normalising, so that the variable's entries vary freely."""

from __future__ import annotations

from deriv.kernel.scalars import Rejected
from deriv.terms.build import add, call, inverse, mul, number, sub, symbols, transpose, zero
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import FIRST_GIVEN, Term, make


def differential(whole: Term, x: Term, dx: Term) -> Term:
    done: dict[Term, Term] = {x: dx}

    def d(term: Term) -> Term:
        if term not in done:
            done[term] = rule(term) if x in symbols(term) else zero(term.shape)
        return done[term]

    def rule(term: Term) -> Term:
        args = term.args
        if x in symbols(*args[FIRST_GIVEN.get(term.op, len(args)) :]):
            raise Rejected("no rule differentiates by what is conditioned on")
        match term.op, args:
            case "named", (a,):
                return d(a)
            case "add" | "neg" | "transpose" | "trace" | "block" | "sum", _:
                return make(term.op, map(d, args), term.data)
            case "expect" | "grad", (a, *rest):
                return call(term.op, d(a), *rest)
            case "var", (a, *given):
                return d(call("cov", a, a, *given))
            case "cov", (a, b, *given):
                return add(call("cov", d(a), b, *given), call("cov", a, d(b), *given))
            case "mul", _:
                return add(*(mul(*args[:k], d(a), *args[k + 1 :]) for k, a in enumerate(args)))
            case "div", (a, b):
                return d(mul(a, inverse(b)))
            case "inverse", (a,):
                return call("neg", mul(term, d(a), term))
            case "det", (a,):
                return mul(term, call("trace", mul(inverse(a), d(a))))
            case "log", (a,):
                return mul(inverse(a), d(a))
            case "exp", (a,):
                return mul(term, d(a))
            case "sqrt", (a,):
                return call("div", d(a), add(term, term))
            case "norm" | "abs", (a,):
                return call("div", d(call("trace", mul(transpose(a), a))), add(term, term))
            case "power", (a, k) if a.op in ("norm", "abs") and k is number(2):
                return d(call("trace", mul(transpose(a.args[0]), a.args[0])))
            case "power", (a, k) if k.op == "num" and k.data in range(1, 33):
                return d(mul(*[a] * int(k.data)))
            case "power", (a, k) if k.op == "neg" or (k.op == "num" and k.data < 0):
                return d(inverse(call("power", a, k.args[0] if k.args else number(-k.data))))
            case "power", (a, k) if a.shape == SCALAR and x not in symbols(k):
                return mul(k, call("power", a, sub(k, number(1))), d(a))
        raise Rejected(f"no rule differentiates `{term.op}`")

    return d(whole)

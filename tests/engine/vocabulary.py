"""Symbols with known properties, and short names for the operators."""

from fractions import Fraction

from deriv.terms import build
from deriv.terms.build import call, identity, number, symbol
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import ONE, Index, Name, dim
from deriv.terms.tree import Range, make

n, m, count = dim("n"), dim("m"), dim("N")
SQUARE = (n, n)
A, B, P, Q, S, U, D, L, M, J, X = (symbol(name, SQUARE) for name in "ABPQSUDLMJX")
H, G, R = symbol("H", (m, n)), symbol("G", (m, n)), symbol("R", (m, m))
u, v, mean = (symbol(name, (n, ONE)) for name in ("u", "v", "mu"))
x, y, w, g, h = (symbol(name, (n, ONE), random=True) for name in "xywgh")
a, b, s = map(symbol, "abs")
ones = make("ones", shape=(n, ONE))
A_i = symbol(Name("A_#", (Index("i"),)), SQUARE)
u_i = symbol(Name("u_#", (Index("i"),)), (n, ONE))
e_i = symbol(Name("e_#", (Index("i"),)), (n, ONE), random=True)
eye = identity(n)


def operator(name):
    return lambda *args: call(name, *args)


trace, det, pinv, log, exp, sqrt, norm = map(operator, ("trace", "det", "pinv", "log", "exp", "sqrt", "norm"))
E, var, cov, grad, div, neg = map(operator, ("expect", "var", "cov", "grad", "div", "neg"))


def power(base, exponent):
    return call("power", base, number(exponent) if isinstance(exponent, int | Fraction) else exponent)


def over(body, last=0):
    return make("sum", (body,), Range("i", Index("", 1), Index("N", last)))


def equal(lhs, rhs):
    return Fact("=", (lhs, rhs))


PROPERTY_OF = {
    P: "positive definite",
    R: "positive definite",
    s: "positive definite",
    Q: "positive semidefinite",
    S: "symmetric",
    U: "orthogonal",
    D: "diagonal",
    L: "lower triangular",
    M: "lower triangular",
    J: "idempotent",
    G: "full column rank",
}
FACTS_ON = {term: [Fact(kind, (term,))] for term, kind in PROPERTY_OF.items()} | {
    x: [equal(E(x), mean), equal(var(x), Q), Fact("positive semidefinite", (Q,))],
    w: [Fact("independent", (x, w))],
    g: [Fact("gaussian", (g,)), equal(var(g), P), Fact("positive definite", (P,))],
    h: [Fact("gaussian", (h,))],
    e_i: [Fact("white", (e_i,)), equal(var(e_i), P), Fact("positive definite", (P,))],
}


def stated(lhs, relation, rhs):
    facts = (fact for term in build.symbols(lhs, rhs) for fact in FACTS_ON.get(term, []))
    return Claim(lhs, relation, rhs, tuple(dict.fromkeys(facts)))

"""Integrals over a scalar, enclosed by Gauss-Legendre sums with a rigorous bound on their error."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, reduce

from deriv.exact import values
from deriv.exact.matrices import Ball, Complex, Number, Rational, Undefined, Untestable
from deriv.exact.values import Value, constant
from deriv.terms.build import add, call, mul, number, sub
from deriv.terms.tree import Term, subterms

NODES = 12
MOST_PANELS = 160
# Operators whose value on a complex enclosure is that of their analytic continuation.
_ANALYTIC = """named add neg mul div power block transpose inverse trace det entry diag diagonal hadamard
kron vec sqrt exp log sin cos tan sinh cosh tanh asin acos atan erf gamma expm sinm cosm normal grad at"""
_NO_VALUE = "the integral has no exact value"


def require_analytic(body: Term, x: Term) -> None:
    if any(part.args and part.op not in _ANALYTIC.split() and x in subterms(part) for part in subterms(body)):
        raise Untestable(_NO_VALUE)


@cache
def _rule() -> list[tuple[Number, Number]]:
    return [Ball.legendre_p_root(NODES, k, weight=True) for k in range(NODES)]


def enclosed(integrand: Callable[[Value], Value], low: Number, high: Number) -> Value:
    """A panel is halved until the integrand is bounded around it, on the Bernstein ellipse of radius 3."""
    waiting, parts = [(low, high)], []
    for _ in range(MOST_PANELS):
        a, b = waiting.pop()
        centre, half = (a + b) / 2, (b - a) / 2
        around = Complex(
            constant(Ball(centre, half * Rational(5, 3))), constant(Ball(0, half * Rational(4, 3)))
        )
        try:
            bound = values.magnitude(integrand(around))
        except Undefined:
            bound = Ball.pos_inf()
        error = bound * half * 64 / (15 * 2 * Ball(3) ** (2 * NODES - 1))
        if error < Ball(2) ** -30:
            samples = (values.scaled(integrand(constant(centre + half * x)), half * w) for x, w in _rule())
            parts.append(values.widened(values.total(samples), error))
        else:
            waiting += [(a, centre), (centre, b)]
        if not waiting:
            return values.total(parts)
    raise Undefined


def tail(body: Term, x: Term, side: int, start: Number, value: Callable[[Term], Value]) -> Number:
    """The integral of a real scalar where `side` times x is past `start`, which is at least 1."""

    def form(term: Term) -> tuple[Number, Number]:
        """c and d such that, all along the tail, the term lies in c |x|^d."""
        if x not in subterms(term):
            return Ball(values.real_number(values.plain(value(term)))), Rational(0)
        match term.op, term.args:
            case "sym", ():
                return Ball(side), Rational(1)
            case "named", (a,):
                return form(a)
            case "neg", (a,):
                return product((Ball(-1), Rational(0)), form(a))
            case "add", args:
                forms = list(map(form, args))
                top = max(d for _, d in forms)
                return sum(c if d == top else c * (Ball(start) ** (d - top)).union(0) for c, d in forms), top
            case "mul", args:
                return reduce(product, map(form, args))
            case "div", (a, b):
                return product(form(a), raised(form(b), Rational(-1)))
            case "inverse" | "sqrt", (a,):
                return raised(form(a), Rational(-1) if term.op == "inverse" else Rational(1, 2))
            case "power", (a, b) if (
                x not in subterms(b) and type(k := values.real_number(value(b))) is Rational
            ):
                return raised(form(a), k)
            case "normal", (at, mean, spread) if x not in subterms(spread):
                exponent = call("div", mul(number(-1), *[sub(at, mean)] * 2), add(spread, spread))
                return form(mul(call("normal", number(0), number(0), spread), call("exp", exponent)))
            case "exp", (a,):
                c, d = form(a)
                if (
                    d > 0 and c < 0
                ):  # exp(-y) <= (k / (e y))^k for any k > 0; this k makes it tight at `start`
                    k = Rational(
                        max(
                            int((-c.upper() * Ball(start) ** d).min(Ball(200)).lower().floor().unique_fmpz()),
                            1,
                        )
                    )
                    return ((k / (Ball.const_e() * -c.upper())) ** k).union(0), -d * k
                if d <= 0:
                    return (c * (1 if d == 0 else (Ball(start) ** d).union(0))).exp(), Rational(0)
                raise Undefined
        raise Untestable(_NO_VALUE)

    def product(a: tuple[Number, Number], b: tuple[Number, Number]) -> tuple[Number, Number]:
        return a[0] * b[0], a[1] + b[1]

    def raised(a: tuple[Number, Number], k: Number) -> tuple[Number, Number]:
        return a[0] ** (int(k) if k.q == 1 else k), a[1] * k

    if any(part.shape != x.shape and x in subterms(part) for part in subterms(body)):
        raise Untestable(_NO_VALUE)
    c, d = form(body)
    if not d < -1 or not c.is_finite():
        raise Undefined
    return c * Ball(start) ** (d + 1) / -(d + 1)

"""Differentials. They are taken before normalising, so that the variable's entries vary freely."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from deriv.kernel.definitions import PI, exp, squared_norm, unfolded
from deriv.kernel.dependence import holds
from deriv.kernel.functions import OF_MATRIX
from deriv.kernel.indices import RESERVED, binds, fresh_letter, rebound
from deriv.kernel.provisos import literal
from deriv.kernel.scalars import Rejected
from deriv.kernel.spectra import of_spectrum
from deriv.terms.build import add, call, index_value, inverse, mul, number, size, sub, symbol, transpose, zero
from deriv.terms.sizes import ONE, SCALAR, Index
from deriv.terms.tree import FIRST_GIVEN, SYMBOLS, Range, Term, make, subterms

LINEAR = ("add", "neg", "transpose", "trace", "block", "sum", "vec", "diag", "diagonal")
SMOOTH = (
    *LINEAR,
    *SYMBOLS,
    "num",
    "size",
    "pi",
    "identity",
    "zero",
    "mul",
    "named",
    "apply",
    "exp",
    "expm",
    "sin",
    "cos",
)
_ONE = number(1)
SLOPES: dict[str, Callable[[Term], Term]] = {
    "exp": exp,
    "log": inverse,
    "sqrt": lambda a: inverse(mul(number(2), call("sqrt", a))),
    "sin": lambda a: call("cos", a),
    "cos": lambda a: call("neg", call("sin", a)),
    "tan": lambda a: add(_ONE, mul(call("tan", a), call("tan", a))),
    "sinh": lambda a: call("cosh", a),
    "cosh": lambda a: call("sinh", a),
    "tanh": lambda a: sub(_ONE, mul(call("tanh", a), call("tanh", a))),
    "asin": lambda a: inverse(call("sqrt", sub(_ONE, mul(a, a)))),
    "acos": lambda a: call("neg", SLOPES["asin"](a)),
    "atan": lambda a: inverse(add(_ONE, mul(a, a))),
    "erf": lambda a: call("div", mul(number(2), exp(call("neg", mul(a, a)))), call("sqrt", PI)),
    "expm": lambda a: call("expm", a),
    "logm": inverse,
    "sinm": lambda a: call("cosm", a),
    "cosm": lambda a: call("neg", call("sinm", a)),
}


class NoRule(Rejected):
    """The derivative may well exist, but has no formula here."""


class Partial(NamedTuple):
    """An unknown function, differentiated by its arguments at `places` in turn, and taken at `values`."""

    function: Term
    places: tuple[int, ...]
    values: tuple[Term, ...]

    def term(self) -> Term:
        dummies = (symbol(f"{RESERVED}u{k}", a.shape) for k, a in enumerate(self.values))
        variables = self.values if _are_variables(self.values) else tuple(dummies)
        result = make("apply", variables, self.function.data, self.function.shape)
        for place in self.places:
            result = call("grad", result, variables[place])
        pairs = (t for pair in zip(variables, self.values, strict=True) for t in pair)
        return result if variables is self.values else call("at", result, *pairs)


def _is_no_product(power: Term) -> bool:
    """Whether it is a matrix to a letter or to a fraction."""
    count = literal(exponent := power.args[1])
    return power.shape != SCALAR and (exponent.op == "size" if count is None else count.denominator > 1)


def _are_variables(terms: tuple[Term, ...]) -> bool:
    return len({t.data.stem for t in terms if t.op == "sym"}) == len(terms)


def as_partial(term: Term) -> Partial | None:
    if term.op == "apply":
        return Partial(term, (), term.args)
    body, *pairs = term.args if term.op == "at" else (term,)
    by: list[Term] = []
    while body.op == "grad":
        body, by = body.args[0], [body.args[1], *by]
    if not (by and body.op == "apply" and _are_variables(body.args) and set(by) <= set(body.args)):
        return None
    values = dict(zip(pairs[::2], pairs[1::2], strict=True))
    return Partial(body, tuple(map(body.args.index, by)), tuple(values.get(x, x) for x in body.args))


class Differential:
    """How fast terms change as the symbol x moves along dx.

    Under a conjugate it moves along `mirrored`. That is dx too, except in Wirtinger's derivatives.
    `equal` tells whether two terms are equal for all values of x.
    """

    def __init__(self, x: Term, dx: Term, mirrored: Term, equal: Callable[[Term, Term], bool]) -> None:
        self.x, self.dx, self.mirrored, self.equal = x, dx, mirrored, equal
        self._done: dict[Term, Term] = {}

    def __call__(self, term: Term) -> Term:
        if term not in self._done:
            self._done[term] = self._rule(term) if holds(term, self.x) else zero(term.shape)
        return self._done[term]

    def _conjugated(self, term: Term) -> Term:
        same = self.dx is self.mirrored
        return (self if same else Differential(self.x, self.mirrored, self.dx, self.equal))(term)

    def _rule(self, term: Term) -> Term:
        d, x = self, self.x
        term = rebound(term, fresh_letter(term, x, self.dx, self.mirrored)) if binds(term) else term
        args = term.args
        if any(holds(given, x) for given in args[FIRST_GIVEN.get(term.op, len(args)) :]):
            raise Rejected("no rule differentiates by what is conditioned on")
        if term.op in SYMBOLS and (term.op, term.shape) == (x.op, x.shape):
            places = (map(index_value, pair) for pair in zip(term.data.indices, x.data.indices, strict=True))
            return mul(*(call("delta", *pair) for pair in places if term is not x), self.dx)
        if binds(term) and (whole := of_spectrum(term)):
            return d(whole)
        if partial := as_partial(term):
            return self._chain(partial, term)
        match term.op, args:
            case "named", (a,):
                return d(a)
            case "trace", (a,) if a.op == "power" and _is_no_product(a) and not holds(a.args[1], x):
                base, exponent = a.args
                lower = literal(exponent)
                lowered = sub(exponent, _ONE) if lower is None else number(lower - 1)
                return mul(exponent, call("trace", mul(call("power", base, lowered), d(base))))
            case "trace", (a,) if a.op in OF_MATRIX:
                return call("trace", mul(SLOPES[a.op](a.args[0]), d(a.args[0])))
            case "integral", (body, t, start, end) if not holds(body, x) and all(
                part.op in SMOOTH for part in subterms(body, start, end)
            ):
                return sub(mul(call("at", body, t, end), d(end)), mul(call("at", body, t, start), d(start)))
            case op, _ if op in LINEAR:
                return make(op, map(d, args), term.data)
            case "conj", (a,):
                return call("conj", self._conjugated(a))
            case "expect" | "grad", (a, *rest):
                return call(term.op, d(a), *rest)
            case "var", (a, *given):
                return d(call("cov", a, a, *given))
            case "cov", (a, b, *given):
                return add(call("cov", d(a), b, *given), call("cov", a, self._conjugated(b), *given))
            case "mul" | "kron" | "hadamard", _:
                return add(*(call(term.op, *args[:k], d(a), *args[k + 1 :]) for k, a in enumerate(args)))
            case "prod", (a,) if a.shape == SCALAR:
                return mul(term, make("sum", (call("div", d(a), a),), term.data))
            case "div", (a, b):
                return d(mul(a, inverse(b)))
            case "inverse", (a,):
                return call("neg", mul(term, d(a), term))
            case "det", (a,):
                return mul(term, call("trace", mul(inverse(a), d(a))))
            case "power", (a, exponent):
                return self._power(term, a, exponent)
            case "atan2", (a, b) if not term.complex:
                return call("div", sub(mul(b, d(a)), mul(a, d(b))), add(mul(a, a), mul(b, b)))
            case op, (a,) if op in SLOPES and (a.shape == SCALAR or self._commutes(a)):
                return mul(SLOPES[op](a), d(a))
            case "eig", (a, _) if not a.complex and self.equal(a, transpose(a)):
                shift = call("div", call("trace", d(a)), size(a.shape[0]))
                if self.equal(d(a), mul(shift, make("identity", shape=a.shape))):
                    return shift
        if simpler := unfolded(term):
            return d(simpler)
        raise NoRule(f"no rule differentiates `{term.op}`")

    def _commutes(self, a: Term) -> bool:
        return self.equal(mul(a, self(a)), mul(self(a), a))

    def _chain(self, partial: Partial, term: Term) -> Term:
        rates = []
        for place, value in enumerate(partial.values):
            if holds(value, self.x):
                if value.complex or not (
                    SCALAR in (term.shape, value.shape) or term.shape[1] == value.shape[1] == ONE
                ):
                    raise NoRule("an unknown function has no such derivative as a matrix")
                slope = partial._replace(places=(*partial.places, place)).term()
                scalar = term.shape == SCALAR
                rates.append(
                    call("trace", mul(transpose(slope), self(value))) if scalar else mul(slope, self(value))
                )
        return add(zero(term.shape), *rates)

    def _power(self, term: Term, a: Term, k: Term) -> Term:
        d, count = self, literal(k)
        if a.op in ("norm", "abs") and count == 2:
            return d(squared_norm(a.args[0]))
        if count is not None and count.denominator == 1 and 1 <= count <= 32:
            return d(mul(*[a] * int(count)))
        if k.op == "neg" or (k.op == "num" and k.data < 0):
            return d(inverse(call("power", a, k.args[0] if k.args else number(-k.data))))
        if holds(k, self.x):
            if a.shape != SCALAR:
                raise NoRule("no rule differentiates a matrix by its exponent")
            return mul(term, d(mul(k, call("log", a))))
        if a.shape == SCALAR:
            return mul(k, call("power", a, sub(k, _ONE)), d(a))
        if k.op != "size" or k.data.indices or k.data.stem.startswith(RESERVED):
            raise NoRule("no rule differentiates this power of a matrix")
        before = index_value(Index(letter := fresh_letter(term, self.x, self.dx, self.mirrored)))
        middle = mul(call("power", a, before), d(a), call("power", a, sub(sub(k, _ONE), before)))
        return make("sum", (middle,), Range(letter, Index(""), Index(k.data.stem, -1)))

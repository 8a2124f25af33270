"""The normal form of roots, powers and logarithms."""

from __future__ import annotations

from fractions import Fraction
from math import prod

from deriv.kernel.definitions import squared_norm
from deriv.kernel.normal import Form, Normaliser, called, value
from deriv.kernel.scalars import (
    UNITY,
    Coefficient,
    OutOfBudget,
    Ratio,
    Rational,
    Rejected,
    factors,
    is_huge,
    monomials,
)
from deriv.kernel.words import Poly, constant, plus, rational_term, scaled
from deriv.terms.build import call, mul, number
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term, make, subterms


def _root(k: Normaliser, a: Term, term: Term) -> Poly:
    if not k.grade(a) and not (a.complex and a.shape == SCALAR):  # that has a principal one
        raise Rejected(f"{called(a)} is not known to have a square root")
    square = value(k.normal(a))
    if a.shape == SCALAR and not isinstance(square, Ratio) and square.p.is_square() and square.q.is_square():
        return constant(Rational(square.p.isqrt(), square.q.isqrt()))
    return k.function_of("root", a, term)


def _power(k: Normaliser, a: Term, exponent: Coefficient, term: Term) -> Poly:
    if isinstance(exponent, Ratio) or exponent.q > 2:
        return _symbolic_power(k, a, exponent, term)
    if exponent.q == 2:
        root = call("sqrt", a) if a.shape == SCALAR else call("power", a, number(Fraction(1, 2)))
        return _root(k, a, root) if exponent.p == 1 else _power(k, root, exponent * 2, term)
    count = int(exponent)
    if abs(count) > 1000:
        raise OutOfBudget("the size of an exponent")
    if a.op in ("norm", "abs") and count % 2 == 0:
        a, count = squared_norm(a.args[0]), count // 2
    base = k.normal(a if count >= 0 else call("inverse", a))
    if any(is_huge(c, abs(count)) for c in base.values()):
        raise OutOfBudget("the size of a number")
    return k.times(constant(UNITY), *[base] * abs(count))


def _symbolic_power(k: Normaliser, a: Term, exponent: Coefficient, term: Term) -> Poly:
    """a^(m + 2n) is a^m (a^n)^2 when m and n are whole, or a is a positive scalar."""
    whole = isinstance(exponent, Ratio) and exponent.bottom.is_one()
    parts = monomials(exponent.top) if whole else []
    counts = whole and all(c.q == 1 for c, _ in parts) and all(c > 0 or k.invertible(a) for c, _ in parts)
    p = k.normal(a)
    if not p and k.is_natural(exponent + -1):
        return {}
    if counts and all(k.is_natural(k.variable(v)) for _, powers in parts for v, _ in powers):
        word, scale = next(iter(p.items())) if len(p) == 1 else ("", UNITY if p else UNITY * 0)
        content, bases = factors(scale)
        split = [(rational_term(content), 1), *((k.polynomial_term(f.top), n) for f, n in bases)]
        split = [pair for pair in split if pair[0] is not number(1)]
        split += [(a, 1)] if len(p) > 1 else [(k.word_term(word, a.shape), 1)] * bool(word)
    elif k.grade(a) < 2:
        plainly = k.is_natural(exponent) or (k.grade(a) and k.grade(term.args[1]) == 2)
        if not plainly and not _is_written(k, term):
            raise Rejected("a power is not known to exist")
        return _opaque_power(k, a, exponent, term)
    elif whole and a.shape == SCALAR and not k.scalar_term(exponent).complex:
        split = [(a, 1)]
    else:
        return _opaque_power(k, a, exponent, term)
    result = constant(UNITY)
    for c, powers in parts:
        step = prod((k.variable(v) ** n for v, n in powers), start=UNITY)
        for base, times in split:
            raised = call("power", base, k.scalar_term(step)) if powers else base
            if powers:
                k.remember(raised, k.function_of(("power", str(step)), base, raised))
            result = k.times(result, k.normal(call("power", raised, rational_term(c * times))))
    return result


def _is_written(k: Normaliser, power: Term) -> bool:
    """Whether the claim writes it, in this spelling or another."""
    others = (t for t in k.stated if t.op == "power" and t.shape == power.shape and power not in subterms(t))
    keys = list(map(k.key, power.args))
    return power in k.stated or any(
        all(map(k.has_value, t.args)) and list(map(k.key, t.args)) == keys for t in others
    )


def _opaque_power(k: Normaliser, a: Term, exponent: Coefficient, term: Term) -> Poly:
    """An index that cancels in the exponent must not seem to be in the atom."""
    plain = call("power", a, k.scalar_term(exponent))
    term = plain if k.is_natural(exponent) else term
    return k.function_of(("power", str(exponent)), a, term)


def _logarithm(k: Normaliser, a: Term) -> Poly:
    """Read as the logarithm of |a|, which agrees where a is positive and splits over all factors."""
    if not k.invertible(a) or not k.normal(a):
        raise Rejected(f"{called(a)} is not known to have a logarithm")
    if a.complex and not k.grade(a):
        return k.function_of("principal log", a, call("log", a))
    content, powers = factors(value(k.normal(a)))
    if content.height_bits() > 120:
        raise OutOfBudget("the size of a number under a logarithm")
    parts = [(k.polynomial_term(f.top), n) for f, n in powers]
    if any(factor.complex and not k.grade(factor) for factor, _ in parts):
        return k.function_of("log", a, call("log", a))
    for whole, sign in ((content.p, 1), (content.q, -1)):
        parts += [(number(int(prime)), sign * n) for prime, n in whole.factor()]
    return plus(*(scaled(_log_of_factor(k, factor), UNITY * n) for factor, n in parts))


def _log_of_factor(k: Normaliser, factor: Term) -> Poly:
    if factor.op == "exp":
        return k.normal(factor.args[0])
    if factor.op == "prod" and k.has_value(terms := make("sum", (call("log", *factor.args),), factor.data)):
        return k.normal(terms)
    if factor.op in ("sqrt", "power") and k.invertible(factor.args[0]):
        exponent = factor.args[1] if factor.op == "power" else number(Fraction(1, 2))
        return k.normal(mul(exponent, call("log", factor.args[0])))
    return k.function_of("log", factor, call("log", factor))


FORMS: dict[str, Form] = {
    "sqrt": lambda k, term: _root(k, term.args[0], term),
    "power": lambda k, term: _power(k, term.args[0], value(k.normal(term.args[1])), term),
    "log": lambda k, term: _logarithm(k, term.args[0]),
}

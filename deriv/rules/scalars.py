"""Arithmetic of commuting scalars. SymPy factors and cancels; what it cannot look into is a symbol to it."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from hashlib import blake2b
from math import lcm
from typing import Any

from deriv import forms
from deriv.forms import Monomial, key, monomial, monomials, node, product, remembered, summands, total
from deriv.rules.context import Context
from deriv.rules.phrases import Rewrite, because, say
from deriv.rules.products import MULTIPLY_OUT, distributed
from deriv.rules.rule import rule
from deriv.terms import build
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term

PRIME = 2**61 - 1
CANCEL = say("cancel common factors", backward="multiply above and below")
LARGEST_TO_FACTOR = 400  # symbols


def _powers(term: Term) -> forms.Powers:
    whole = monomial(term)
    return (*whole.scalars, (whole.bare(), 1)) if whole.factors else whole.scalars


def residue(number: Fraction) -> int:
    return number.numerator * pow(number.denominator, -1, PRIME) % PRIME


@remembered
def fingerprint(term: Term) -> int:
    """The value of a scalar at a fixed arbitrary point, modulo a prime: equal fractions have equal values."""
    if term.op == "add":
        return sum(map(fingerprint, term.args)) % PRIME
    value = residue(monomial(term).number)
    for base, count in _powers(term):
        if base.op in ("add", "decimal"):
            at = fingerprint(base) if base.op == "add" else residue(Fraction(base.data))
        else:
            at = int.from_bytes(blake2b(key(base).encode(), digest_size=7).digest())
        value = value * pow(at, count % (PRIME - 1), PRIME) % PRIME
    return value


def is_numeric(term: Term) -> bool:
    return all(part.op in ("num", "add", "neg", "mul", "div") for part in forms.visible(term))


class Fractions:
    """Scalars as SymPy's rational functions, and back in factored form."""

    def __init__(self) -> None:
        self.atoms: dict[Any, Term] = {}

    def symbol(self, atom: Term) -> Any:
        import sympy

        letter = sympy.Symbol(key(atom))
        self.atoms.setdefault(letter, atom)
        return letter

    def expr(self, term: Term) -> Any:
        import sympy

        if term.op == "add":
            return sympy.Add(*map(self.expr, term.args))
        if term.op == "decimal":
            return sympy.Rational(Fraction(term.data))
        bases = (
            (self.expr(b) if b.op in ("add", "decimal") else self.symbol(b)) ** n for b, n in _powers(term)
        )
        return sympy.Mul(sympy.Rational(monomial(term).number), *bases)

    def term(self, expr: Any) -> Term:
        import sympy

        number, factors = Fraction(1), []
        fraction = sympy.field(list(self.atoms) or [sympy.Dummy()], sympy.QQ)[0].from_expr(expr)
        for part, side in ((fraction.numer, 1), (fraction.denom, -1)):
            constant, irreducibles = part.factor_list()
            number *= _fraction(constant) ** side
            for polynomial, count in irreducibles:
                sign, factor = self._polynomial(polynomial)
                number *= sign**count
                factors.append((factor, side * int(count)))
        order = list(self.atoms.values())
        factors.sort(key=lambda pair: order.index(pair[0]) if pair[0] in order else len(order))
        return forms.tidy(Monomial(number, tuple(factors), (), SCALAR).term())

    def _polynomial(self, polynomial: Any) -> tuple[int, Term]:
        """A sign and a sum that a person would write: mostly plus signs, and 1 - r rather than r - 1."""
        parts = []
        for powers, number in polynomial.terms():
            pairs = tuple((atom, n) for atom, n in zip(self.atoms.values(), powers, strict=True) if n)
            parts.append(Monomial(_fraction(number), pairs, (), SCALAR))
        lowest = min(parts, key=lambda part: (len(part.scalars), sorted(key(b) * n for b, n in part.scalars)))
        balance = sum(1 if part.number > 0 else -1 for part in parts) or lowest.number
        sign = 1 if balance > 0 else -1
        parts = [part._replace(number=sign * part.number) for part in parts]
        parts.sort(key=lambda part: (part.number < 0, bool(part.scalars)))
        return sign, total((forms.tidy(part.term()) for part in parts), SCALAR)


def _fraction(number: Any) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))


def _number(term: Term) -> Fraction:
    if term.op == "add":
        return sum(map(_number, term.args), Fraction(0))
    value = monomial(term).number
    for base, count in monomial(term).scalars:
        value *= _number(base) ** count
    return value


@remembered
def simplest(term: Term) -> Term:
    """One fraction in lowest terms, factored."""
    if not forms.contains(term, "add", "decimal") or forms.weight(term) > LARGEST_TO_FACTOR:
        return term
    if not fingerprint(term):
        return forms.zero(SCALAR)
    if is_numeric(term):
        return forms.tidy(build.number(_number(term)))
    fractions = Fractions()
    result = fractions.term(fractions.expr(term))
    return term if key(result) == key(term) else result


def _below(term: Term) -> int:
    """The size of the denominator."""
    return sum(-count * forms.weight(base) for base, count in _powers(term) if count < 0)


def _has_denominator(term: Term) -> bool:
    return (
        term.op == "add"
        and term.shape == SCALAR
        and any(n < 0 for part in term.args for _, n in _powers(part))
    )


@rule("add", idea="coefficients")
def collect_coefficients(term: Term, context: Context) -> Iterator[Rewrite]:
    groups: dict[str, list[Monomial]] = {}
    for part in monomials(term):
        groups.setdefault(key(part.bare()), []).append(part)
    if term.shape != SCALAR and len(groups) < len(term.args):
        sums = (
            product(total((part.coefficient() for part in same), SCALAR), same[0].bare())
            for same in groups.values()
        )
        yield because(total(sums, term.shape), say("collect like terms", backward="multiply out"))


@rule("add", idea="coefficients")
def common_denominator(term: Term, context: Context) -> Iterator[Rewrite]:
    if not _has_denominator(term) or any(map(_has_denominator, forms.visible(term)[1:])):
        return
    below: dict[str, tuple[Term, int]] = {}
    for base, count in (pair for part in term.args for pair in _powers(part)):
        if -count > below.get(key(base), (base, 0))[1]:
            below[key(base)] = base, -count
    whole = lcm(*(part.number.denominator for part in monomials(term)))
    denominator = Monomial(Fraction(whole), tuple(below.values()), (), SCALAR).term()
    numerator = total((product(part, denominator) for part in term.args), SCALAR)
    yield because(
        node("div", numerator, denominator), say("common denominator", backward="split the fraction")
    )


@rule("add", idea="expand")
def multiply_out(term: Term, context: Context) -> Iterator[Rewrite]:
    if term.shape == SCALAR and not _has_denominator(term):
        yield because(total((distributed(part, summands) for part in term.args), SCALAR), MULTIPLY_OUT)


@rule(idea="coefficients")
def lowest_terms(term: Term, context: Context) -> Iterator[Rewrite]:
    if term.op not in ("add", "mul", "neg", "div", "power", "decimal"):
        return
    whole = monomial(term)
    before = term if term.shape == SCALAR else whole.coefficient()
    after = simplest(before)
    if after is before:
        return
    if is_numeric(after) and not forms.contains(before, "sym", "random", "named", "size"):
        reason = say("arithmetic")
    elif _below(after) < _below(before):
        reason = CANCEL
    elif before.op != "add" and forms.weight(after) == forms.weight(before):
        reason = say("rearrange the scalars")
    else:
        reason = say("factor", backward="multiply out")
    yield because(after if term.shape == SCALAR else product(after, whole.bare()), reason)

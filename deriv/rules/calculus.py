"""Gradients and limits."""

from __future__ import annotations

from collections.abc import Iterator

from deriv import forms
from deriv.forms import depends, monomial, monomials, node, product, total, transposed
from deriv.rules import scalars
from deriv.rules.context import Context
from deriv.rules.phrases import Phrase, Rewrite, because, say
from deriv.rules.rule import distinct, rule
from deriv.terms import build
from deriv.terms.sizes import ONE, SCALAR
from deriv.terms.tree import Term


class _NoGradient(Exception):
    """The term holds an operator that has no rule here."""


def _is_whole_power_of_scalar(power: Term) -> bool:
    """Any other power is a single factor or scalar of its own monomial."""
    return monomial(power).scalars[:1] not in ((), ((power, 1),))


class _Gradient:
    """Differentiates tr(W f) by x, for the weight W that the outer functions have built up."""

    def __init__(self, x: Term) -> None:
        self.x = x
        self.reasons: list[Phrase] = []

    def of(self, f: Term, weight: Term) -> list[Term]:
        if not depends(f, self.x):
            return []
        if f is self.x:
            return [transposed(weight)]
        inside = f.args[0]
        match f.op:
            case "named":
                self.reasons.append(say("chain rule for ${}$", f))
                return self.of(forms.body(f), weight)
            case "add":
                return [part for arg in f.args for part in self.of(arg, weight)]
            case "transpose":
                return self.of(inside, transposed(weight))
            case "trace":
                return self.of(inside, product(weight, forms.unit(inside.shape)))
            case "inverse":
                self.reasons.append(say(r"$\mathrm{d}(M^{-1}) = -M^{-1} \, \mathrm{d}M \, M^{-1}$"))
                return self.of(inside, forms.negated(product(f, weight, f)))
            case "log" if inside.op == "det":
                self.reasons.append(say(r"$\mathrm{d} \log \det M = \operatorname{tr}(M^{-1} \mathrm{d}M)$"))
                return self.of(inside.args[0], product(weight, forms.inverted(inside.args[0])))
            case "det":
                self.reasons.append(say("Jacobi's formula"))
                return self.of(inside, product(weight, f, forms.inverted(inside)))
            case "log" | "exp" | "sqrt":
                self.reasons.append(say("chain rule"))
                slopes = {
                    "log": node("inverse", inside),
                    "exp": f,
                    "sqrt": node("inverse", product(build.number(2), f)),
                }
                return self.of(inside, product(weight, slopes[f.op]))
            case "mul" | "neg" | "div" | "power" if f.op != "power" or _is_whole_power_of_scalar(f):
                return self._of_monomial(monomial(f), weight)
        raise _NoGradient

    def _of_monomial(self, whole: forms.Monomial, weight: Term) -> list[Term]:
        parts = []
        moving = [f for f in (*whole.factors, *(base for base, _ in whole.scalars)) if depends(f, self.x)]
        self.reasons += [say("product rule")] * (len(moving) > 1)
        for place, factor in enumerate(whole.factors):
            if factor in moving:
                around = product(*whole.factors[place + 1 :], weight, *whole.factors[:place])
                parts += self.of(factor, product(whole.coefficient(), around))
        for base, count in whole.scalars:
            if base in moving:
                self.reasons += [say("power rule")] * (count != 1)
                rest = product(weight, build.number(count), node("div", whole.term(), base))
                parts += self.of(base, rest if rest.shape == SCALAR else node("trace", rest))
        return parts


@rule("grad")
def gradient_is_linear(term: Term, context: Context) -> Iterator[Rewrite]:
    f, x = term.args
    if not depends(f, x):
        yield because(forms.zero(term.shape), say("no ${}$ in it", x))
    elif f.op == "add" and not all(depends(part, x) for part in f.args):
        kept = total((part for part in f.args if depends(part, x)), f.shape)
        yield because(node("grad", kept, x), say("terms without ${}$ drop out", x))


@rule("grad")
def differentiate(term: Term, context: Context) -> Iterator[Rewrite]:
    f, x = term.args
    if f.shape != SCALAR:
        if x.shape[1] == ONE != x.shape[0] and all(_ends_in(part, x) for part in monomials(f)):
            slopes = (
                part._replace(factors=part.factors[:-1], shape=term.shape).term() for part in monomials(f)
            )
            yield because(total(slopes, term.shape), "Jacobian of a linear map")
        return
    gradient = _Gradient(x)
    try:
        result = total(gradient.of(f, forms.ONE), term.shape)
    except _NoGradient:
        return
    basic = "differentiate term by term" if f.op == "add" else "differentiate"
    yield because(result, basic, *distinct(gradient.reasons))


def _ends_in(whole: forms.Monomial, x: Term) -> bool:
    return whole.factors[-1:] == (x,) and not any(
        depends(f, x) for f in (whole.coefficient(), *whole.factors[:-1])
    )


@rule("limit")
def limit(term: Term, context: Context) -> Iterator[Rewrite]:
    inside, x, *point = term.args
    moving = x.args[0] if x.op == "inverse" else x
    if point:
        value = forms.replaced(inside, {x: point[0]})
        if not depends(value, moving) and context.defined(value):
            yield because(value, say("the expression is continuous at ${} = {}$", x, point[0]))
    elif x.shape == SCALAR and inside.shape == SCALAR:
        yield from _at_infinity(term)


def _at_infinity(term: Term) -> Iterator[Rewrite]:
    import sympy

    inside, x = term.args
    fractions = scalars.Fractions()
    expr, letter = fractions.expr(inside), fractions.symbol(x)
    if any(depends(atom, x) and atom is not x for atom in fractions.atoms.values()):
        return
    top, bottom = (sympy.Poly(part, letter) for part in sympy.fraction(sympy.cancel(expr)))
    if top.degree() < bottom.degree():
        yield because(forms.zero(SCALAR), say("the denominator outgrows the numerator"))
    elif top.degree() == bottom.degree():
        yield because(fractions.term(top.LC() / bottom.LC()), say("the highest powers of ${}$ dominate", x))

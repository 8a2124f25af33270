"""Sums over an index, gradients and limits."""

from __future__ import annotations

from collections.abc import Iterator

from deriv.rules import forms, scalars
from deriv.rules.context import Context
from deriv.rules.forms import depends, monomial, monomials, node, product, rebuilt, total, transposed
from deriv.rules.phrases import Phrase, Rewrite, because, say
from deriv.rules.products import distributed
from deriv.rules.rule import distinct, rule
from deriv.terms import build
from deriv.terms.sizes import ONE, SCALAR, Index, Name
from deriv.terms.tree import Term, make

LONGEST_WRITTEN_SUM = 8


def varies(term: Term, letter: str) -> bool:
    return build.reindex(term, letter, Index(letter, 1)) is not term


@rule("sum", idea="sum")
def sum_is_linear(term: Term, context: Context) -> Iterator[Rewrite]:
    inside, (letter, first, last) = term.args[0], term.data
    if first.letter == last.letter and last.offset - first.offset < LONGEST_WRITTEN_SUM:
        indices = (Index(first.letter, offset) for offset in range(first.offset, last.offset + 1))
        members = (forms.tidy(build.reindex(inside, letter, index)) for index in indices)
        yield because(total(members, term.shape), say("write out the sum", backward="write as a sum"))
    elif not varies(inside, letter) and not first.letter:
        count = build.reindex(
            make("size", (), Name(letter)), letter, Index(last.letter, last.offset + 1 - first.offset)
        )
        yield because(product(forms.tidy(count), inside), "the terms are all equal")
    elif (spread := distributed(inside, forms.summands) if inside.shape == SCALAR else inside).op == "add":
        parts = (rebuilt(term, [part]) for part in spread.args)
        yield because(total(parts, term.shape), say("split the sum", backward="join the sums"))
    else:
        whole = monomial(inside)
        moving = tuple(pair for pair in whole.scalars if varies(pair[0], letter))
        outside = whole._replace(scalars=tuple(pair for pair in whole.scalars if pair not in moving))
        places = [place for place, factor in enumerate(whole.factors) if varies(factor, letter)]
        start, end = (places[0], places[-1] + 1) if places else (0, 0)
        core = product(forms.Monomial(forms.ONE.data, moving, (), SCALAR).term(), *whole.factors[start:end])
        reason = say("common factors leave the sum", backward="take the factors into the sum")
        yield because(forms.spliced(outside, start, end, rebuilt(term, [core])), reason)


@rule("sum")
def last_term(term: Term, context: Context) -> Iterator[Rewrite]:
    letter, _, last = term.data
    if last.letter and last.offset > 0:
        shorter = make("sum", term.args, term.data._replace(last=Index(last.letter, last.offset - 1)))
        end = forms.tidy(build.reindex(term.args[0], letter, last))
        yield because(
            total((shorter, end), term.shape), say("split off the last term", backward="extend the sum")
        )


@rule("trace", "transpose", idea="sum")
def into_sum(term: Term, context: Context) -> Iterator[Rewrite]:
    inside = term.args[0]
    if inside.op == "sum":
        yield because(rebuilt(inside, [node(term.op, inside.args[0])]), f"{term.op} term by term")


@rule("trace")
def trace_by_entries(term: Term, context: Context) -> Iterator[Rewrite]:
    """Used only where the other side of a claim sums over entries."""
    for other in context.written:
        for part in forms.visible(other):
            units = [unit for unit in forms.visible(part) if unit.op == "unit"] if part.op == "sum" else []
            if units and units[0].shape[0] == term.args[0].shape[0]:
                entry = product(transposed(units[0]), term.args[0], units[0])
                yield because(rebuilt(part, [entry]), "the trace adds up the diagonal")


@rule("var", "cov")
def covariance_of_sum(term: Term, context: Context) -> Iterator[Rewrite]:
    a, b = term.args[0], term.args[term.op == "cov"]
    if len(term.args) > 1 + (term.op == "cov") or "sum" not in (a.op, b.op):
        return
    if a.op != b.op:
        inner = node("cov", a.args[0], b) if a.op == "sum" else node("cov", a, b.args[0])
        yield because(rebuilt(a if a.op == "sum" else b, [inner]), "the covariance is bilinear")
    elif a.data == b.data:
        sources = dict.fromkeys(part for part in build.symbols(a, b) if part.random)
        if all(context.has("white", source) for source in sources):
            inner = node("var", a.args[0]) if a is b else node("cov", a.args[0], b.args[0])
            yield because(rebuilt(a, [inner]), "terms at different indices are uncorrelated")


class _NoGradient(Exception):
    """The term holds an operator that has no rule here."""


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
            case "mul" | "neg" | "div" | "power" if f.op != "power" or monomial(f).scalars[:1] not in (
                (),
                ((f, 1),),
            ):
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

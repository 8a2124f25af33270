"""The normal form of minima and maxima: an atom that is keyed by what matters in the cost."""

from __future__ import annotations

from collections.abc import Hashable

from deriv.kernel.definitions import ANALYTIC
from deriv.kernel.dependence import followers, holds
from deriv.kernel.indices import RESERVED
from deriv.kernel.normal import Form, Normaliser, value
from deriv.kernel.scalars import UNITY, Rejected, factors, summands
from deriv.kernel.words import Poly
from deriv.terms.build import call, substitute, symbol, symbols
from deriv.terms.tree import Term, subterms

EXTREMA = ("minimum", "maximum", "argmin", "argmax")
_ROAMING = f"{RESERVED}any "


def roaming(whole: Term) -> list[Term]:
    """The arguments, with a variable of which nothing is known, not even where the cost exists."""
    x = whole.args[1]
    return [
        substitute(a, {x: symbol(_ROAMING + x.data.stem, x.shape, complex=x.complex)}) for a in whole.args
    ]


def roams(term: Term) -> bool:
    return any(x.data.stem.startswith(_ROAMING) for x in symbols(term))


def _extremum(k: Normaliser, whole: Term) -> Poly:
    if whole not in k.stated:
        raise Rejected("a minimum or a maximum is not known to exist")
    cost, x, *constraints = roaming(whole)
    plain = not whole.args[1].data.indices and not any(t.op in ANALYTIC for t in subterms(*whole.args))
    if not plain or followers(whole.args[1], k.facts) or not all(map(k.has_value, (cost, *constraints))):
        return k.atom(whole, whole)
    aim = _aim(k, cost, x, whole.op == "argmax") if whole.op.startswith("arg") else (whole.op, k.key(cost))
    return k.atom((aim, x, *map(k.key, constraints)), whole)


def _aim(k: Normaliser, cost: Term, x: Term, greatest: bool) -> Hashable:
    """A constant term, a positive factor and an exponential do not move the place of an extremum."""
    varying = (part for part in summands(value(k.normal(cost))) if holds(k.scalar_term(part), x))
    content, powers = factors(sum(varying, UNITY * 0))
    terms = {str(f): k.polynomial_term(f.top) for f, _ in powers}
    powers = [(f, n) for f, n in powers if holds(terms[str(f)], x) or k.grade(terms[str(f)]) < 2]
    greatest = greatest == (content > 0)
    if powers and all(terms[str(f)].op == "exp" and not terms[str(f)].complex for f, _ in powers):
        exponents = (k.scalar_term(n * value(k.normal(call("log", terms[str(f)])))) for f, n in powers)
        return _aim(k, call("add", k.scalar_term(UNITY * 0), *exponents), x, greatest)
    return greatest, frozenset((str(f), n) for f, n in powers)


FORMS: dict[str, Form] = dict.fromkeys(EXTREMA, _extremum)

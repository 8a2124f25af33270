"""Products of exponentials, roots and powers, compared through their logarithms."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from math import prod

from deriv.kernel.knowledge import DEFINITE, Knowledge
from deriv.kernel.scalars import UNITY, Coefficient, Ratio, monomials
from deriv.kernel.words import Poly, power_term, total
from deriv.search.atoms import present
from deriv.terms.build import mul, number
from deriv.terms.tree import Term

POSITIVE = ("exp", "sqrt", "power", "prod")  # where they are, their logarithms are simpler
MOST_PRODUCTS = 4
Powers = tuple[tuple[int, int], ...]


def likely_equal(k: Knowledge, p: Poly) -> Iterator[tuple[Term, Term]]:
    """Pairs of positive scalars whose equality would make terms of the polynomial cancel."""
    positive = {v for v in present(p) if k.scalars[v].op in POSITIVE and k.grade(k.scalars[v]) == DEFINITE}
    parts: dict[Powers, list[tuple[str, Coefficient]]] = {}
    for word, c in p.items() if positive else ():
        below = Ratio(c.bottom, c.top**0) ** -1 if isinstance(c, Ratio) and len(p) > 1 else UNITY
        for rational, powers in monomials(c.top) if isinstance(c, Ratio) else [(c, [])]:
            weight = prod(
                (k.variable(v) ** n for v, n in powers if v not in positive), start=below * rational
            )
            parts.setdefault(tuple(pair for pair in powers if pair[0] in positive), []).append((word, weight))
    weights = {powers: total(terms) for powers, terms in parts.items()}

    def product(powers: Powers) -> Term:
        return mul(number(1), *(power_term(k.scalars[v], n) for v, n in powers))

    for (s, first), (t, second) in combinations(weights.items(), 2) if len(weights) <= MOST_PRODUCTS else ():
        if len(weights) == 2 and first and first.keys() == second.keys():
            scale = k.scalar_term(-second[min(first)] * first[min(first)] ** -1)
            if k.has_value(scale) and k.grade(scale) == DEFINITE:
                yield product(s), mul(scale, product(t))
                continue
        if len(weights) == 2 or not (s and t) or () not in weights:
            yield product(s), product(t)

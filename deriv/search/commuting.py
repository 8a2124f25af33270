"""Relations among scalars, kept as a triangular system: each lowers the degree of one variable."""

from __future__ import annotations

from typing import NamedTuple

from deriv.kernel.knowledge import Knowledge
from deriv.kernel.scalars import UNITY, Coefficient, Commutative, Ratio, factors, ratio, variables
from deriv.search.budget import Budget
from deriv.search.orders import Order, spells_entries
from deriv.search.relations import Multiple, Relation

# 2 is for traces, 3 for what is not listed, and 9 for traces that are to be written in entries.
RANKS = {"imaginary": -1, "size": 0, "pi": 0, "sym": 1, "csym": 1, "delta": 1, "det": 4, "log": 5, "sqrt": 6}
RANKS |= dict.fromkeys(("sin", "cos", "sinh", "cosh"), 7)
RANKS |= dict.fromkeys(("tan", "tanh", "max", "min", "integral", "series"), 8)


class _Rule(NamedTuple):
    degree: int
    leading: Commutative  # the coefficient of the highest power, which cannot vanish
    relation: Relation


def coefficient_of(p: Commutative, variable: int, power: int) -> Commutative:
    x = p.context().gen(variable)
    return (p // x**power) % x


def as_coefficient(p: Commutative) -> Coefficient:
    return ratio(p, p**0)


class ScalarRules:
    def __init__(self, k: Knowledge, order: Order, budget: Budget) -> None:
        self.k, self.order, self.budget = k, order, budget
        self.rules: dict[int, _Rule] = {}
        self.others: list[Relation] = []  # with no variable to solve for; they divide what they can
        self.changes = 0

    def is_nonzero(self, c: Coefficient) -> bool:
        return bool(c) and all(self._never_vanishes(f) for f, power in factors(c)[1] if power > 0)

    def may_divide(self, c: Coefficient) -> bool:
        """Whether the kernel will accept the denominator."""
        self.budget.spend(20 * (len(c.top) + len(c.bottom)) if isinstance(c, Ratio) else 0)
        return all(self._never_vanishes(f) for f, power in factors(c)[1] if power < 0)

    def _never_vanishes(self, factor: Ratio) -> bool:
        k = self.k
        return str(factor) in k.nonzero or k.invertible(k.polynomial_term(factor.top))

    def rank(self, variable: int) -> tuple[int, int, int]:
        """Variables of higher rank are expressed in those of lower."""
        if variable in self.k.cycles:
            entries = any(
                spells_entries(self.k.meaning[min(x, self.k.flip(x))]) for x in self.k.cycles[variable]
            )
            return 9 if entries else 2, self.order[self.k.cycles[variable]], variable
        term = self.k.scalars[variable]
        words = self.k.normal(term.args[0]) if term.op == "det" else ()
        return RANKS.get(term.op, 3), sum(self.order.weight(word) + 1 for word in words), variable

    def reduce(self, c: Coefficient, word: str, multiples: list[Multiple]) -> Coefficient:
        """Reduce the numerator of the coefficient of `word`, and record how."""
        while isinstance(c, Ratio) and (found := self._quotient(c)):
            quotient, relation = found
            self.budget.spend(10 + len(c.top) + len(c.bottom))
            multiples.append((-quotient, "", relation, word))
            c = c + -quotient * relation.poly[""]
        return c

    def _quotient(self, c: Ratio) -> tuple[Coefficient, Relation] | None:
        if self.rules:
            degrees = c.top.degrees()
            due = [v for v, rule in self.rules.items() if degrees[v] >= rule.degree]
            if due:
                v = max(due, key=self.rank)
                degree, leading, relation = self.rules[v]
                top = coefficient_of(c.top, v, degrees[v]) * c.top.context().gen(v) ** (degrees[v] - degree)
                return ratio(top, leading * c.bottom), relation
        for relation in self.others:
            if quotient := c.top // relation.poly[""].top:
                return ratio(quotient, c.bottom), relation
        return None

    def add(self, relation: Relation) -> list[Relation]:
        """Take in a reduced relation. Gives those that it displaces."""
        c = relation.poly[""]
        if not isinstance(c, Ratio):
            return []  # the facts contradict each other, which the judge finds out by itself
        self.budget.spend(20 * (len(c.top) + len(c.bottom)))  # factoring is dear
        idle = (f**power for f, power in factors(c)[1] if power < 0 or self._never_vanishes(f))
        scale = UNITY
        for factor in idle:
            scale = scale * factor**-1
        if not isinstance(c := c * scale, Ratio):
            return []
        relation = Relation({"": c}, relation.shape, [(scale, "", relation, "")])
        self.changes += 1
        ranked = sorted(variables(c.top), key=self.rank, reverse=True)
        for v in ranked:
            degree = int(c.top.degrees()[v])
            leading = coefficient_of(c.top, v, degree)
            # Solving for a lower variable is safe only while no rule rewrites the higher ones back.
            if (v == ranked[0] or self.rules.keys().isdisjoint(ranked)) and self.is_nonzero(
                as_coefficient(leading)
            ):
                stale = [
                    w
                    for w, rule in self.rules.items()
                    if w == v or (v != ranked[0] and _holds(rule.relation, v))
                ]
                displaced = [self.rules.pop(w).relation for w in stale]
                displaced += [other for other in self.others if _holds(other, v)]
                self.others = [other for other in self.others if other not in displaced]
                self.rules[v] = _Rule(degree, leading, relation)
                return displaced
        self.others.append(relation)
        return []


def _holds(relation: Relation, variable: int) -> bool:
    return bool(relation.poly[""].top.degrees()[variable] > 0)

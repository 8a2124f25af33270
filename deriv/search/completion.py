"""Bounded Buchberger completion for polynomials that do not commute, with every step on record."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from itertools import count

from deriv.kernel.knowledge import Knowledge
from deriv.kernel.scalars import UNITY, Coefficient, Ratio, variables
from deriv.kernel.words import Poly, plus, scaled
from deriv.search.budget import Budget
from deriv.search.commuting import ScalarRules
from deriv.search.orders import Order, Weights
from deriv.search.relations import Multiple, Relation, multiple, traced
from deriv.terms.sizes import ONE, SCALAR

Overlap = tuple[str, str, int]  # two leading words, and how many letters they share


class Basis:
    """Rewrite rules: each relation replaces its leading word by its other terms."""

    def __init__(self, k: Knowledge, weights: Weights, budget: Budget) -> None:
        self.k, self.budget = k, budget
        self.order = Order(k, weights)
        self.scalars = ScalarRules(k, self.order, budget)
        self.rules: dict[str, Relation] = {}
        self.stuck: list[tuple[str, Relation]] = []  # the leading coefficient might vanish
        self.changes = 0
        self._queue: list[tuple[int, int, Relation | Overlap]] = []
        self._ticket = count()
        self._examined: dict[int, int] = {}  # for each variable, `changes` when its word was last looked at
        self._rewritten: set[tuple[str, Relation, bool]] = set()

    @property
    def finished(self) -> bool:
        return not self._queue

    def add(self, relation: Relation, urgent: bool = True) -> None:
        if relation.poly:
            weight = max(map(self.order.weight, relation.poly))
            heappush(self._queue, (weight - 10_000 * urgent, next(self._ticket), relation))

    def absorb(self) -> None:
        """Take in the relations that were added, without looking at overlaps."""
        while self._queue and self._queue[0][0] < 0:
            self.advance()

    def advance(self) -> str | None:
        """Work off one item of the queue. Gives the leading word of the rule that came of it."""
        item = heappop(self._queue)[2]
        relation = item if isinstance(item, Relation) else self._difference(*item)
        if relation is None:
            return None
        multiples = [(UNITY, "", relation, "")] if relation is item else list(relation.multiples)
        poly = self.reduce(relation.poly, multiples)
        return self._install(Relation(poly, relation.shape, multiples)) if poly else None

    def _difference(self, first: str, second: str, shared: int) -> Relation | None:
        left, right = first[:-shared], second[shared:]
        word = first + right
        # A rule strictly inside the overlap makes it follow from two shorter ones.
        if first not in self.rules or second not in self.rules or self.lead_in(word[1:-1]):
            return None
        a, b = multiple(self.k, "", self.rules[first], right), multiple(self.k, left, self.rules[second], "")
        self.budget.spend(len(a.poly) + len(b.poly))
        multiples = [*a.multiples, (-UNITY, left, self.rules[second], "")]
        return Relation(plus(a.poly, scaled(b.poly, -UNITY)), a.shape, multiples)

    def _install(self, relation: Relation) -> str | None:
        lead = max(relation.poly, key=self.order.__getitem__)
        if not lead:
            for displaced in self.scalars.add(
                relation if relation.shape == SCALAR else traced(self.k, relation)
            ):
                self.add(displaced)
            return lead
        self.changes += 1
        if not self.scalars.is_nonzero(relation.poly[lead]):
            self.stuck.append((lead, relation))
            # Its products with rows relate the scalars in the coefficient, which may then be divided by.
            for letter, row in list(self.k.meaning.items()) if relation.shape[1] == ONE else ():
                if row.shape == relation.shape[::-1]:
                    self.add(multiple(self.k, letter, relation, ""), urgent=False)
            return lead
        scale = relation.poly[lead] ** -1
        multiples = [(c * scale, *rest) for c, *rest in relation.multiples]
        rule = Relation(scaled(relation.poly, scale), relation.shape, multiples)  # type: ignore[arg-type]
        for other in [other for other in self.rules if lead in other]:
            self.add(self.rules.pop(other))
        for entry in [entry for entry in self.stuck if lead in entry[0]]:
            self.stuck.remove(entry)
            self.add(entry[1])
        self.rules[lead] = rule
        self.budget.spend(len(self.rules) // 4)
        for other in self.rules:
            self._queue_overlaps(lead, other)
            if other != lead:
                self._queue_overlaps(other, lead)
        for left, right in self._collapsing(lead, rule):
            self.add(multiple(self.k, left, rule, right), urgent=False)
        return lead

    def _queue_overlaps(self, first: str, second: str) -> None:
        start = first.find(second[0], 1)
        while start > 0:
            shared = len(first) - start
            if second.startswith(first[start:]):
                weight = self.order.weight(first + second[shared:])
                heappush(self._queue, (weight, next(self._ticket), (first, second, shared)))
            start = first.find(second[0], start + 1)

    def _collapsing(self, lead: str, rule: Relation) -> Iterator[tuple[str, str]]:
        """Factors that make the lead collapse in the kernel's own arithmetic: its overlaps with that."""
        k = self.k
        for word, mirrored in ((lead, False), (k.flip(lead), True)):
            columns = k.meaning[word[-1]].shape[1]
            after = []
            if k.flip(word[-1]) in k.parts:
                after += [letter for letter, part in k.parts.items() if part.whole == columns]
            if word[-1] in k.tensors or any(other[-1:] in k.tensors for other in rule.poly):
                after += [x for x in (*k.tensors, *k.stacks) if k.meaning[x].shape == (columns, ONE)][:6]
            if columns != ONE and not any(x in k.parts or k.flip(x) in k.parts for x in word):
                for other in (k.transposed(rule.poly) if mirrored else rule.poly) if waist(k, word) else ():
                    end = waist(k, other)
                    after += [
                        other[start:end]
                        for start in range(end)
                        if k.meaning[other[start]].shape[0] == columns
                    ]
            yield from ((k.flip(w), "") if mirrored else ("", w) for w in dict.fromkeys(after))

    def retry_stuck(self) -> None:
        stuck, self.stuck = self.stuck, []
        others, self.scalars.others = self.scalars.others, []
        for relation in (*(relation for _, relation in stuck), *others):
            self.add(relation)

    def lead_in(self, word: str) -> str | None:
        for lead in self.rules:
            if lead in word:
                return lead
        return None

    def reduce(self, poly: Poly, multiples: list[Multiple], scalars: bool = True) -> Poly:
        """The remainder, which is `poly` plus what is appended to `multiples`."""
        order, settle = self.order, self.k.settle
        work, remainder = dict(poly), {}
        heap = [(-order[word], word) for word in work]
        heapify(heap)
        while heap:
            word = heappop(heap)[1]
            c = work.pop(word)
            if scalars and isinstance(c, Ratio):
                c = self._reduce_coefficient(c, word, multiples)
            if not c:
                continue
            lead = self.lead_in(word)
            found = (lead, self.rules[lead], -c) if lead else self._stuck_rule(word, c)
            if not found:
                remainder[word] = c
                continue
            lead, rule, c = found
            left, _, right = word.partition(lead)
            multiples.append((c, left, rule, right))
            self.budget.spend(
                len(rule.poly) * (6 + len(c.top) + len(c.bottom) if isinstance(c, Ratio) else 1)
            )
            for tail, d in rule.poly.items():
                if tail != lead:
                    new, factor = settle(left + tail + right)
                    d = c * d if factor is UNITY else c * d * factor
                    if new in work:
                        work[new] += d
                    else:
                        work[new] = d + remainder.pop(new) if new in remainder else d
                        heappush(heap, (-order[new], new))
        return remainder

    def _stuck_rule(self, word: str, c: Coefficient) -> tuple[str, Relation, Coefficient] | None:
        for lead, rule in self.stuck:
            if lead in word and self.scalars.may_divide(quotient := c * rule.poly[lead] ** -1):
                return lead, rule, -quotient
        return None

    def _reduce_coefficient(self, c: Ratio, word: str, multiples: list[Multiple]) -> Coefficient:
        """Variables that stand for products are rewritten by the matrix rules first."""
        while isinstance(c, Ratio):
            before = self.scalars.changes
            c = self.scalars.reduce(c, word, multiples)
            for v in variables(c.top) if isinstance(c, Ratio) and self.k.cycles else ():
                if v in self.k.cycles and self._examined.get(v) != self.changes:
                    self._examined[v] = self.changes
                    self.rewrite_variable(v, every_way=False)
            if before == self.scalars.changes:
                break
        return c

    def rewrite_variable(self, variable: int, every_way: bool) -> None:
        """A trace may be cut open anywhere, and the results need not agree until they are made to."""
        k, cycle = self.k, self.k.cycles[variable]
        closed = k.meaning[cycle[0]].shape[0] == ONE
        for word in (cycle, k.flip(cycle)):
            for lead, rule in list(self.rules.items()):
                start = (word if closed else word * 2).find(lead) if len(lead) <= len(word) else -1
                if start < 0 or (word, rule, every_way) in self._rewritten:
                    continue
                self._rewritten.add((word, rule, every_way))
                end = start + len(lead)
                left, right = (
                    (word[:start], word[end:]) if closed else ("", (word * 2)[end : start + len(word)])
                )
                self._equate_variable(left, rule, right, closed, fully=not every_way)
                if not every_way:
                    return

    def _equate_variable(self, left: str, rule: Relation, right: str, closed: bool, fully: bool) -> None:
        """With `fully`, the other terms are reduced as matrices first, which spares many variables."""
        k = self.k
        lead = max(rule.poly, key=self.order.__getitem__)
        outer, inner = ((left[:1], ""), (left[1:], right)) if left else (("", right[-1:]), ("", right[:-1]))
        if not closed:
            outer, inner = ("", ""), (left, right)
        opened = multiple(k, inner[0], rule, inner[1])
        if fully and opened.shape != SCALAR:
            head, multiples = inner[0] + lead + inner[1], list(opened.multiples)
            rest = self.reduce(plus(opened.poly, {head: -UNITY}), multiples, scalars=False)
            opened = Relation(plus(rest, {head: UNITY}), opened.shape, multiples)
        relation = multiple(k, outer[0], opened, outer[1]) if closed else traced(k, opened)
        multiples = [(UNITY, "", relation, "")]
        if poly := self.reduce(relation.poly, multiples):
            self._install(Relation(poly, SCALAR, multiples))


def waist(k: Knowledge, word: str) -> int:
    """Where a column meets a row in the word, or 0."""
    return next((place for place in range(1, len(word)) if k.meaning[word[place]].shape[0] == ONE), 0)

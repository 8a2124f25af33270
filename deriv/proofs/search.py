"""The search for a short chain between two terms, from both ends.

The simplifier's steps are always followed. What takes a choice (writing out an abbreviation, citing a lemma
or an earlier result) is tried best first. Where both ends come to rest, the known equations may join them.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from math import sqrt
from typing import NamedTuple

from deriv import forms
from deriv.forms import key, tidy, weight
from deriv.proofs import joining
from deriv.proofs.argument import Chain, effort
from deriv.proofs.combinations import Relations
from deriv.rules import calculus, definitions, expectations, products, simplifier, sums, traces
from deriv.rules.context import MOMENTS, Context, Equation
from deriv.rules.equations import replacing, uses
from deriv.rules.lemmas import Application, Matcher
from deriv.rules.phrases import because
from deriv.rules.rule import LEMMA, Line, anywhere, everywhere, lines
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term

BLOCK_PENALTY = 15  # a block matrix inside a term is short to write, but stops the rules


class Budget(NamedTuple):
    """Counted in steps, so that a proof is the same on every machine."""

    choices: int  # rewrites to follow up
    joins: int  # pairs of expanded terms to try the known equations on
    uses: int  # multiples of equations to gather for the first pair; later pairs get fewer
    most: int  # equations that one join may use
    bold: bool = False  # also try lemmas that bring in new inverses


class Meeting(NamedTuple):
    """Chains from both terms to a common one."""

    left: Chain
    right: Chain

    @property
    def cost(self) -> float:
        """Other things being equal, a proof goes from the left."""
        return effort(self.left.lines) + 1.05 * effort(self.right.lines)


class _Node(NamedTuple):
    term: Term
    lines: tuple[Line, ...]
    cost: float


class Search:
    def __init__(self, a: Term, b: Term, relations: Relations, lemmas: Matcher) -> None:
        self.relations, self.lemmas, self.context = relations, lemmas, relations.context
        self.ends = a, b
        self.best: Meeting | None = None
        self.resting: tuple[list[_Node], list[_Node]] = ([], [])
        self._nodes: tuple[dict[str, _Node], dict[str, _Node]] = ({}, {})
        self._queue: list[tuple[float, int, int, _Node, Application | None]] = []
        self._order = count()
        self._joined: dict[tuple[Term, Term], int] = {}
        self._summands = [_spellings(tidy(end), self.context) for end in self.ends]
        for side, term in enumerate(self.ends):
            self._follow(side, _Node(tidy(term), (), 0))

    def run(self, budget: Budget) -> Meeting | None:
        self._join(budget._replace(joins=min(budget.joins, 1)))
        followed = 0
        while self._queue and followed < budget.choices:
            _, _, side, node, choice = heappop(self._queue)
            if self.best and node.cost + (choice is None) >= self.best.cost:
                continue
            if choice is None:
                for found, idea in _choices(node.term, self.context, self.lemmas, budget.bold):
                    self._offer(side, _extended(node, lines(found.rewrite, idea)), found)
            elif self._is_new(side, node):
                followed += 3 if self.best else 1
                if choice.is_allowed(self.context):
                    self._follow(side, node)
        self._join(budget._replace(uses=budget.uses // 4))
        return self.best

    def at_rest(self) -> list[list[Chain]]:
        """For each end, the chains that the simplifier cannot go on with. The first makes no choice."""
        return [
            [Chain(end, node.lines) for node in nodes]
            for end, nodes in zip(self.ends, self.resting, strict=True)
        ]

    def chains(self) -> list[Chain]:
        """From the first term to each that it has led to."""
        return [Chain(self.ends[0], node.lines) for node in self._nodes[0].values()]

    def _offer(self, side: int, node: _Node, choice: Application | None = None) -> None:
        """Queue a choice to follow up, or without one, a term whose choices are yet to be listed."""
        promise = node.cost / 2 + sqrt(weight(forms.unfolded(node.term))) + weight(node.term) / 10
        if choice and choice.instance and forms.contains(choice.instance.old, "block"):
            promise -= BLOCK_PENALTY
        heappush(self._queue, (promise, next(self._order), side, node, choice))

    def _is_new(self, side: int, node: _Node) -> bool:
        known = self._nodes[side].get(key(node.term))
        return known is None or node.cost < known.cost

    def _visit(self, side: int, node: _Node) -> bool:
        if not self._is_new(side, node):
            return False
        name = key(node.term)
        self._nodes[side][name] = node
        if other := self._nodes[1 - side].get(name):
            left, right = (node, other) if side == 0 else (other, node)
            meeting = Meeting(Chain(self.ends[0], left.lines), Chain(self.ends[1], right.lines))
            if self.best is None or meeting.cost < self.best.cost:
                self.best = meeting
        return True

    def _follow(self, side: int, node: _Node) -> None:
        if not self._visit(side, node):
            return
        self._offer(side, node)
        # What both sides have in common is left alone, until nothing else can be done.
        for spared in (self._summands[1 - side], ()):
            for step in simplifier.steps(node.term, simplifier.ALGEBRA, self.context, spared):
                node = _extended(node, step)
                if not self._visit(side, node) or (self.best and node.cost >= self.best.cost):
                    return
                self._offer(side, node)
            if node not in self.resting[side][-1:]:
                self.resting[side].append(node)
            if len(self.resting[side]) == 1:
                self._summands[side].update(_spellings(node.term, self.context))
        self._finish(side, node)

    def _finish(self, side: int, node: _Node) -> None:
        for step in simplifier.steps(node.term, simplifier.ARITHMETIC, self.context):
            node = _extended(node, step)
            if not self._visit(side, node):
                return
            self._offer(side, node)

    def _join(self, budget: Budget) -> None:
        left, right = ([*nodes[:1], *sorted(nodes[1:], key=_bulk)[: budget.joins]] for nodes in self.resting)
        pairs = sorted(((a, b) for a in left for b in right), key=lambda pair: sum(map(_bulk, pair)))
        for a, b in [*zip(left[:1], right[:1], strict=False), *pairs][: budget.joins]:
            hopeless = self.best and a.cost + b.cost + 1 >= self.best.cost
            if hopeless or self._joined.get((a.term, b.term), 0) >= budget.uses:
                continue
            self._joined[a.term, b.term] = budget.uses
            told = joining.joined(a.term, b.term, self.relations, budget.uses, budget.most)
            for side, (node, joined) in enumerate(zip((a, b), told or (), strict=False)):
                node = _extended(node, tuple(joined))
                for step in simplifier.steps(node.term, simplifier.TIDYING, self.context):
                    self._visit(side, node)
                    node = _extended(node, step)
                self._visit(side, node)


def _spellings(term: Term, context: Context) -> set[str]:
    """The keys of the summands, also with norms and abbreviations written out."""
    names = [part for part in forms.visible(term) if part.op == "named"]
    spelled = [term, definitions.substituted(term, names).term] if names else [term]
    spelled += [found.term for each in spelled if (found := everywhere(traces.squared_norm, each, context))]
    return {key(part) for each in spelled for part in forms.summands(each)}


def _bulk(node: _Node) -> float:
    stuck = BLOCK_PENALTY * (node.term.op != "block" and forms.contains(node.term, "block"))
    return stuck + node.cost + weight(node.term) / 4 + sqrt(weight(forms.unfolded(node.term)))


def _extended(node: _Node, step: tuple[Line, ...]) -> _Node:
    path = node.lines
    for line in step:
        # Steps that lead back to an earlier line are left out.
        again = (n for n, earlier in enumerate(path) if key(earlier.term) == key(line.term))
        path = path[: place + 1] if (place := next(again, None)) is not None else (*path, line)
    return _Node(path[-1].term, path, effort(path)) if step else node


def _helps(after: Term, before: Term, context: Context) -> bool:
    """A lemma that lengthens the line must deal with a block, or bring only inverses of the claim."""
    if any(part.op == "det" and not forms.monomial(part.args[0]).factors for part in forms.visible(after)):
        return False  # with a multiple of I put in for a matrix, a plainer lemma does the same
    if weight(after) <= weight(before) + 1 or forms.contains(before, "block", "det"):
        return True
    old = forms.visible(before)
    return all(
        context.is_written(part)
        for part in forms.visible(after)
        if part.op == "inverse" and part.args[0].args and part not in old
    )


def _choices(term: Term, context: Context, lemmas: Matcher, bold: bool) -> Iterator[tuple[Application, str]]:
    names = [part for part in forms.visible(term) if part.op == "named" and not context.names_moment(part)]
    unfinished = (p for p in forms.visible(term) if p.op in MOMENTS)
    if any(key(part) in context.moments or any(arg.args for arg in part.args) for part in unfinished):
        # Gains and the like stay folded until the moments have been worked out.
        names = [name for name in names if name.random]
    for name in names:
        yield Application(definitions.substituted(term, [name])), "substitute"
        if any(part.op == "inverse" and name in forms.visible(part) for part in forms.visible(term)):
            yield Application(definitions.substituted_outside_inverses(term, name)), "substitute"
    every = because(term)
    for found in context.foldings:
        if folded := everywhere(replacing(found), term, context):
            yield Application(folded), "-substitute" if found.rhs.op == "named" else "substitute"
    for found in sorted(context.foldings, key=lambda found: -weight(found.lhs)):
        if found.rhs.op == "named" and (folded := everywhere(replacing(found), every.term, context)):
            every = because(folded.term, *every.reasons, *folded.reasons)
    if len(every.reasons) > 1:
        yield Application(every), "-substitute"
    if term.shape == SCALAR:
        spread = forms.total(
            (products.distributed(part, forms.summands) for part in forms.summands(term)), SCALAR
        )
        yield Application(because(spread, products.MULTIPLY_OUT)), "expand"
    if len(definitions.outermost(names)) > 1:
        yield Application(definitions.substituted(term, definitions.outermost(names))), "substitute"
    for found in (*context.results, *context.hypotheses):
        for known in (found, Equation(found.rhs, found.lhs, found.reason)):
            if known.lhs.op not in ("zero", "num", "identity"):
                yield from ((Application(use), "") for use in uses(known, term, context))
    for application in lemmas.applications(term):
        if bold or _helps(application.rewrite.term, term, context):
            yield application, LEMMA
    for each in (sums.trace_by_entries, calculus.differentiate, expectations.as_covariance):
        yield from ((Application(use), "") for use in anywhere(each, term, context))

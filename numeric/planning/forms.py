"""Cheaper forms of the inverse and the determinant of A + U C V, where A is easy to invert and C is small.

Each change is recorded as an equation, and a plan may use it only once the engine has proved that equation.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from deriv.numeric import algebra
from deriv.numeric.algebra import Node, Size, add, identity, inverse, multiply, negate, split, terms
from deriv.numeric.formulas import Formulas
from deriv.numeric.problem import SPARSE

PUSH_THROUGH = "push-through identity"


class LowRank(NamedTuple):
    """A matrix as A + U C V."""

    matrix: Node
    A: Node
    U: tuple[Node, ...]
    C: Node
    V: tuple[Node, ...]

    @property
    def order(self) -> Size:
        return self.matrix.shape[0]

    @property
    def rank(self) -> Size:
        return self.C.shape[0]

    @property
    def T(self) -> LowRank:
        U, V = (tuple(factor.T for factor in reversed(side)) for side in (self.V, self.U))
        return LowRank(self.matrix.T, self.A.T, U, self.C.T, V)


class Change(NamedTuple):
    name: str
    before: Node
    after: Node


def low_rank_updates(formulas: Formulas) -> list[LowRank]:
    """The matrices of that form that the results invert or take the determinant of."""
    found: dict[Node, LowRank] = {}
    for node in algebra.walk(*(formulas.values[name] for name in formulas.results)):
        if node.op in ("inverse", "det", "logdet") and node.args[0].T not in found:
            update = _as_low_rank(node.args[0], formulas)
            if update is not None:
                found[update.matrix] = update
    return list(found.values())


def _as_low_rank(matrix: Node, formulas: Formulas) -> LowRank | None:
    structure, order = formulas.structure, matrix.shape[0]
    products = [t for t in terms(matrix) if any(factor.shape[1] != order for factor in split(t)[1])]
    rest = [term for term in terms(matrix) if term not in products]
    if len(products) != 1 or not rest or not structure.is_cheap_to_invert(add(*rest)):
        return None
    if SPARSE in structure.of(matrix) or any(p.op == "input" and p.data.varies for p in algebra.walk(matrix)):
        return None
    scalar, factors = split(products[0])
    start = next(place for place, factor in enumerate(factors) if factor.shape[1] != order) + 1
    rank = factors[start].shape[0]
    end = max(place for place, factor in enumerate(factors) if factor.shape[0] == rank)
    middle = multiply(scalar, identity(rank), *factors[start:end])
    return LowRank(matrix, add(*rest), factors[:start], middle, factors[end:])


class Rewriter:
    """Puts the cheaper forms in, for the given matrices."""

    def __init__(self, updates: Iterable[LowRank], formulas: Formulas) -> None:
        self._updates = {side.matrix: side for update in updates for side in (update.T, update)}
        self._structure = formulas.structure
        self._done: dict[Node, Node] = {}
        self.changes: dict[Change, None] = {}

    def __call__(self, node: Node) -> Node:
        if node not in self._done:
            self._done[node] = self._rewrite(node)
        return self._done[node]

    def _rewrite(self, node: Node) -> Node:
        if node.op in ("det", "logdet") and node.args[0] in self._updates:
            return self._determinant(node)
        factors = node.args if node.op == "chain" else (node,)
        for place, factor in enumerate(factors):
            if factor.op == "inverse" and factor.args[0] in self._updates:
                return self(
                    self._replace(factors[:place], self._updates[factor.args[0]], factors[place + 1 :])
                )
        return algebra.rebuild(node, map(self, node.args))

    def _replace(self, before: Sequence[Node], update: LowRank, after: Sequence[Node]) -> Node:
        """The product with the inverse replaced, together with a neighbour if that saves a subtraction."""
        absorbed = self._absorb(update, after)
        if absorbed is not None:
            return multiply(*before, *absorbed)
        absorbed = self._absorb(update.T, [factor.T for factor in reversed(before)])
        if absorbed is not None:
            return multiply(*(factor.T for factor in reversed(absorbed)), *after)
        easy = inverse(update.A)
        correction = multiply(self._pushed(update), update.C, *update.V, easy)
        changed = self._record("Woodbury identity", update, [], add(easy, negate(correction)))
        return multiply(*before, changed, *after)

    def _absorb(self, update: LowRank, after: Sequence[Node]) -> list[Node] | None:
        """The inverse times `after`, if that starts with U, with A, or with a sum of which U leads a term."""
        if tuple(after[: len(update.U)]) == update.U:
            pushed = self._record(PUSH_THROUGH, update, update.U, self._pushed(update))
            return [pushed, *after[len(update.U) :]]
        if after and after[0] == update.A:
            rest = add(identity(update.order), negate(multiply(self._pushed(update), update.C, *update.V)))
            return [self._record("Woodbury identity", update, [update.A], rest), *after[1:]]
        if after and after[0].op == "sum":
            summands = after[0].args
            if any(split(term)[1][: len(update.U)] == update.U for term in summands):
                return [add(*(multiply(inverse(update.matrix), term) for term in summands)), *after[1:]]
        return None

    def _pushed(self, update: LowRank) -> Node:
        """(A + U C V)^-1 U. The small matrix stays symmetric where C has an inverse that costs nothing."""
        _, A, U, C, V = update
        inner = multiply(*V, inverse(A), *U)
        if self._structure.is_cheap_to_invert(C):
            return multiply(inverse(A), *U, inverse(add(inverse(C), inner)), inverse(C))
        return multiply(inverse(A), *U, inverse(add(identity(update.rank), multiply(C, inner))))

    def _record(self, name: str, update: LowRank, neighbours: Sequence[Node], after: Node) -> Node:
        self.changes[Change(name, multiply(inverse(update.matrix), *neighbours), after)] = None
        return after

    def _determinant(self, node: Node) -> Node:
        matrix, A, U, C, V = self._updates[node.args[0]]
        inner = multiply(*V, inverse(A), *U)
        if self._structure.is_cheap_to_invert(C):
            pieces = [A, C, add(inverse(C), inner)]
        else:
            pieces = [A, add(identity(C.shape[0]), multiply(C, inner))]
        product = multiply(*(algebra.det(piece) for piece in pieces if piece.op != "identity"))
        self.changes[Change("determinant lemma", algebra.det(matrix), product)] = None
        return product if node.op == "det" else algebra.call("log", product)

"""What goes into the checks of this package, and what comes out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from deriv.judge.decision import Decision
from deriv.notation.syntax import Node, nodes
from deriv.terms.claims import Claim

Change = tuple[Node, Node]  # a node of the page itself, and what takes its place
_REACH = 20  # relations on each side that still speak of the same symbols


class Stated(NamedTuple):
    """One relation of a page."""

    lhs: Node
    rhs: Node
    words: str = ""  # the headings above it and the prose near it, in lower case
    place: str = ""  # how a message cites it, such as "line 12"
    sign: str = "="  # as `notation.vocabulary.RELATIONS` names it


class Slip(NamedTuple):
    """One small edit, and what it mends."""

    kind: str  # "sign", "transpose", "inverse", "square" or "term"
    reason: str  # `{}` stands for the source text of `subject`
    subject: Node
    changes: tuple[Change, ...]  # none, if there are several


class Objection(NamedTuple):
    """Without a decision, it says that the formula is ill-formed."""

    grounds: str
    slip: Slip
    claim: Claim | None = None  # that the mended part equals the part as it is written
    decision: Decision | None = None  # which refutes that


def edited(root: Node, changes: Sequence[Change]) -> Node:
    """The formula with these very nodes replaced, and their look-alikes left as they are."""
    for old, new in changes:
        if root is old:
            return new
    args = [edited(arg, changes) for arg in root.args]
    is_same = all(new is old for new, old in zip(args, root.args, strict=True))
    return root if is_same else root.rebuilt(args, root.data)


def neighbours(relations: Sequence[Stated], at: int) -> list[int]:
    """The places of the relations round one, the nearest first."""
    around = range(max(at - _REACH, 0), min(at + _REACH + 1, len(relations)))
    return sorted((other for other in around if other != at), key=lambda other: abs(other - at))


def is_inherited(relations: Sequence[Stated], at: int, slip: Slip) -> bool:
    """Whether the slip was made earlier in the same chain, where it is reported."""
    stated, before = relations[at], relations[at - 1]
    if at == 0 or stated.lhs is not before.rhs:
        return False
    return any(node is slip.subject for node in nodes(stated.lhs))


def unchained(relations: Sequence[Stated], at: int) -> list[int]:
    """The neighbours that share no side with a relation, and so are witnesses of their own."""
    own = relations[at]
    return [
        other
        for other in neighbours(relations, at)
        if relations[other].rhs is not own.lhs and relations[other].lhs is not own.rhs
    ]

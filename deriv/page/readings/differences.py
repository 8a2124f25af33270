"""Where two sides of a step differ, apart from the order of their sums."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from deriv.notation.syntax import MOMENTS, ZERO, Node, combined, factors, nodes, operands, rewrite, summands

_CONGRUENT = frozenset(
    {"neg", "transpose", "inverse", "trace", "det", "exp", "log", "sqrt", "norm", "bars", "sum"}
)


def unshared(left: Sequence[Node], right: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    def without(parts: Sequence[Node], others: Sequence[Node]) -> list[Node]:
        spare = Counter(others)
        kept = []
        for part in parts:
            spare[part] -= 1
            kept += [part] if spare[part] < 0 else []
        return kept

    return without(left, right), without(right, left)


def cancelled(lhs: Node, rhs: Node) -> tuple[Node, Node]:
    """Both sides without the summands that they share."""
    left, right = unshared(summands(lhs), summands(rhs))
    return combined("add", left), combined("add", right)


def is_rearrangement(lhs: Node, rhs: Node) -> bool:
    """Whether the sides are the same but for the order of their sums."""
    return not differences(lhs, rhs)


def transposed_parts(lhs: Node, rhs: Node) -> list[Node]:
    """The subterms whose transpose comes or goes, if nothing else changes."""
    found = []
    for pair in differences(lhs, rhs):
        flipped = [b for a, b in (pair, pair[::-1]) if a.kind == "transpose" and a.args[0] == b]
        if not flipped:
            return []
        found += flipped
    return found


def _likeness(first: Node, second: Node) -> int:
    return len(set(nodes(first)) & set(nodes(second))) + (first.kind == second.kind)


def differences(lhs: Node, rhs: Node) -> list[tuple[Node, Node]]:
    """Small pairs of subterms, such that the sides are equal if each pair is."""
    if lhs == rhs:
        return []
    if "add" in (lhs.kind, rhs.kind):
        left, right = unshared(summands(lhs), summands(rhs))
        if len(left) == len(right) and len(left) < 6:
            pairs = []
            for term in left:
                partner = max(right, key=lambda other: _likeness(term, other))
                right.remove(partner)
                pairs += differences(term, partner)
            return list(dict.fromkeys(pairs))
        return [(combined("add", left), combined("add", right))]
    if "mul" in (lhs.kind, rhs.kind) and ZERO not in (lhs, rhs):
        left, right = list(factors(lhs)), list(factors(rhs))
        for end in (0, -1):
            while len(left) > 1 and len(right) > 1 and left[end] == right[end]:
                del left[end], right[end]
        is_aligned = any(a.kind == b.kind != "sym" or a == b for a, b in zip(left, right, strict=False))
        if len(left) != len(right) or (len(left) > 1 and not is_aligned):
            return [(combined("mul", left), combined("mul", right))]
    elif (lhs.kind, lhs.data, len(lhs.args)) == (rhs.kind, rhs.data, len(rhs.args)) and lhs.args:
        if lhs.kind not in _CONGRUENT | {"div", "power", "block", "tuple", "expect", "var", "grad"}:
            return [(lhs, rhs)]
        left, right = list(lhs.args), list(rhs.args)
    else:
        return [(lhs, rhs)]
    return list(dict.fromkeys(pair for a, b in zip(left, right, strict=True) for pair in differences(a, b)))


def without_conditions(node: Node) -> Node:
    return rewrite(
        node, lambda n: n.rebuilt(map(without_conditions, operands(n)), None) if n.kind in MOMENTS else None
    )


def changing_parts(lhs: Node, rhs: Node) -> list[Node]:
    """The subterms in which the sides differ, without the conditions of their moments."""
    pairs = differences(*cancelled(without_conditions(lhs), without_conditions(rhs)))
    return [node for pair in pairs for node in pair]

"""Notation that could be read in two ways. The parser says which it took, in these words."""

from __future__ import annotations

from collections.abc import Sequence

from deriv.notation.syntax import Node, contains, names

SLASH = "`/` divides by the next factor alone"
UNBOUNDED = "a sum without bounds runs from 1 to "


def is_harmless(doubt: str, changing: Sequence[Node]) -> bool:
    """Whether the other reading of both sides would leave the parts that change as they are."""
    if doubt == SLASH:
        return not any(contains(part, "div") for part in changing)
    return doubt.startswith(UNBOUNDED) and all(name.stem not in ("n", "N") for name in names(*changing))

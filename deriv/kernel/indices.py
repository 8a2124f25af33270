"""Indices: where they are free, and what is known of their order."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from deriv.terms.sizes import Dim, Index, Name
from deriv.terms.tree import Range, Term, subterms

RESERVED = "#"  # starts every name and index letter that the kernel makes up; a claim may not use it so
FIRST = Index("", 1)
Span = tuple[Index, Index]


def binds(term: Term) -> bool:
    """Whether the term runs over an index, as a sum does."""
    return isinstance(term.data, Range)


def mentions(term: Term, letter: str) -> bool:
    """Whether the index is free in the term."""
    return letter in free_indices(term)


@lru_cache(maxsize=4096)
def free_indices(term: Term) -> frozenset[str]:
    names = [
        *term.shape[0].letters,
        *term.shape[1].letters,
        *([term.data] if isinstance(term.data, Name) else []),
    ]
    own = {index.letter for name in names for index in name.indices}
    inner = frozenset().union(*map(free_indices, term.args))
    if binds(term):
        return inner - {term.data.letter} | {end.letter for end in term.data[1:]}
    return inner | own | ({term.data[0]} if term.op in ("size", "unit") else set())


def captures(term: Term, index: Index) -> bool:
    """Whether a sum in the term would take the index for its own, if that were put into it."""
    return any(binds(part) and part.data.letter == index.letter for part in subterms(term))


def moved(index: Index, by: int) -> Index:
    return Index(index.letter, index.offset + by)


def last_index(size: Dim) -> Index | None:
    """The size as an index, if it is no more than one letter and a number."""
    if len(size.names) > 1 or any(name.indices for name in size.letters):
        return None
    return Index(size.letters[0].stem if size.letters else "", size.const)


def outer_ranges(*terms: Term) -> Iterator[Range]:
    """The ranges whose ends do not vary with an enclosing one. These are taken not to be empty."""
    stack: list[tuple[Term, frozenset[str]]] = [(term, frozenset()) for term in terms[::-1]]
    seen = set(stack)
    while stack:
        term, bound = stack.pop()
        if binds(term):
            if bound.isdisjoint(end.letter for end in term.data[1:]):
                yield term.data
            bound |= {term.data.letter}
        inner = [(a, bound) for a in term.args if term.op != "limit" and (a, bound) not in seen]
        seen.update(inner)
        stack += inner[::-1]


class IndexOrder:
    """A letter of the claim is at least 1. A general index stands for each value in its range."""

    def __init__(self) -> None:
        self.known: dict[Span, None] = {}  # the first is at most the second
        self.general: dict[str, Span] = {}

    def letter(self, bounds: Range, copy: int) -> str:
        """Sums over one range share their letter, so that what is known of one holds for the others."""
        letter = f"{RESERVED}{bounds.first}..{bounds.last}/{copy}"
        self.general.setdefault(letter, bounds[1:])
        return letter

    def learn(self, low: Index, high: Index) -> None:
        if not self.at_most(low, high):
            self.known[low, high] = None

    def at_most(self, a: Index, b: Index, depth: int = 4) -> bool:
        if a.letter == b.letter:
            return a.offset <= b.offset
        if not a.letter and not b.letter.startswith(RESERVED) and a.offset <= 1 + b.offset:
            return True
        # No chain passes through a general index from its first value to its last: there may be none.
        steps = [
            (moved(high, a.offset - low.offset), b) for low, high in self.known if low.letter == a.letter
        ]
        if a.letter in self.general:
            steps.append((moved(self.general[a.letter][1], a.offset), b))
        if b.letter in self.general:
            steps.append((a, moved(self.general[b.letter][0], b.offset)))
        return depth > 0 and any(self.at_most(*step, depth - 1) for step in steps)

    def within(self, index: Index, first: Index, last: Index) -> bool:
        return self.at_most(first, index) and self.at_most(index, last)

    def has_entry(self, size: Dim, place: int) -> bool:
        """Whether a vector of this size is known to have so many entries."""
        rest = size.const + len(size.letters) - 1
        letters = [Index("" if name.indices else name.stem, rest) for name in size.letters]
        return place <= rest + 1 or any(self.at_most(Index("", place), last) for last in letters)

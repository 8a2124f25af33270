"""Solving equations between sums of sizes, for the most general solution."""

from __future__ import annotations

from collections.abc import Iterator

from deriv.terms.sizes import Dim, Name

# A size is a list of parts in the order of the blocks. A part is an unknown, a letter, or a number.
Part = int | Name | Dim
Size = tuple[Part, ...]


def size_of(dimension: Dim) -> Size:
    return (*dimension.letters, *([Dim(dimension.const)] if dimension.const else []))


class Sizes:
    def __init__(self) -> None:
        self.bound: dict[int, Size] = {}
        self.waiting: list[tuple[Size, Size]] = []

    def _followed(self, size: Size) -> Size:
        """Most unknowns are bound to just one other, and this goes past those."""
        bound = self.bound
        while len(size) == 1 and isinstance(size[0], int) and size[0] in bound:
            size = bound[size[0]]
        return size

    def expanded(self, size: Size) -> Size:
        if len(size := self._followed(size)) == 1:
            return size
        parts: list[Part] = []
        stack = list(reversed(size))
        while stack:
            part = stack.pop()
            if isinstance(part, int) and part in self.bound:
                stack.extend(reversed(self.bound[part]))
            else:
                parts.append(part)
        return tuple(parts)

    def unknowns(self, size: Size) -> list[int]:
        return [part for part in self.expanded(size) if isinstance(part, int)]

    def _reduced(self, first: Size, second: Size) -> tuple[list[Part], list[Part]]:
        """Both sides without what they share."""
        left, right = list(self.expanded(first)), list(self.expanded(second))
        for part in list(left):
            if part in right:
                left.remove(part)
                right.remove(part)
        totals = [sum(part.const for part in side if isinstance(part, Dim)) for side in (left, right)]
        for side, total in zip((left, right), totals, strict=True):
            side[:] = [part for part in side if not isinstance(part, Dim)]
            side += [Dim(total - min(totals))] if total > min(totals) else []
        return left, right

    def equate(self, first: Size, second: Size) -> None:
        """Record an equation. One that cannot hold is left for the terms to report, with their shapes."""
        first, second = self._followed(first), self._followed(second)
        if first == second:
            return
        if len(first) == len(second) == 1:
            unknown, known = (first, second) if isinstance(first[0], int) else (second, first)
            if isinstance(unknown[0], int):
                self.bound[unknown[0]] = known
            return
        left, right = self._reduced(first, second)
        if not left or not right:
            return
        for one, other in ((left, right), (right, left)):
            if len(one) == 1 and isinstance(one[0], int):
                self.bound[one[0]] = tuple(other)
                return
        if any(isinstance(part, int) for part in left + right):
            self.waiting.append((first, second))

    def settle(self, match_blocks: bool) -> None:
        """Try the waiting equations again, taking two sums of equal length to be cut in the same places."""
        while True:
            waiting, self.waiting, before = self.waiting, [], len(self.bound)
            for first, second in waiting:
                self.equate(first, second)
            if len(self.bound) == before and match_blocks:
                for first, second in list(self.waiting):
                    left, right = self.expanded(first), self.expanded(second)
                    if len(left) == len(right) and len(self.bound) == before:
                        for one, other in zip(left, right, strict=True):
                            self.equate((one,), (other,))
            if len(self.bound) == before:
                return

    def dimension(self, size: Size, letters: Iterator[Name]) -> Dim:
        """The size as a Dim. An unknown that is left gets the next of `letters`."""
        if len(size := self._followed(size)) == 1 and not isinstance(part := size[0], int):
            return part if isinstance(part, Dim) else Dim(0, (part,))
        for unknown in dict.fromkeys(self.unknowns(size)):
            self.bound[unknown] = (next(letters),)
        parts = self.expanded(size)
        constant = sum(part.const for part in parts if isinstance(part, Dim))
        return Dim(constant, tuple(sorted(part for part in parts if isinstance(part, Name))))

"""The block structure that a claim gives its sizes."""

from __future__ import annotations

from collections.abc import Iterator

from deriv.kernel.words import Part, Words
from deriv.terms.sizes import ONE, Dim


def partitions(words: Words) -> list[tuple[Dim, ...]]:
    """The ways in which the selectors in use cut each size into blocks, the finest first."""
    parts = list(words.parts.values())

    def onward(whole: Dim, offset: Dim) -> Iterator[tuple[Dim, ...]]:
        if offset == whole:
            yield ()
        for part in parts:
            if part[:2] == (whole, offset):
                yield from ((part.size, *rest) for rest in onward(whole, offset + part.size))

    found = []
    for whole in dict.fromkeys(part.whole for part in parts):
        if not whole.letters and whole.const <= 16:
            parts += [entry for k in range(whole.const) if (entry := Part(whole, Dim(k), ONE)) not in parts]
        found += [cut for _, cut in zip(range(8), onward(whole, Dim()), strict=False)]
    return sorted(found, key=len, reverse=True)

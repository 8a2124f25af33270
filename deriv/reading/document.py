"""What reading a file yields."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

END = "End"


@dataclass(frozen=True, eq=False)
class Source:
    """The decoded text of one file or notebook cell, with every line ending as a line feed."""

    path: str
    text: str
    cell: int | None = None

    @cached_property
    def _line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n")[:-1]:
            starts.append(starts[-1] + len(line) + 1)
        return starts

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both from 1."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def offset(self, line: int, column: int) -> int:
        return self._line_starts[line - 1] + column - 1

    def line(self, number: int) -> str:
        start = self._line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start : None if end < 0 else end]


class Token(NamedTuple):
    r"""One TeX token of a formula, after macro expansion, with its offsets in the source.

    `text` is a control sequence, one character, or a whole `\begin{name}` or `\end{name}`. A token
    from the body of a macro spans the macro's call; one from an argument keeps its own place.
    """

    text: str
    start: int
    end: int
    spaced: bool = False  # white space comes before it


@dataclass(frozen=True)
class Formula:
    r"""The inside of one math container. Rows keep their `&` and `\\`."""

    source: Source
    start: int
    end: int
    tokens: tuple[Token, ...]
    display: bool
    problem: str | None = None  # why it cannot be read, such as an unclosed brace
    guessed: tuple[str, ...] = ()  # undefined macros that were given their obvious meaning
    environment: str = ""  # the container, such as "multline", where it is an environment


@dataclass(frozen=True)
class Declaration:
    """One `deriv:` line, from after the colon. Its words are tokens too, a letter each."""

    source: Source
    start: int
    end: int
    tokens: tuple[Token, ...]

    def begins_with(self, *keywords: str) -> bool:
        return "".join(token.text for token in self.tokens[:12]).lower().startswith(keywords)


@dataclass(frozen=True)
class Prose:
    """The words between two formulas, without markup. A blank line in `text` ends a paragraph."""

    source: Source
    start: int
    text: str


@dataclass(frozen=True)
class Boundary:
    """The start of a section (levels 1 to 5), or of an item, exercise or theorem (level 6).

    Where the markup shows the end of an exercise, a theorem or the like, that has the title `END`.
    """

    source: Source
    start: int
    level: int
    title: str = ""


@dataclass(frozen=True)
class Note:
    r"""Something the user should know that is no verdict, such as a missing `\input`."""

    source: Source
    start: int
    text: str


Item = Formula | Declaration | Prose | Boundary | Note


@dataclass(frozen=True)
class Document:
    path: str
    items: tuple[Item, ...]
    dependencies: tuple[str, ...] = ()  # the other files that were read
    main: str | None = None  # the file that inputs this one, if it is a chapter

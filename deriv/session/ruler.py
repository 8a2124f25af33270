"""Positions among the items of a page that a new item does not move, for `--watch`.

A page asks which of two items comes first, and whether they are within so many items of each other. Any
rising numbers answer the first, so these leave gaps for items to come. The second is answered by counting,
and each answer is noted, since an edit between the two items can change it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from difflib import SequenceMatcher
from functools import partialmethod
from typing import Any

from deriv.page.sheet import Block
from deriv.reading.document import Item, Prose

_GAP = 2**60
Relation = Callable[[int, int], bool]
Question = tuple[int, int, Relation, int]  # is a position, moved by so many items, so related to another?


class Ruler:
    def __init__(self) -> None:
        self.noted: dict[Question, bool] = {}
        self._contents: list[Hashable] = []
        self._marks: list[int] = []
        self._counts: dict[int, int] = {}  # of the items before each mark

    def positions(self, items: Sequence[Item | Block]) -> list[int]:
        """An item that is still there, or was only changed, keeps its position."""
        contents = list(map(_content, items[1:]))
        marks = [0]  # the first position is what a page takes for "from the start"
        old = self._marks[1:]
        for _, start, end, first, last in SequenceMatcher(None, self._contents, contents).get_opcodes():
            marks += old[start : min(end, start + last - first)]
            if count := last + 1 - len(marks):
                step = (old[end] - marks[-1]) // (count + 1) if end < len(old) else _GAP
                marks += [marks[-1] + step * k for k in range(1, count + 1)]
        if len(set(marks)) < len(marks):  # a gap is used up
            marks = [_GAP * k for k in range(len(marks))]
        self._contents, self._marks = contents, marks
        self._counts = {mark: at for at, mark in enumerate(marks)}
        return [_Position(mark, self) for mark in marks[: len(items)]]

    def answer(self, first: int, steps: int, relation: Relation, second: int) -> bool:
        return relation(self._counts[first] + steps, self._counts[second])

    def distance(self, first: int, second: int) -> int:
        steps = self._counts[second] - self._counts[first]
        self.noted[first, steps, operator.eq, second] = True
        return steps

    def confirms(self, noted: dict[Question, bool]) -> bool:
        try:
            return all(self.answer(*question) == answer for question, answer in noted.items())
        except KeyError:  # one of the items is gone
            return False


def _content(item: Item | Block) -> Hashable:
    return item.formula.start if isinstance(item, Block) else item.text if isinstance(item, Prose) else None


class _Position(int):
    _ruler: Ruler

    def __new__(cls, mark: int, ruler: Ruler) -> _Position:
        position = super().__new__(cls, mark)
        position._ruler = ruler
        return position

    def __add__(self, steps: int) -> Any:
        return _Moved(self._ruler, self, steps)

    def __sub__(self, steps: int) -> Any:
        if isinstance(steps, _Position):
            return self._ruler.distance(steps, self)
        return _Moved(self._ruler, self, -steps)


class _Moved:
    """A position and some items more, which can only be compared with a position."""

    def __init__(self, ruler: Ruler, mark: int, steps: int) -> None:
        self._ruler, self._mark, self._steps = ruler, mark, steps

    def _compare(self, relation: Relation, other: int) -> bool:
        question = self._mark, self._steps, relation, other
        answer = self._ruler.noted[question] = self._ruler.answer(*question)
        return answer

    __lt__, __le__ = partialmethod(_compare, operator.lt), partialmethod(_compare, operator.le)
    __gt__, __ge__ = partialmethod(_compare, operator.gt), partialmethod(_compare, operator.ge)
    __eq__ = partialmethod(_compare, operator.eq)

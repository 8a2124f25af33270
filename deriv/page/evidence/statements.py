"""The relations of a page as the checks of `deriv.known` take them, each with the words that may name it."""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache
from typing import Protocol

from deriv.known.named import NamedResults
from deriv.known.objection import Objection, Stated, neighbours
from deriv.known.orientation import Orientations
from deriv.known.scales import Scales
from deriv.notation.lexicon import Lexicon
from deriv.notation.syntax import ZERO
from deriv.page.discourse.blocks import Block, Row, Sheet
from deriv.page.discourse.chains import meaning
from deriv.reading.document import Boundary, Prose

_BEFORE, _AFTER = 1000, 200  # characters of prose that may say what a formula is
_ITEMS_AFTER = 8


class Check(Protocol):
    def objection(self, at: int) -> Objection | None: ...


class Statements:
    def __init__(self, sheet: Sheet, lexicon: Lexicon) -> None:
        self.version = lexicon.version
        self._places: dict[Row, int] = {}
        relations: list[Stated] = []
        titles: dict[int, str] = {}
        before = ""
        for at, item in enumerate(sheet.items):
            if isinstance(item, Boundary):
                titles = {level: title for level, title in titles.items() if level < item.level}
                titles[item.level] = item.title
            elif isinstance(item, Prose):
                before = (before + item.text)[-_BEFORE:]
            elif isinstance(item, Block) and any(line.signs for line in item.lines):
                after = "".join(i.text for i in sheet.items[at : at + _ITEMS_AFTER] if isinstance(i, Prose))
                words = " . ".join([*titles.values(), before, after[:_AFTER]]).lower()
                for line in item.lines:
                    # A side that is not read says as little of shapes and units as 0 does.
                    sides = [side.read(lexicon) for side in line.sides]
                    for lhs, sign, rhs, row in zip(sides, line.signs, sides[1:], line.rows, strict=False):
                        self._places[row] = len(relations)
                        relation = meaning(sign) if lhs and rhs else "other"
                        place = f"line {sheet.numbers[row]}"
                        relations.append(Stated(lhs or ZERO, rhs or ZERO, words, place, relation))
        self._relations = relations
        chained = (at > 0 and stated.lhs is relations[at - 1].rhs for at, stated in enumerate(relations))
        self._contents = [
            (s._replace(place=""), is_chained) for s, is_chained in zip(relations, chained, strict=True)
        ]
        self._checks: dict[str, Check] = {
            "named": NamedResults(relations),
            "shapes": Orientations(relations),
            "scales": Scales(relations),
        }

    def objection(self, check: str, row: Row | None) -> Objection | None:
        if row is None or (at := self._places.get(row)) is None:
            return None
        # These two checks read only the neighbours, so after an edit elsewhere they need not look again.
        window = tuple(self._contents[other] for other in (at, *neighbours(self._relations, at)))
        cleared = _cleared(window) if check != "shapes" else set()
        if check in cleared or (found := self._checks[check].objection(at)) is None:
            cleared.add(check)
            return None
        return found


@lru_cache(maxsize=2048)
def _cleared(_window: Hashable) -> set[str]:
    """The checks that had nothing against the first of these relations, among the others."""
    return set()

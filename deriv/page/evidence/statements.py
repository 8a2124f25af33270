"""The relations of a page as the checks of `deriv.known` take them, each with the words that may name it."""

from __future__ import annotations

from typing import Protocol

from deriv.known.named import NamedResults
from deriv.known.objection import Objection, Stated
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
        self._checks: dict[str, Check] = {
            "named": NamedResults(relations),
            "shapes": Orientations(relations),
            "scales": Scales(relations),
        }

    def objection(self, check: str, row: Row | None) -> Objection | None:
        return self._checks[check].objection(self._places[row]) if row in self._places else None

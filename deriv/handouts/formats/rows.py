"""A chain laid out in rows of a given width, the same way for every format."""

from __future__ import annotations

from typing import NamedTuple

from deriv.handouts.document import Display, Inlines, Math, Styled
from deriv.handouts.formats.widths import INDENT, broken, width

LONGEST_BESIDE = 9.0  # em: a longer first term gets a row of its own
RELATION = 1.5


class Laid(NamedTuple):
    left: str
    right: str
    reason: Inlines
    width: float
    continued: bool = False  # the next row goes on with this formula


def laid_out(display: Display, room: float) -> list[Laid]:
    start = width(display.start)
    widest = max((width(row.formula) for row in display.rows), default=0)
    fits = start + RELATION + widest <= room
    beside = bool(display.rows) and (
        start <= 3
        or (
            fits
            and (
                start <= LONGEST_BESIDE
                or (len(display.rows) == 1 and start + widest < room * 0.6)
                or not display.rows[0].reason
            )
        )
    )
    margin = start if beside else 1.0
    indent = r"\qquad" if beside else r"\qquad\quad"
    rows: list[Laid] = []

    def add(left: str, head: str, formula: str, reason: Inlines, used: float) -> None:
        pieces = broken(formula, room - used)
        for number, piece in enumerate(pieces):
            last = number == len(pieces) - 1
            text = f"{indent} {piece}" if number else f"{head} {piece}".strip()
            size = used + width(piece) + INDENT * bool(number)
            rows.append(Laid("" if number else left, text, reason if last else (), size, not last))

    if not beside:
        add("", "", display.start, (), 1.0)
    for number, row in enumerate(display.rows):
        head = row.relation if beside else rf"\quad {row.relation}"
        add(display.start if beside and not number else "", head, row.formula, row.reason, margin + RELATION)
    if display.number:
        rows[-1] = rows[-1]._replace(
            reason=(*rows[-1].reason, Math(r"\quad"), Styled(display.number, "bold"))
        )
    return rows

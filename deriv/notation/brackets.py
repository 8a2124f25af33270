"""What brackets and bars enclose: a group, a list, a matrix, an inner product or a norm."""

from __future__ import annotations

from itertools import pairwise

from deriv.notation import vocabulary as v
from deriv.notation.cursor import Cursor, is_closer, shown, spelled, split, top_level, unbraced
from deriv.notation.grammar import Grammar
from deriv.notation.syntax import ZERO, Node, Unreadable, Word, Words, contains, num
from deriv.notation.words import is_digit, is_letter

_BROKEN_LINES = frozenset({"aligned", "split", "gathered", "multlined"})  # of one long expression


def environment(text: str) -> str:
    return text[7:-1].rstrip("*") if text.startswith("\\begin{") else ""


def rows_of(opener: Word, inside: Words) -> Words:
    """The inside of an environment, without the list of columns that an array starts with."""
    if environment(opener.text) in ("array", "subarray") and inside and inside[0].text == "{":
        cursor = Cursor(inside)
        cursor.enclosed()
        return inside[cursor.at :]
    return inside


def group(parser: Grammar) -> Node:
    start, opener = parser.at, parser.word
    inside = parser.enclosed()
    if (kind := environment(opener.text)) in _BROKEN_LINES:
        inside = tuple(word for word in inside if word.text not in ("&", "\\\\", r"\quad"))
    elif kind:
        if kind not in v.MATRICES:
            raise Unreadable(f"`{opener.text}` is not read", opener)
        rows = [_columns(row) for row in split(rows_of(opener, inside), {"\\\\"}) if row]
        matrix = _matrix(parser, rows, start)
        if kind == "vmatrix":
            return parser.node("det" if matrix.kind == "block" else "bars", [matrix], start)
        return parser.node("norm", [matrix], start) if kind == "Vmatrix" else matrix
    if not inside and opener.text == "{" and parser.peek() == "^":
        return _left_transpose(parser, start)
    items = split(inside, {","})
    if opener.text == r"\langle":
        items = items if len(items) == 2 else split(inside, v.BARS)
        if len(items) != 2:
            raise Unreadable("an inner product has two arguments", opener)
        return parser.node("inner", [parser.read(item) for item in items], start)
    if opener.text == "[":
        rows = [_cells(row) for row in split(inside, {";"})]
        if len(rows) > 1 or len(rows[0]) > 1:
            return _matrix(parser, rows, start)
    if opener.text == "(" and len(items) > 1:
        cells = [parser.read(item) for item in items]
        _refuse_dots(cells)
        return parser.node("tuple", cells, start)
    node = parser.read(inside)
    node.outer = parser.since(start)
    return node


def _left_transpose(parser: Grammar, start: int) -> Node:
    """`{}^t A`."""
    parser.take()
    mark = parser.argument()
    if len(mark) != 1 or mark[0].text not in v.TRANSPOSES | {"t"}:
        raise Unreadable("a superscript on the left is not read", parser.words[start])
    return parser.node("transpose", [parser.factor()], start)


def _columns(row: Words) -> list[Words]:
    """The cells of a row of a matrix environment. Some authors part them by commas alone."""
    if len(cells := split(row, {"&"})) > 1:
        return cells
    listed = [cell for cell in split(row, {","}) if cell]
    is_decimal = any(
        is_digit(a[-1].text) and is_digit(b[0].text) and not b[0].gap for a, b in pairwise(listed)
    )
    return listed if len(listed) > 1 and not is_decimal else cells


def _cells(row: Words) -> list[Words]:
    """The cells of a row in square brackets, parted by commas or by space that is typeset."""
    cells = split(row, {","})
    if len(cells) > 1 or any(word.text == "\\\\" for word in row):
        return cells
    places = list(top_level(row))
    if any(row[at].text == r"\quad" for at in places):
        return [cell for cell in split(row, {r"\quad"}) if cell]
    if len(row) > 1 and row[0].text == "1" and row[1].gap and is_letter(row[1].text):
        return [row[:1], row[1:]]  # nobody writes a factor 1, so this is a row like [1 x]
    if any(row[at].text in v.INFIX and at > 0 and row[at].gap < 2 for at in places):
        return [row]
    cuts = [at for at in places[1:] if row[at].gap == 2 and row[at - 1].text not in v.INFIX]
    return [row[a:b] for a, b in zip([0, *cuts], [*cuts, len(row)], strict=True)]


def _refuse_dots(cells: list[Node]) -> None:
    for cell in cells:
        if _is_dots(cell):
            raise Unreadable("dots stand for entries", Word(cell.data.token, 0, 0))


def _is_dots(cell: Node) -> bool:
    return cell.kind == "opaque" and cell.data.token in v.DOTS


def _patterned(parser: Grammar, cells: list[Node], width: int, start: int) -> Node | None:
    """A matrix with dots in a plain pattern: a multiple of the identity, or a row or column of ones."""
    written = {place: cell for place, cell in enumerate(cells) if not _is_dots(cell)}
    if len(written) in (0, len(cells)):
        return None
    if width in (1, len(cells)) and set(written.values()) == {num(1)}:
        ones = parser.node("ones", [], start, "")
        return ones if width == 1 else parser.node("transpose", [ones], start)
    diagonal = {cell for place, cell in written.items() if place % (width + 1) == 0}
    others = {cell for place, cell in written.items() if place % (width + 1)}
    if width**2 != len(cells) or len(diagonal) != 1 or others != {ZERO} or cells[-1] not in diagonal:
        return None
    identity = parser.node("identity", [], start, "")
    return identity if cells[-1] == num(1) else parser.node("mul", [cells[-1], identity], start)


def _matrix(parser: Grammar, rows: list[list[Words]], start: int) -> Node:
    if not rows:
        raise Unreadable("a matrix is empty", parser.words[start])
    width = max(map(len, rows))
    while width > 1 and all(len(row) < width or not row[width - 1] for row in rows):
        width -= 1
    cells = []
    for row in rows:
        for words in (row + [()] * width)[:width]:
            words = words[:-1] if words and words[-1].text in (",", ".") else words
            is_zero = not words or (spelled(words) in ("O", "boldO") and not parser.lexicon.declared)
            cells.append(ZERO if is_zero else parser.read(words))
    if (patterned := _patterned(parser, cells, width, start)) is not None:
        return patterned
    _refuse_dots(cells)
    if len(cells) == 1:
        cells[0].outer = parser.since(start)
        return cells[0]
    return parser.node("block", cells, start, width)


def _bar_width(cursor: Cursor, at: int, is_norm: bool) -> int:
    """How many words the bar at `at` takes, or 0 if there is none of this kind."""
    texts = [word.text for word in cursor.words[at : at + 2]]
    if not is_norm:
        return int(texts[0] in v.BARS)
    return 1 if texts[0] in v.NORM_BARS else 2 * (len(texts) == 2 and all(text in v.BARS for text in texts))


def closing_bar(cursor: Cursor, at: int) -> tuple[int, int, int] | None:
    """For the bar at `at`: where its inside starts and ends, and where its partner ends."""
    is_norm = bool(_bar_width(cursor, at, True))
    first = place = at + _bar_width(cursor, at, is_norm)
    depth = 0
    while place < len(cursor.words) and not is_closer(cursor.words[place].text):
        if width := _bar_width(cursor, place, is_norm):
            opens = place == first or cursor.words[place - 1].text in v.INFIX | {r"\op"}
            opens = opens and cursor.words[place - 2].text != "^"
            if not opens and not depth:
                return first, place, place + width
            depth += 1 if opens else -1
        place = cursor.pairs.get(place, place) + max(width, 1)
    return None


def barred(parser: Grammar) -> Node:
    start, opener = parser.at, parser.word
    found = closing_bar(parser, start)
    if found is None:
        raise Unreadable(f"`{shown(opener)}` is not read here", opener)
    first, last, parser.at = found
    inner = parser.read(parser.words[first:last])
    if not _bar_width(parser, start, True) and parser.peek() != "_":
        return parser.node("bars", [inner], start)
    before = parser.at
    sub, power = parser.scripts()
    kind = spelled(unbraced(sub or ())).removeprefix("roman").lower()
    if sub is None:
        parser.at = before
        return parser.node("norm", [inner], start)
    if kind in ("2", "f", "fro"):
        norm = parser.node("norm", [inner], start, "2" if kind == "2" else None)
        return parser.node("power", [norm, parser.read(power)], start) if power else norm
    if power and spelled(power) == "2" and not kind.isdigit() and kind not in (r"\infty", "p", "*"):
        weight = parser.read(sub)
        if not contains(weight, "opaque") and sub[0].font != "cal":
            if not parser.lexicon.declared:  # some authors mean the inverse of the subscript
                parser.doubts.append("a norm with a subscript W is x^T W x")
            return parser.node("mul", [Node("transpose", [inner]), weight, inner], start)
    return parser.opaque(start, r"\|_" + "".join(map(shown, sub)), "scalar")

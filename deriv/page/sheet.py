"""The formulas of a document as statements, each with the words round it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

from deriv.notation import vocabulary as v
from deriv.notation.chains import Chain, chains
from deriv.notation.cursor import is_opener, pair_brackets, split, top_level
from deriv.notation.lexicon import Lexicon
from deriv.notation.parser import parse
from deriv.notation.syntax import Node, Unreadable, Word, Words, extent
from deriv.notation.words import Annotation, read_words
from deriv.reading.document import Boundary, Document, Formula, Item, Prose, Source

_OPEN_CHAINS = 4
_CONTEXT = 160  # characters of prose that are kept on each side of a formula


def _parsed(words: Words, lexicon: Lexicon) -> tuple[Node | None, Unreadable | None, list[str]]:
    doubts: list[str] = []
    try:
        return parse(words, lexicon, doubts), None, doubts
    except Unreadable as problem:
        return None, problem.with_traceback(None), doubts


@dataclass(eq=False)
class Side:
    source: Source
    words: Words
    doubts: list[str] = field(default_factory=list)
    problem: Unreadable | None = None
    _node: Node | None = None
    _parsed_with: int = -1

    def read(self, lexicon: Lexicon) -> Node | None:
        """The syntax, which depends on what has been declared. If there is none, `problem` says why."""
        if self._parsed_with != lexicon.version:
            self._parsed_with = lexicon.version
            self._node, self.problem, doubts = self.source.reuse(_parsed, self.words, lexicon)
            self.doubts += doubts
        return self._node

    @property
    def text(self) -> str:
        return self.source.text[slice(*extent(self.words))] if self.words else ""


@dataclass(eq=False)
class Line:
    """A chain of relations, or one side alone. `sides` has one item more than `signs`."""

    block: Block
    sides: list[Side]
    signs: list[Word]
    opener: str = ""
    implied: bool = False
    aside: bool = False
    continues: Line | None = None  # its first side is the last side of that line

    @property
    def opens_block(self) -> bool:
        return self is self.block.lines[0]


@dataclass(eq=False)
class Block:
    """A formula, or several displays that one side runs through."""

    formula: Formula
    words: Words
    annotations: list[Annotation]
    position: int  # among the items of the sheet; only to be compared, as in `a.position <= b.position + 3`
    section: int  # how many sections have begun
    part: int  # the same, counting items and exercises too
    problem: str | None = None
    lines: list[Line] = field(default_factory=list)
    before: str = ""  # the start of the sentence
    after: str = ""  # the rest of it


def _is_blank(item: Item | Block) -> bool:
    return isinstance(item, Prose) and not item.text.strip()


def _runs_into(first: Block, second: Block) -> bool:
    if first.problem or second.problem or first.formula.source is not second.formula.source:
        return False
    if not (first.words and second.words and first.formula.display and second.formula.display):
        return False
    return first.formula.source.reuse(_goes_on, first.words, second.words)


def _goes_on(first: Words, second: Words) -> bool:
    if first[-1].text in v.RELATIONS or second[0].text in ("+", r"\times", r"\cdot"):
        return True
    if first[-1].text in v.SIGNS and first[-2:][0].text != "^":
        return True
    last_sign = max((at for at, word in enumerate(first) if word.text in v.RELATIONS), default=0)
    pairs = pair_brackets(first)
    is_unclosed = len(first) < 2000 and any(
        is_opener(word.text) and at not in pairs for at, word in enumerate(first) if at >= last_sign
    )
    return is_unclosed and not any(second[at].text in v.RELATIONS for at in top_level(second))


def _words(formula: Formula) -> tuple[Words, list[Annotation]]:
    return read_words(formula.tokens, formula.source.text)


def _block(formula: Formula, position: int, section: int, part: int) -> Block:
    block = Block(formula, (), [], position, section, part, formula.problem)
    if block.problem is None:
        try:
            block.words, annotations = formula.source.reuse(_words, formula)
            block.annotations += annotations
        except Unreadable as problem:
            block.problem = problem.reason
    return block


def with_blocks(document: Document) -> list[Item | Block]:
    """The items of the document, with a Block in place of each formula, or of several that run on."""
    items: list[Item | Block] = []
    section = part = 0
    for item in document.items:
        if isinstance(item, Boundary):
            section, part = section + (item.level < 6), part + 1
        if not isinstance(item, Formula):
            items.append(item)
            continue
        block = _block(item, len(items), section, part)
        last = next((earlier for earlier in items[:-3:-1] if not _is_blank(earlier)), None)
        if isinstance(last, Block) and _runs_into(last, block):
            last.words += block.words
            last.annotations += block.annotations
        else:
            items.append(block)
    return items


def sheet(document: Document) -> list[Item | Block]:
    """The same, with each block cut into its lines and given the words round it."""
    items = with_blocks(document)
    latest: list[Line] = []
    displays: list[Line] = []
    for entry in items:
        if isinstance(entry, Block):
            _add_context(entry, items)
            _add_lines(entry, latest)
            _doubt_continuation(entry, displays)
        elif isinstance(entry, Boundary) and entry.level < 6:
            latest.clear()
    return items


def _add_context(block: Block, items: list[Item | Block]) -> None:
    def words(neighbours: list[Item | Block]) -> list[str]:
        marks = {Prose: "", Boundary: ". "}
        return [
            item.text
            if isinstance(item, Prose)
            else "$"
            if isinstance(item, Block)
            else marks.get(type(item), "")
            for item in neighbours
        ]

    at = block.position
    before = "".join(text[-_CONTEXT:] for text in words(items[max(at - 7, 0) : at])).rstrip()[-_CONTEXT:]
    after = "".join(text[:_CONTEXT] for text in words(items[at + 1 : at + 5])).lstrip()[:_CONTEXT]
    if before.endswith(".") and not before.endswith(("i.e.", "e.g.", "s.t.")):
        before = ""
    block.before = re.split(r"[.?!]\s|\n\n", before)[-1].lower()
    block.after = re.split(r"[.?!]|\n\n", after)[0].lower()


def _add_lines(block: Block, latest: list[Line]) -> None:
    """Cut the block into lines. `latest` holds the last chain set apart, and any inline one since."""
    formula = block.formula
    stands_apart = formula.display or not re.search(r"\w", block.before)
    for chain in formula.source.reuse(chains, block.words, formula.environment.startswith("multline")):
        line = _line(block, chain)
        if not line.sides[0].words and latest:
            previous = latest[0] if formula.display else latest[-1]
            _restore_tuple(previous, line)
            line.sides[0], line.continues = previous.sides[-1], previous
        if not line.sides[-1].words and len(line.sides) > 1:
            del line.sides[-1], line.signs[-1]
        if line.signs or (line.sides[0].words and line.continues is None):
            block.lines.append(line)
            if not line.aside and (line.signs or formula.display):
                latest[0 if stands_apart else 1 :] = [line]


def _doubt_continuation(block: Block, displays: list[Line]) -> None:
    """After a side calculation, a display that starts with a sign may take up an earlier chain."""
    if not block.formula.display or not block.lines:
        return
    line = block.lines[0]
    if line.continues is not None and line.signs and displays:
        written = Counter(word.text for word in line.sides[1].words)

        def likeness(earlier: Line) -> float:
            other = Counter(word.text for word in earlier.sides[-1].words)
            return (written & other).total() / max((written | other).total(), 1)

        displays[:] = [earlier for earlier in displays if earlier.block is not line.continues.block]
        if max(map(likeness, displays), default=0) > max(0.6, likeness(line.continues) + 0.25):
            line.sides[1].doubts.append("it goes on with the chain just before it")
    displays[:] = [*displays[-_OPEN_CHAINS:], block.lines[-1]]


def _restore_tuple(previous: Line, line: Line) -> None:
    """A row `= a, b` before a row `= (c, d)` is a pair that lacks its brackets."""
    lines, words = previous.block.lines, line.sides[1].words if line.signs else ()
    rest = lines[lines.index(previous) + 1 :] if previous in lines else []
    if not rest or any(item.signs or item.opener != "," for item in rest):
        return
    if words and words[0].text == "(" and len(split(words[1:-1], {","})) == len(rest) + 1:
        side = previous.sides[-1]
        for item in rest:
            side.words += (side.words[-1]._replace(text=","), *item.sides[0].words)
        side.words = (side.words[0]._replace(text="("), *side.words, side.words[-1]._replace(text=")"))
        del lines[-len(rest) :]


def _line(block: Block, chain: Chain) -> Line:
    sides = [Side(block.formula.source, tuple(words)) for words in chain.sides]
    for at in chain.glued:
        sides[at].doubts.append("a row without a sign goes on with the product before it")
    return Line(block, sides, list(chain.signs), chain.opener.lower(), chain.implied, chain.aside)

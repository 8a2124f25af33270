"""A document before it has a format. Strings are plain text, and only `Math` holds LaTeX."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Math(NamedTuple):
    latex: str  # printed from terms, or written in this package


class Styled(NamedTuple):
    text: str
    style: str  # "bold", "italic" or "code"


class Link(NamedTuple):
    text: str
    label: str
    reference: str = ""  # the author's own label, which takes the link's place in the author's document


class Numbered(NamedTuple):
    """The heading of a result. In a fragment LaTeX counts, so that several can share a document."""

    kind: str
    number: str
    label: str
    title: str = ""

    @property
    def text(self) -> str:
        return f"{self.kind} {self.number}" + f" ({self.title})" * bool(self.title) + "."


Inline = str | Math | Styled | Link | Numbered
Inlines = tuple[Inline, ...]


class Section(NamedTuple):
    """Level 0 is a part, 1 a section and 2 anything below."""

    level: int
    title: str
    number: str = ""
    label: str = ""


class Paragraph(NamedTuple):
    content: Inlines
    label: str = ""
    opens_result: bool = False


class Row(NamedTuple):
    relation: str
    formula: str
    reason: Inlines = ()


class Display(NamedTuple):
    """`start`, then one row for each link of a chain."""

    start: str
    rows: tuple[Row, ...]
    number: str = ""
    label: str = ""


class Declarations(NamedTuple):
    """Invisible `deriv:` lines, with which `deriv check` can check the document again."""

    lines: tuple[str, ...]


class EndOfProof(NamedTuple):
    pass


class Table(NamedTuple):
    head: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Listing(NamedTuple):
    lines: tuple[str, ...]


Point = tuple[float, float]  # in TeX's points, upwards


class Stroke(NamedTuple):
    points: tuple[Point, ...]
    style: str = "solid"  # or "thick", "dotted", or "dots" for a ring at each point


class Label(NamedTuple):
    point: Point
    text: str
    anchor: str = "c"  # or "l" or "r": the part of the text that stands at the point
    latex: str = ""  # for mathematics
    is_turned: bool = False


class Drawing(NamedTuple):
    low: Point
    high: Point
    strokes: tuple[Stroke, ...]
    labels: tuple[Label, ...]


class Figure(NamedTuple):
    drawing: Drawing
    caption: Inlines


Block = Section | Paragraph | Display | Declarations | EndOfProof | Table | Listing | Figure


class Document(NamedTuple):
    """`macros` and `line` are those of the author's document, which a fragment must fit."""

    title: str
    blocks: tuple[Block, ...]
    contents: bool = False
    macros: Mapping[str, str] = MappingProxyType({})
    line: float = 33.0  # em

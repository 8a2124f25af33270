"""A document before it has a format. Strings are plain text, and only `Math` holds LaTeX."""

from __future__ import annotations

from typing import NamedTuple


class Math(NamedTuple):
    latex: str  # printed from terms, or written in this package


class Styled(NamedTuple):
    text: str
    style: str  # "bold", "italic" or "code"


class Link(NamedTuple):
    text: str
    label: str


Inline = str | Math | Styled | Link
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


class Declarations(NamedTuple):
    """Invisible `deriv:` lines, with which `deriv check` can check the document again."""

    lines: tuple[str, ...]


class EndOfProof(NamedTuple):
    pass


class Table(NamedTuple):
    head: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Plot(NamedTuple):
    """Mean squared error against the number of measurements."""

    letter: str  # LaTeX
    counts: tuple[int, ...]
    predicted: tuple[float, ...]
    simulated: tuple[float, ...]


Block = Section | Paragraph | Display | Declarations | EndOfProof | Table | Plot


class Document(NamedTuple):
    title: str
    blocks: tuple[Block, ...]
    contents: bool = False

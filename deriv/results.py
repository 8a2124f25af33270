"""What checking a file yields: plain data that reports, the cache and the API share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

VERDICTS = ("proved", "tested", "refuted", "ill-formed", "conditional", "definition", "undecided", "unread")
ALARMS = ("refuted", "ill-formed")

TextRows = list[list[str]]


class Span(NamedTuple):
    """Lines and columns from 1; the end column is exclusive."""

    line: int
    column: int
    end_line: int
    end_column: int


@dataclass(frozen=True)
class Step:
    """One relation of the page and its verdict. `line` and `column` point at the relation sign."""

    path: str  # of the file that holds the step, which may be one that the checked file inputs
    line: int
    column: int
    cell: int | None
    lhs: str
    relation: str
    rhs: str
    verdict: str
    reason: str
    conditions: tuple[str, ...] = ()
    counterexample: dict[str, TextRows] | None = None
    distribution: list[dict[str, Any]] | None = None  # {"probability": "1/2", "outcome": {symbol: rows}}
    sides: tuple[TextRows, TextRows] | None = None  # the values of both sides in the counterexample
    suggestion: str | None = None
    span: Span | None = None  # the narrowest part of the source that shows the fault
    excerpt: tuple[str, ...] = ()  # the source lines that `span` covers
    reading: str | None = None  # the step as it was read: LaTeX printed from its terms
    notes: tuple[str, ...] = ()  # inferred shapes, conventions used, macros guessed
    certificate: dict[str, Any] | None = None  # as JSON data, when asked for


@dataclass(frozen=True)
class Remark:
    """A message about a file that is not a step's verdict."""

    path: str
    line: int
    cell: int | None
    text: str


@dataclass(frozen=True)
class FileReport:
    path: str
    steps: tuple[Step, ...] = ()
    remarks: tuple[Remark, ...] = ()
    error: str | None = None

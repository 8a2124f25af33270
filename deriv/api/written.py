"""Arguments that are text or paths, read as the command line reads files."""

from __future__ import annotations

import os
import re
from typing import Any

import identities
from deriv.errors import InputError
from deriv.page.entries import Page
from deriv.page.walk import walk
from deriv.reading.document import Document
from deriv.reading.files import declarations_in, kind_of, read_file, read_formula, read_text

Written = str | os.PathLike[str]

_DELIMITED = re.compile(
    r"\$|(?<!\\)\\[(\[]|\\begin\{(?:equation|align\*?\}|gather\*?\}|eqnarray|multline)|deriv *:"
)
_ENCLOSED = re.compile(r"\$+([^$]*)\$+|\\[(\[](.*)\\[)\]]")


def is_written(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def document_of(source: Written) -> Document:
    """A file, an entry of the library, a page, or one formula without delimiters."""
    if not isinstance(source, str):
        return read_file(source)
    if source in identities.NAMES:
        return read_file(identities.source(source))
    if kind_of(source) and "\n" not in source and ("=" not in source or os.path.isfile(source)):
        return read_file(source)
    if _DELIMITED.search(source) or re.search(r"(?<!\\\\)\n.", source):
        return read_text(source)
    return read_formula(source)


def declarations_of(assumptions: Any) -> list[Document]:
    lines = [] if assumptions is None else [assumptions] if isinstance(assumptions, str) else assumptions
    if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
        raise InputError('LaTeX takes its assumptions as declarations, such as "matrix P: n x n, symmetric"')
    return [declarations_in("\n".join(lines), "<assumptions>")]


def page_of(source: Written, assumptions: Any, request: str = "") -> Page:
    """The judged page, with the declaration `request` as its last line."""
    document = document_of(source)
    items = (*document.items, *declarations_in(request, "<call>").items)
    return walk(Document(document.path, items), declarations_of(assumptions))


def formula(text: object) -> str:
    """A formula as part of a declaration: on one line, without delimiters."""
    if not isinstance(text, str):
        raise InputError(
            f"give everything as LaTeX or everything as SymPy, not {type(text).__name__} with LaTeX"
        )
    line = " ".join(text.split())
    enclosed = _ENCLOSED.fullmatch(line)
    return enclosed[enclosed.lastindex or 0] if enclosed else line


def listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]

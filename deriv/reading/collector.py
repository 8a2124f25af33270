"""What is gathered while a file and its inputs are scanned."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from deriv import limits
from deriv.errors import InputError
from deriv.reading.cleanup import clean
from deriv.reading.decoding import decode, read_bytes, refuse_oversize
from deriv.reading.document import Declaration, Document, Formula, Item, Note, Source, Token
from deriv.reading.expansion import expand
from deriv.reading.macros import Macros
from deriv.reading.tokens import Stream, Unreadable, tokenize

_ITEM_COST = 8  # in tokens, so that a file of empty formulas meets the limit too


class Collector:
    """The items so far, the macros in force, and what is left of the limits."""

    def __init__(self, path: str, folder: str | None) -> None:
        self.path = path
        self.folder = folder  # where inputs are looked up; None for text that came from no file
        self.macros: Macros = {}
        self.items: list[Item] = []
        self.dependencies: dict[str, None] = {}
        self.macro_files: dict[str, None] = {}  # the main file of a chapter, and what that inputs
        self.macros_only = False
        self._open_files = [os.path.realpath(path)] if folder is not None else []
        self._tokens = self._bytes = self._inputs = 0

    def document(self) -> Document:
        return Document(self.path, tuple(self.items), tuple(self.dependencies | self.macro_files))

    def charge(self, tokens: int) -> None:
        self._tokens += tokens
        if self._tokens > limits.FILE_TOKENS:
            raise InputError(f"more TeX than the limit of {limits.FILE_TOKENS:,} tokens", self.path)

    def add(self, item: Item) -> None:
        self.charge(_ITEM_COST)
        if not self.macros_only:
            self.items.append(item)

    @contextmanager
    def stream(self, tokens: Iterable[Token]) -> Iterator[Stream]:
        stream = Stream(tokens, limits.FORMULA_TOKENS)
        try:
            yield stream
        finally:
            self.charge(stream.used)

    def cleaned(self, tokens: Iterable[Token]) -> tuple[tuple[Token, ...], tuple[str, ...]]:
        """The tokens expanded and cleaned, and the macros that were guessed. Raises Unreadable."""
        with self.stream(tokens) as stream:
            expanded, guessed = expand(stream, self.macros)
        return tuple(clean(Stream(expanded, 4 * limits.FORMULA_TOKENS))), guessed

    def add_formula(self, formula: Formula, raw: Iterable[Token]) -> None:
        """Add `formula`, filled in from its raw tokens. One that holds only definitions adds nothing."""
        written = tuple(islice(raw, limits.FORMULA_TOKENS + 1))
        problem = formula.problem
        try:
            tokens, guessed = self.cleaned(written)
        except Unreadable as error:
            tokens, guessed, problem = written, (), problem or str(error)
        if tokens or problem:
            source, start, end = formula.source, formula.start, formula.end
            self.add(
                Formula(source, start, end, tokens, formula.display, problem, guessed, formula.environment)
            )

    def add_declaration(self, source: Source, start: int, end: int) -> None:
        text = source.text[start:end]
        start, end = start + len(text) - len(text.lstrip()), start + len(text.rstrip())
        if self.macros_only or start >= end:
            return
        try:
            tokens, _ = self.cleaned(tokenize(source.text, start, end))
        except Unreadable as error:
            line = source.position(start)[0]
            raise InputError(f"bad declaration: {error}", source.path, line, source.cell) from error
        if tokens:
            self.add(Declaration(source, start, end, tokens))

    def load(self, path: str, data: bytes | None = None) -> Source:
        data = read_bytes(path) if data is None else data
        self._bytes += len(data)
        refuse_oversize(self._bytes, self.path)
        text, guessed = decode(data, path)
        source = Source(path, text)
        if guessed:
            self.add(Note(source, 0, f"this file is not valid UTF-8, and was read as {guessed}"))
        return source

    def is_open(self, path: str) -> bool:
        return os.path.realpath(path) in self._open_files

    @contextmanager
    def entering(self, path: str, caller: Source, offset: int) -> Iterator[Source]:
        """The source of a file that `caller` inputs at `offset`."""
        self._inputs += 1
        cause = None
        if self.is_open(path):
            cause = f"`{path}` inputs itself, directly or through other files"
        elif len(self._open_files) > limits.INPUT_DEPTH:
            cause = f"inputs are nested deeper than the limit of {limits.INPUT_DEPTH} files"
        elif self._inputs > limits.INPUT_FILES:
            cause = f"more inputs than the limit of {limits.INPUT_FILES:,}"
        if cause:
            raise InputError(cause, caller.path, caller.position(offset)[0], caller.cell)
        self.dependencies[path] = None
        self._open_files.append(os.path.realpath(path))
        try:
            yield self.load(path)
        finally:
            self._open_files.pop()

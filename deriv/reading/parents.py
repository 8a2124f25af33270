"""Finding the main file that inputs a chapter, since the chapter's macros live there."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from deriv.errors import InputError
from deriv.reading.collector import Collector
from deriv.reading.decoding import decode, read_bytes
from deriv.reading.document import Note, Source
from deriv.reading.inputs import locate
from deriv.reading.latex import MacroScanner

_NAMED_ROOT = re.compile(
    r"^%+ ?! ?TEX root ?= ?(.+)|^\\documentclass\[([^\]]+)\]\{subfiles\}|TeX-master: \"(.+)\"", re.I | re.M
)
_DOCUMENT_CLASS = re.compile(r"^[^%\n]{0,80}\\(documentclass|begin\{document\})", re.M)
_LEVELS_UP = 4
_CANDIDATES_PER_FOLDER = 2_000


class _ChapterReached(Exception):
    pass


class _ParentScanner(MacroScanner):
    """Stops where the chapter is input, so that later redefinitions do not reach it."""

    chapter: str

    def include(self, name: str, offset: int) -> None:
        path = locate(name, self.folders())
        if path and os.path.realpath(path) == self.chapter:
            raise _ChapterReached
        super().include(name, offset)

    def scanner_for(self, source: Source) -> _ParentScanner:
        scanner = _ParentScanner(source, self.collector)
        scanner.chapter = self.chapter
        return scanner


def inherit_macros(chapter: Source, collector: Collector) -> None:
    """Give `collector` the macros and the folder of the file that `chapter` is part of, if there is one."""
    folder = os.path.dirname(chapter.path)
    if named := _NAMED_ROOT.search(chapter.text):
        name = "".join(named.groups("")).strip()
        if root := locate(name, [folder]):
            _adopt(root, chapter, collector, certain=True)
            return
        collector.add(Note(chapter, named.start(), f"the main file `{name}` is missing"))
    if not _DOCUMENT_CLASS.search(chapter.text):
        for root in _main_files_around(folder):
            if _adopt(root, chapter, collector, certain=False):
                return


def inherit_book_macros(chapter: Source, collector: Collector) -> None:
    """bookdown joins its chapters, so the macros of `index.Rmd` hold in all of them."""
    folder = os.path.dirname(chapter.path)
    index = locate("index.Rmd", [folder])
    if index and os.path.exists(os.path.join(folder, "_bookdown.yml")):
        _adopt(index, chapter, collector, certain=True)


def _adopt(root: str, chapter: Source, collector: Collector, certain: bool) -> bool:
    if os.path.realpath(root) == os.path.realpath(chapter.path):
        return False
    parent = Collector(root, os.path.dirname(root))
    try:
        scanner = _ParentScanner(parent.load(root), parent)
        scanner.chapter = os.path.realpath(chapter.path)
        scanner.scan()
        # A main file may input its chapters through a macro of its own.
        stem = os.path.splitext(os.path.basename(chapter.path))[0]
        certain = certain or bool(
            len(stem) > 3 and re.search(rf"\\(?!in)\w+\{{{re.escape(stem)}\}}", scanner.text)
        )
    except _ChapterReached:
        certain = True
    except InputError as error:
        if certain:
            collector.add(Note(chapter, 0, f"the main file could not be read to its end: {error}"))
    if certain:
        collector.macros.update(parent.macros)
        collector.folder = parent.folder
        collector.macro_files.update(dict.fromkeys([root, *parent.dependencies]))
    return certain


def _main_files_around(folder: str) -> Iterator[str]:
    """Nearest first, and never from outside the repository that holds the folder."""
    for _ in range(_LEVELS_UP + 1):
        with suppress(OSError):
            yield from (os.path.join(folder, name) for name in _main_files(os.path.abspath(folder)))
        if os.path.exists(os.path.join(folder, ".git")):
            return
        folder = os.path.normpath(os.path.join(folder, os.pardir))


def _main_files(folder: str) -> list[str]:
    names = sorted(name for name in os.listdir(folder) if name.lower().endswith(".tex"))
    mains = [name for name in names[:_CANDIDATES_PER_FOLDER] if _is_main(os.path.join(folder, name))]
    return sorted(mains, key=lambda name: name.lower() != "main.tex")


def _is_main(path: str) -> bool:
    try:
        status = os.stat(path)
        return _inputs_chapters(path, (status.st_ino, status.st_size, status.st_mtime_ns))
    except (OSError, InputError):
        return False


@lru_cache(maxsize=4 * _CANDIDATES_PER_FOLDER)
def _inputs_chapters(path: str, _version: tuple[int, ...]) -> bool:
    text = decode(read_bytes(path), path).text
    return bool(_DOCUMENT_CLASS.search(text) and re.search(r"\\(input|include|subfile|(sub)?import)\b", text))

"""Reading a file, a text or a list of declarations into a Document."""

from __future__ import annotations

import os
import re
from typing import BinaryIO

from deriv.errors import InputError
from deriv.reading.collector import Collector, ScannerKind
from deriv.reading.decoding import normalized, read_stream, refuse_oversize
from deriv.reading.docstrings import DocstringScanner
from deriv.reading.document import Document, Source
from deriv.reading.inputs import ANYWHERE, Access
from deriv.reading.latex import LatexScanner
from deriv.reading.markdown import MarkdownScanner
from deriv.reading.notebook import NotebookScanner
from deriv.reading.parents import inherit
from deriv.reading.plain import PlainScanner
from deriv.reading.rst import RstScanner
from deriv.reading.scanner import DECLARATION
from deriv.reading.sites import inherit_site
from deriv.reading.sweave import SweaveScanner
from deriv.reading.tokens import tokenize

KINDS = {
    **dict.fromkeys((".tex", ".ltx"), "tex"),
    **dict.fromkeys((".md", ".markdown", ".rmd", ".qmd"), "md"),
    ".txt": "txt",
    ".ipynb": "ipynb",
    ".rnw": "rnw",
    ".rst": "rst",
    ".py": "py",
}
ON_REQUEST = (".rnw", ".rst", ".py")  # read when they are named, but in folders only by a setting
_SCANNERS: dict[str, ScannerKind] = {
    "tex": LatexScanner,
    "md": MarkdownScanner,
    "txt": PlainScanner,
    "ipynb": NotebookScanner,
    "rnw": SweaveScanner,
    "rst": RstScanner,
    "py": DocstringScanner,
}
_BY_SUFFIX = {suffix: _SCANNERS[kind] for suffix, kind in KINDS.items()}
_BARE_LINE = re.compile(rf"^[^\S\n]*+(?:(?:%++|<!--)?{DECLARATION}|(?![%#]|<!--))(?P<rest>.*)", re.I | re.M)


def kind_of(path: str) -> str | None:
    return KINDS.get(os.path.splitext(path)[1].lower())


def read_file(path: str | os.PathLike[str], access: Access = ANYWHERE) -> Document:
    path = os.fspath(path)
    if not access.allows(path):
        raise InputError(f"it lies outside `{access.within}`, the folder that may be read", path)
    collector = Collector(path, os.path.dirname(path), access, _BY_SUFFIX)
    source = collector.load(path)
    kind = kind_of(path) or _apparent_kind(source.text)
    if kind in ("tex", "rnw"):
        inherit(source, collector)
    elif kind != "txt":
        inherit_site(source, collector)
    return _scan(source, kind, collector)


def read_piped(stream: BinaryIO, path: str, access: Access = ANYWHERE) -> Document:
    """A document of any kind from a stream. Its inputs are looked up in the current folder."""
    collector = Collector(path, "", access, _BY_SUFFIX)
    source = collector.load(path, read_stream(stream, path))
    return _scan(source, _apparent_kind(source.text), collector)


def read_text(text: str, path: str = "<text>", kind: str | None = None) -> Document:
    """A document from text, which can input no file. Without `kind`, the text shows which it is."""
    refuse_oversize(len(text), path)
    source = Source(path, normalized(text))
    return _scan(source, kind or _apparent_kind(source.text), Collector(path, None))


def read_formula(text: str, path: str = "<text>") -> Document:
    """A document that is one formula, without delimiters."""
    refuse_oversize(len(text), path)
    source, collector = Source(path, normalized(text)), Collector(path, None)
    LatexScanner(source, collector).formula(0, len(source.text), display=True)
    return collector.document()


def read_declarations(path: str | os.PathLike[str]) -> Document:
    """A file of declarations, one a line. They may keep the comment marks that they have on a page."""
    path = os.fspath(path)
    collector = Collector(path, None)
    return _declarations(collector.load(path), collector)


def declarations_in(text: str, path: str) -> Document:
    refuse_oversize(len(text), path)
    return _declarations(Source(path, normalized(text)), Collector(path, None))


def _declarations(source: Source, collector: Collector) -> Document:
    for line in _BARE_LINE.finditer(source.text):
        collector.charge(1)
        start = line.start("rest")
        written = line["rest"].rstrip().removesuffix("-->").rstrip()
        start, end = start + len(written) - len(written.lstrip()), start + len(written)
        collector.add_declaration(source, start, end, tokenize(source.text, start, end))
    return collector.document()


def _scan(source: Source, kind: str, collector: Collector) -> Document:
    _SCANNERS[kind](source, collector).scan()
    return collector.document()


def _apparent_kind(text: str) -> str:
    if re.match(r'\s*\{\s*"(cells|metadata|nbformat)"', text):
        return "ipynb"
    if re.search(r"\\documentclass|\\begin\{document\}", text):
        return "tex"
    if re.search(r"^(?:#{1,6} |```|<!--)", text, re.M):
        return "md"
    is_delimited = re.search(r"\$|\\\[|\\\(|\\begin\{(?:equation|align)", text)
    return "tex" if is_delimited and re.search(r"^ *%|\\(?:sub)*section\b", text, re.M) else "txt"

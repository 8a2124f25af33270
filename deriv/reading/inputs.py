r"""Which file an `\input` means, which files it may mean, and what they hold."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from deriv.reading.decoding import read_bytes

# A page from a stranger must not pull keys or settings into a report, so only documents are followed.
_DOCUMENTS = (".tex", ".ltx", ".sty", ".cls", ".def", ".inc", ".tikz", ".md", ".qmd", ".rmd", ".rnw", ".rst")
_LEVELS_UP = 4


@dataclass(frozen=True)
class Access:
    """How a page reaches other files."""

    within: str | None = None  # nothing outside this folder is read for it
    unsaved: Mapping[str, str] = field(default_factory=dict)  # an editor's texts, by their real paths
    denied: frozenset[str] = frozenset()  # real paths that are not read, wherever they lie

    def allows(self, path: str) -> bool:
        if self.denied and os.path.realpath(path) in self.denied:
            return False
        if self.within is None:
            return True
        return os.path.join(os.path.realpath(path), "").startswith(
            os.path.join(os.path.realpath(self.within), "")
        )

    def read(self, path: str) -> bytes:
        text = self.unsaved.get(os.path.realpath(path)) if self.unsaved else None
        return read_bytes(path) if text is None else text.encode("utf-8", "replace")

    def locate(
        self, name: str, folders: Iterable[str], suffix: str = ".tex", kinds: tuple[str, ...] = _DOCUMENTS
    ) -> str | None:
        """The regular file, of one of `kinds` by its real name too, that `name` means in the first folder."""
        if not name or "\0" in name:
            return None
        for folder in folders:
            for candidate in (name + suffix, name, name + suffix.upper()):
                path = os.path.normpath(os.path.join(folder, candidate))
                if (
                    os.path.isfile(path)
                    and os.path.realpath(path).lower().endswith(kinds)
                    and self.allows(path)
                ):
                    return path
        return None

    def why_not(self, name: str, folders: Sequence[str]) -> str:
        """Why `name` was not located. It does not tell whether a file outside the folder exists."""
        if "\0" not in name and any(
            not Access(self.within).allows(os.path.join(folder, name)) for folder in folders
        ):
            return "lies outside the folder that may be read"
        if replace(self, denied=frozenset()).locate(name, folders):
            return "belongs to someone else"
        return "is missing or is no document"

    def folders_above(self, folder: str) -> Iterator[str]:
        """The folder and those round it, nearest first, but none outside its repository."""
        for _ in range(_LEVELS_UP + 1):
            if not self.allows(folder):
                return
            yield folder
            if os.path.exists(os.path.join(folder, ".git")):
                return
            folder = os.path.normpath(os.path.join(folder, os.pardir))


ANYWHERE = Access()

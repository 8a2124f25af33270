r"""Which file an `\input` means, and which files it may mean."""

from __future__ import annotations

import os
from collections.abc import Iterable

# A page from a stranger must not pull keys or settings into a report, so only documents are followed.
_DOCUMENT_SUFFIXES = (".tex", ".ltx", ".sty", ".cls", ".def", ".inc", ".tikz", ".md", ".qmd", ".rmd")


def locate(name: str, folders: Iterable[str], suffix: str = ".tex") -> str | None:
    """The regular file, a document by its real name too, that `name` means in the first folder with one."""
    if not name or "\0" in name:
        return None
    for folder in folders:
        for candidate in (name + suffix, name, name + suffix.upper()):
            path = os.path.normpath(os.path.join(folder, candidate))
            if os.path.isfile(path) and os.path.realpath(path).lower().endswith(_DOCUMENT_SUFFIXES):
                return path
    return None

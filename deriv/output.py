"""Writing results to files."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable
from contextlib import suppress

from deriv.errors import InputError

StrPath = str | os.PathLike[str]


def refuse_overwriting(path: StrPath, inputs: Iterable[StrPath]) -> None:
    """Raise InputError if `path` is one of `inputs`, under any name."""
    for source in inputs:
        with suppress(OSError):
            if os.path.samefile(path, source):
                raise InputError("this is an input, so it will not be overwritten", os.fspath(path))


def write_atomically(path: StrPath, data: str | bytes, inputs: Iterable[StrPath] = ()) -> None:
    """Give `path` its new content in one step, so that a reader or a crash never sees half of it."""
    refuse_overwriting(path, inputs)
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device such as /dev/null must be written to, not replaced.
            with open(path, "wb") as stream:
                stream.write(content)
        else:
            _replace(os.path.realpath(path), content)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror or error}", os.fspath(path)) from error


def _replace(target: str, content: bytes) -> None:
    draft = os.path.join(os.path.dirname(target), f".deriv-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            stream.write(content)
        with suppress(FileNotFoundError):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)

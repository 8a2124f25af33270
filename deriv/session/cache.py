"""What earlier runs found out. Whatever is missing, damaged or from other code is simply worked out again."""

from __future__ import annotations

import hashlib
import io
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from typing import Any

import deriv
from deriv.errors import InputError
from deriv.output import write_atomically

_MOST_ENTRIES = 2_000
_SUFFIX = ".deriv-cache"
# Loading an entry can build these values and call nothing else.
_DATA = {
    "fractions": {"Fraction"},
    "deriv.results": {"FileReport", "Step", "Remark", "Span"},
    "deriv.judge.decision": {"Decision", "Counterexample"},
    "deriv.terms.claims": {"Claim", "Fact"},
    "deriv.terms.sizes": {"Dim", "Index", "Name"},
    "deriv.terms.tree": {"make", "Range"},
}


def default_folder() -> str:
    """The user's own cache folder, never the project's: a checkout must not bring verdicts with it."""
    if chosen := os.environ.get("DERIV_CACHE_DIR"):
        return chosen
    # A relative one would lie in the project, and the XDG specification calls it invalid.
    bases = filter(os.path.isabs, (os.environ.get(name, "") for name in ("XDG_CACHE_HOME", "LOCALAPPDATA")))
    return os.path.join(next(bases, os.path.expanduser("~/.cache")), "deriv")


@cache
def _engine() -> bytes:
    """The version, and the state of the source files for an engine that is being worked on."""
    states = sorted(
        (name, (status := os.stat(os.path.join(folder, name))).st_size, status.st_mtime_ns)
        for folder, _, names in os.walk(os.path.dirname(deriv.__file__))
        for name in names
        if name.endswith(".py")
    )
    return repr((deriv.__version__, sys.version_info[:2], states)).encode()


def _seal(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(_engine() + os.fsencode(name) + payload).digest()


class _DataUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if name not in _DATA.get(module, ()):
            raise pickle.UnpicklingError(f"{module}.{name} is not cached data")
        return super().find_class(module, name)


class Cache:
    """Values by name, in `folder`. Without one, it holds nothing."""

    def __init__(self, folder: str | None) -> None:
        self.folder = folder

    def __bool__(self) -> bool:
        return self.folder is not None

    def load(self, name: str) -> Any:
        """The value last saved under `name` by this very engine, or None."""
        if self.folder is not None:
            with suppress(Exception), open(_path(self.folder, name), "rb") as stream:
                seal, payload = stream.read(32), stream.read()
                if seal == _seal(name, payload):
                    return _DataUnpickler(io.BytesIO(payload)).load()
        return None

    def save(self, name: str, value: Any) -> None:
        """Entries are replaced whole, so of two runs at once the later wins and neither is harmed."""
        if self.folder is not None:
            with suppress(OSError, InputError, RecursionError):
                os.makedirs(self.folder, mode=0o700, exist_ok=True)
                payload = pickle.dumps(value)
                write_atomically(_path(self.folder, name), _seal(name, payload) + payload)

    def prune(self) -> None:
        """Drop the older half of a cache that has grown full."""
        with suppress(OSError):
            entries = [e for e in os.scandir(self.folder) if e.name.endswith(_SUFFIX)] if self.folder else []
            if len(entries) > _MOST_ENTRIES:
                for entry in sorted(entries, key=lambda e: e.stat().st_mtime)[: -_MOST_ENTRIES // 2]:
                    os.unlink(entry.path)


def _path(folder: str, name: str) -> str:
    return os.path.join(folder, hashlib.sha256(os.fsencode(name)).hexdigest()[:32] + _SUFFIX)

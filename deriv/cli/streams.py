"""Standard output, standard error and `-o`, as every command uses them."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable

from deriv.errors import InputError
from deriv.output import refuse_overwriting, write_atomically
from deriv.report.wording import harmless


def deliver(data: str | bytes, output: str | None, inputs: Iterable[str] = ()) -> None:
    """Write a command's result to the file `output`, or to standard output for None and `-`."""
    if output not in (None, "-"):
        write_atomically(str(output), data, inputs)
    elif isinstance(data, str) and sys.stdout and not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(data)  # a caller has redirected it to a stream of text
    elif sys.stdout:
        # Documents and code declare themselves UTF-8; only a terminal has a say in its encoding.
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.flush()
        sys.stdout.buffer.write(data.encode(encoding, "backslashreplace") if isinstance(data, str) else data)
        sys.stdout.buffer.flush()


def require_writable(output: str | None, inputs: Iterable[str]) -> None:
    """Called before the work, so that a bad `-o` costs no time."""
    if output is None or output == "-":
        return
    refuse_overwriting(output, inputs)
    if os.path.isdir(output):
        raise InputError("cannot write: this is a folder", output)
    if not os.path.isdir(os.path.dirname(output) or os.curdir):
        raise InputError("cannot write: there is no such folder", output)


def warn(text: str) -> None:
    if sys.stderr:
        print("\n".join(map(harmless, text.split("\n"))), file=sys.stderr)


def wants_colour(choice: str = "auto", output: str | None = None) -> bool:
    if choice != "auto":
        return choice == "always"
    if output not in (None, "-") or os.environ.get("NO_COLOR"):
        return False
    on_terminal = bool(sys.stdout and sys.stdout.isatty()) and os.environ.get("TERM") != "dumb"
    return on_terminal or os.environ.get("FORCE_COLOR", "0") not in ("", "0")

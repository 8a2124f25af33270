"""The errors that users see in place of a traceback."""

import os

INTERNAL_ERROR = "internal error, a bug in deriv"


class InputError(Exception):
    """A bad call, file or declaration. It is reported without a traceback, with exit status 2."""

    def __init__(
        self, cause: str, path: str | None = None, line: int | None = None, cell: int | None = None
    ) -> None:
        super().__init__(cause, path, line, cell)
        self.cause, self.path, self.line, self.cell = cause, path, line, cell

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line) if part is not None)
        cell = "" if self.cell is None else f" (cell {self.cell})"
        return f"{place}{cell}: {self.cause}" if place else self.cause


class DerivationError(Exception):
    """The input is fine, but it has no result: a false claim, no solution, or a failed cross-check."""


def internal_error(error: Exception) -> str:
    """What to say of an exception that nothing expected. With DERIV_DEBUG set, it is raised instead."""
    if os.environ.get("DERIV_DEBUG"):
        raise error
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"{INTERNAL_ERROR} ({type(error).__name__}: {error}); DERIV_DEBUG=1 shows where"

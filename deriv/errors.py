"""The error that users see for input that cannot be used."""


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

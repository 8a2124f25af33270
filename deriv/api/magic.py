"""The `%%deriv` cell magic."""

from __future__ import annotations

import re
import sys
from typing import Any

from deriv.api.checking import Report, check
from deriv.api.code import Code, emit
from deriv.api.proving import Proof, prove
from deriv.errors import DerivationError, InputError
from deriv.report.wording import harmless

_USAGE = "%%deriv takes `check` (the default), `strict`, `prove [brief|normal|full]` or `emit`"


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext deriv` calls."""

    def deriv(line: str, cell: str) -> Report | Proof | Code | None:
        """Check the LaTeX or Markdown in this cell.

        %%deriv           show a verdict for each step
        %%deriv strict    the same, but stop the notebook unless everything is proved
        %%deriv prove     show step-by-step proofs; add brief or full for fewer or more lines
        %%deriv emit      define the functions of the cell's `emit` lines
        """
        words = [word.removeprefix("--") for word in line.split()]
        if not _is_call(words):
            raise InputError(f"`{harmless(line.strip())}` is no option; {_USAGE}")
        try:
            return _run(words, cell, shell.user_ns)
        except (InputError, DerivationError) as error:
            if "strict" in words:
                raise type(error)(str(error)) from None
            print("\n".join(map(harmless, str(error).split("\n"))), file=sys.stderr)
            return None

    shell.register_magic_function(deriv, "cell")


def _is_call(words: list[str]) -> bool:
    return re.fullmatch("(check)? ?(strict)?|prove( brief| normal| full)?|emit", " ".join(words)) is not None


def _run(words: list[str], cell: str, namespace: dict[str, Any]) -> Report | Proof | Code:
    page = "\n" + cell  # in place of the magic's own line, so that line numbers are those of the cell
    if words[:1] == ["prove"]:
        return prove(page, detail=words[1] if words[1:] else "normal")
    if words == ["emit"]:
        code = emit(page)
        namespace.update(code.functions)
        return code
    report = check(page)
    if "strict" in words and not report:
        raise DerivationError(repr(report))
    return report

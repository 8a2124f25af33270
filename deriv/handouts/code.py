"""An emitted function as the notes show it: its statements, and a row of figures for its cross-checks."""

from __future__ import annotations

import ast
import textwrap
from typing import TYPE_CHECKING

from deriv.handouts.document import Listing

if TYPE_CHECKING:
    from deriv.numeric.module import Module

WIDTH = 88  # characters
HEAD = ("function", "section", "checks", "largest relative error", "simulation")


def listing(module: Module, name: str) -> Listing:
    """Without its docstring, the checks of its arguments and the comments that repeat the formulas."""
    functions = (node for node in ast.parse(module.text).body if isinstance(node, ast.FunctionDef))
    function = next(node for node in functions if node.name == name)
    statements = module.text.splitlines()[function.body[0].end_lineno : function.end_lineno]
    # A blank line parts the reading of the arguments from the work.
    work = statements[statements.index("") + 1 :] if "" in statements else statements
    kept = [line for line in work if line.strip() and not line.lstrip().startswith("#")]
    lines = (f"def {name}({', '.join(argument.arg for argument in function.args.args)}):", *kept)
    return Listing(tuple(row for line in lines for row in _wrapped(line)))


def _wrapped(line: str) -> list[str]:
    indent = " " * (len(line) - len(line.lstrip()) + 8)
    rows = textwrap.wrap(
        line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [f"{row} \\" for row in rows[:-1]] + rows[-1:]


def row(module: Module, name: str, section: str) -> tuple[str, ...]:
    checks = module.reports[0].checks
    error = max((check.worst for check in checks if check.kind != "simulation"), default=0)
    simulated = [check.worst for check in checks if check.kind == "simulation"]
    deviation = f"{max(simulated):.1f} standard errors" if simulated else "none"
    return name, section, str(len(checks)), f"{error:.0e}" if error else "exact", deviation

"""Breaking generated lines to the width that users' linters expect."""

from __future__ import annotations

import ast
import re
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 88
INDENT = "    "


def indented(lines: Iterable[str]) -> list[str]:
    return [INDENT + line if line else "" for line in lines]


def words_in(line: str) -> list[str]:
    """The names in a line of code, outside its strings and its comment."""
    return re.findall(r"\w+", re.sub(r'"[^"]*"|#.*', "", line))


def fitted(line: str) -> list[str]:
    """A comment or a simple statement, on as many lines as it needs."""
    code = line.lstrip()
    margin = line[: len(line) - len(code)]
    if len(line) <= WIDTH:
        return [line]
    if code.startswith("# "):
        return prose(code[2:], margin + "# ", margin + "#   ")
    statement = ast.parse(code + " pass" * code.endswith(":")).body[0]
    value = next(getattr(statement, part) for part in ("value", "test", "iter") if hasattr(statement, part))
    return _broken(code, value, margin, code[: value.col_offset], code[value.end_col_offset :], bare=True)


def prose(text: str, first: str = "", others: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        WIDTH,
        initial_indent=first,
        subsequent_indent=others,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _broken(code: str, node: ast.expr, margin: str, before: str, after: str, bare: bool = False) -> list[str]:
    """The expression between `before` and `after`. A `bare` one is not yet inside brackets."""
    text, inside = code[node.col_offset : node.end_col_offset], margin + INDENT
    if len(margin + before + text + after) <= WIDTH:
        return [margin + before + text + after]
    items = node.elts if isinstance(node, ast.List) else node.args if isinstance(node, ast.Call) else []
    if items and not getattr(node, "keywords", None) and not isinstance(items[0], ast.GeneratorExp):
        start, end = items[0].col_offset, items[-1].end_col_offset
        opening, closing = code[node.col_offset : start], code[end : node.end_col_offset]
        if opening.endswith(("(", "[")) and closing in ")]" and len(margin + before + opening) <= WIDTH:
            lines = [inside + code[start:end]]
            if len(lines[0]) > WIDTH or isinstance(node, ast.List):
                comma = "," if len(items) > 1 or isinstance(node, ast.List) else ""
                lines = [line for item in items for line in _broken(code, item, inside, "", comma)]
            return [margin + before + opening, *lines, margin + closing + after]
    if bare and not before.endswith("("):
        return [margin + before + "(", *_broken(code, node, inside, "", ""), margin + ")" + after]
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        pieces = textwrap.wrap(node.value, WIDTH - len(margin) - 3, drop_whitespace=False)
        return [f'{margin}"{piece}"' for piece in pieces[:-1]] + [f'{margin}"{pieces[-1]}"{after}']
    return (
        prose(before + text + after, margin, margin) if '"' not in text else [margin + before + text + after]
    )


def tuple_code(items: Iterable[object]) -> str:
    parts = list(map(str, items))
    return f"({', '.join(parts)}{',' * (len(parts) == 1)})"


def heading(name: str, parameters: Sequence[str], returns: str) -> list[str]:
    start, joined, end = f"def {name}(", ", ".join(parameters), f") -> {returns}:"
    if len(start + joined + end) <= WIDTH:
        return [start + joined + end]
    return [
        start,
        *indented([joined] if len(INDENT + joined) <= WIDTH else [f"{p}," for p in parameters]),
        end,
    ]

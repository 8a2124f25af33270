"""A document as Markdown that GitHub renders."""

from __future__ import annotations

import re
from base64 import b64encode

from deriv.handouts.document import (
    Block,
    Declarations,
    Display,
    Document,
    Figure,
    Inline,
    Inlines,
    Link,
    Listing,
    Math,
    Numbered,
    Paragraph,
    Section,
    Styled,
    Table,
)
from deriv.handouts.formats.html import svg
from deriv.handouts.formats.rows import laid_out

ROOM = 34.0  # em, for formulas
_MARKS = {"bold": "**", "italic": "*", "code": "`"}


def write(document: Document, fragment: bool = False, jupyter: bool = False) -> str:
    """GitHub leaves math alone only inside its code fences, which Jupyter does not know."""
    parts = [f"# {_escaped(document.title)}"] if document.title and not fragment else []
    if document.contents:
        listed = (block for block in document.blocks if isinstance(block, Section) and block.level < 2)
        parts.append("\n".join(map(_contents_line, listed)))
    parts += [_block(block, jupyter) for block in document.blocks]
    return "\n\n".join(part for part in parts if part) + "\n"


def _contents_line(section: Section) -> str:
    title = _escaped(section.title)
    return f"  - [{section.number} {title}](#{section.label})" if section.level else f"- {title}"


def _escaped(text: str) -> str:
    text = re.sub(
        r"[\\`*_\[\]#|$~!]", lambda match: "\\" + match[0], re.sub(r"[\s\x00-\x1f\x7f]+", " ", text)
    )
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _math(latex: str) -> str:
    r"""GitHub refuses \operatorname, and may take < for the start of a tag."""
    latex = re.sub(r"\\operatorname\{(\w+)\}", r"\\mathrm{\1}", latex)
    return latex.replace("<", r"\lt ").replace(">", r"\gt ")


def _inline(piece: Inline, jupyter: bool) -> str:
    if isinstance(piece, Math):
        return f"${_math(piece.latex)}$" if jupyter else f"$`{_math(piece.latex)}`$"
    if isinstance(piece, Styled):
        text = piece.text.replace("`", "'") if piece.style == "code" else _escaped(piece.text)
        return _MARKS[piece.style] + text + _MARKS[piece.style]
    if isinstance(piece, Numbered):
        return f"**{_escaped(piece.text)}**"
    if isinstance(piece, Link):
        return f"[{_escaped(piece.text)}](#{piece.label})" if piece.label else _escaped(piece.text)
    return _escaped(piece)


def _reason(content: Inlines) -> str:
    words = (
        p if isinstance(p, Math) else re.sub(r"[^\w .,;:'()=+-]|_", " ", p if isinstance(p, str) else p.text)
        for p in content
    )
    return r"\text{" + "".join(f"${p.latex}$" if isinstance(p, Math) else p for p in words) + "}"


def _anchor(label: str) -> str:
    return f'<a id="{label}"></a>' if label else ""


def _table(head: tuple[str, ...], rows: tuple[tuple[str, ...], ...]) -> str:
    lines = [tuple(map(_escaped, head)), ("---",) * len(head), *(tuple(map(_escaped, row)) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _block(block: Block, jupyter: bool) -> str:
    match block:
        case Section(level, title, number, label):
            return f"{'#' * (level + 1)} {_anchor(label)}{number} {_escaped(title)}".replace("  ", " ")
        case Paragraph(content, label):
            return _anchor(label) + "".join(_inline(piece, jupyter) for piece in content)
        case Display():
            rows = (
                f"{r.left} &{r.right}" + (f" && {_reason(r.reason)}" if r.reason else "")
                for r in laid_out(block, ROOM)
            )
            body = _math(
                "\\begin{aligned}\n" + " \\\\\n".join(row.strip() for row in rows) + "\n\\end{aligned}"
            )
            return f"$$\n{body}\n$$" if jupyter else f"```math\n{body}\n```"
        case Declarations(lines):
            return "<!--\n" + "".join(f"deriv: {line.replace('--', '- -')}\n" for line in lines) + "-->"
        case Table(head, rows_of_text):
            return _table(head, rows_of_text)
        case Listing(lines):
            return "```python\n" + "\n".join(lines) + "\n```"
        case Figure(drawing, caption):
            image = b64encode(
                svg(drawing, ' xmlns="http://www.w3.org/2000/svg" width="560"').encode()
            ).decode()
            return f"![](data:image/svg+xml;base64,{image})\n\n" + "".join(
                _inline(p, jupyter) for p in caption
            )
    return "∎"

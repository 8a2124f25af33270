"""A document as LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from deriv.handouts.document import (
    Block,
    Declarations,
    Display,
    Document,
    EndOfProof,
    Inlines,
    Link,
    Math,
    Paragraph,
    Plot,
    Section,
    Styled,
    Table,
)
from deriv.handouts.formats import plots
from deriv.handouts.formats.rows import Laid, laid_out
from deriv.handouts.formats.widths import text_width, width

# In em: the line of our own page, and that of LaTeX's default article, which a fragment must fit.
OWN_LINE, FRAGMENT_LINE = 41.0, 33.0
REASON_SIZE = 0.84  # \footnotesize
NARROWEST_REASON = 10.0
PREAMBLE = r"""\documentclass[11pt,a4paper,fleqn]{article}
\usepackage[margin=22mm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
\usepackage[hidelinks]{hyperref}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt plus 2pt}
\setlength{\mathindent}{1em}
\setlength{\emergencystretch}{6em}
\setcounter{MaxMatrixCols}{40}
\allowdisplaybreaks
\clubpenalty=10000 \widowpenalty=10000
\raggedbottom
\expandafter\def\expandafter\normalsize\expandafter{\normalsize
  \abovedisplayskip=4pt \belowdisplayskip=5pt}
"""
_FONTS = {"bold": "textbf", "italic": "textit", "code": "texttt"}
_SPECIAL = {
    **{character: "\\" + character for character in "#$%&{}"},
    **{character: f"${character}$" for character in "<>|"},
    **{"_": r"\_", "\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}", '"': "''"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "×": r"$\times$", "ß": r"{\ss}"},
}
# What the default fonts can set: a Latin letter with an accent, or one mathematical symbol.
_SETTABLE = re.compile(
    r"\\[`'^\"~=.uvHc]\{?\\?[A-Za-z]\}?|\\(o|O|l|L|ae|AE|oe|OE|aa|AA)|\\ensuremath\{\\[A-Za-z]+\}"
)


def escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _SPECIAL or character.isspace():
        return _SPECIAL.get(character, " ")
    if character.isascii():
        return character if character.isprintable() else ""
    from pylatexenc.latexencode import unicode_to_latex

    command = unicode_to_latex(character, replacement_latex_protection="none", unknown_char_warning=False)
    symbol = "ensuremath" not in command or "GREEK" in unicodedata.name(character, "")
    return f"{{{command}}}" if symbol and _SETTABLE.fullmatch(command) else "?"


def write(document: Document, fragment: bool = False) -> str:
    writer = _Writer(document, fragment)
    body = ""
    for block in _gathered(document.blocks):
        # A display belongs to the paragraph before it, so no blank line may part them.
        apart = isinstance(block, Paragraph | Section | Table | Plot) and body
        body += "\n" * bool(apart) + writer.block(block) + "\n"
    if fragment:
        return "% Needs the packages amsmath, amssymb and graphicx.\n" + body
    title = (
        rf"\begin{{center}}\LARGE {escaped(document.title)}\end{{center}}" + "\n" if document.title else ""
    )
    contents = "{\\setlength{\\parskip}{0pt}\\tableofcontents}\n\\clearpage\n" * document.contents
    return f"{PREAMBLE}\\begin{{document}}\n{title}{contents}\n{body}\n\\end{{document}}\n"


def _gathered(blocks: Sequence[Block]) -> list[Block | list[Display]]:
    """Displays in lists. Definitions that follow one another share a list, and so a display."""
    found: list[Block | list[Display]] = []
    for block in blocks:
        last = found[-1] if found else None
        if (
            isinstance(block, EndOfProof)
            and isinstance(last, list)
            and last[-1].rows
            and last[-1].rows[-1].reason
        ):
            # In the last row, the mark cannot be parted from its proof by a page break.
            *rows, end = last[-1].rows
            last[-1] = last[-1]._replace(
                rows=(*rows, end._replace(reason=(*end.reason, " ", Math(r"\quad\square"))))
            )
        elif (
            isinstance(block, Declarations)
            and isinstance(last, list)
            and "reset" not in block.lines
            and _is_statement(last[0])
        ):
            found.insert(-1, block)
        elif (
            isinstance(block, Display)
            and isinstance(last, list)
            and _is_statement(block)
            and _is_statement(last[0])
        ):
            last.append(block)
        else:
            found.append([block] if isinstance(block, Display) else block)
    return found


def _is_statement(display: Display) -> bool:
    return len(display.rows) == 1 and not display.rows[0].reason and width(display.start) <= 6


class _Writer:
    def __init__(self, document: Document, fragment: bool) -> None:
        self.linked = not fragment
        self.contents = document.contents
        self.room = FRAGMENT_LINE if fragment else OWN_LINE

    def inlines(self, content: Inlines) -> str:
        return "".join(map(self.inline, content))

    def inline(self, piece: str | Math | Styled | Link) -> str:
        if isinstance(piece, Math):
            return f"${piece.latex}$"
        if isinstance(piece, Styled):
            return rf"\{_FONTS[piece.style]}{{{escaped(piece.text)}}}"
        if isinstance(piece, Link):
            text = escaped(piece.text)
            return rf"\hyperlink{{{piece.label}}}{{{text}}}" if self.linked else text
        return escaped(piece)

    def target(self, label: str) -> str:
        return rf"\hypertarget{{{label}}}{{}}" if label and self.linked else ""

    def block(self, block: Block | list[Display]) -> str:
        match block:
            case Section():
                return self.section(block)
            case Paragraph(content, label, opens_result):
                return (
                    r"\pagebreak[2]\medskip\noindent" * opens_result
                    + " " * opens_result
                    + self.target(label)
                    + self.inlines(content)
                )
            case list():
                return self.display(block)
            case Declarations(lines):
                return "\n".join(f"% deriv: {line}" for line in lines)
            case Table():
                return _table(block)
            case Plot():
                return _plot(block)
        return r"\hspace*{\fill}\ensuremath{\square}"

    def section(self, section: Section) -> str:
        title = escaped(section.title)
        if section.level == 0:
            listed = rf"\addtocontents{{toc}}{{\protect\medskip\protect\noindent\textbf{{{title}}}\par}}"
            return listed if self.contents else ""
        if section.level > 1:
            return rf"\subsection*{{{title}}}"
        heading = rf"{section.number}\quad {title}" if section.number else title
        entry = rf"\addcontentsline{{toc}}{{subsection}}{{\protect\numberline{{{section.number}}}{title}}}"
        return rf"\section*{{{heading}}}" + self.target(section.label) + entry * self.contents

    def display(self, displays: list[Display]) -> str:
        room = self.room - 1 - (max(width(d.start) for d in displays) - min(width(d.start) for d in displays))
        rows = [row for display in displays for row in laid_out(display, room)]
        room = max(self.room - 1, *(row.width for row in rows))
        ends = [
            r" \\*" if row.continued or n in (0, len(rows) - 2) else r" \\" for n, row in enumerate(rows[:-1])
        ]
        lines = (
            f"  {row.left} &{row.right}{self.reason(row, room)}{end}"
            for row, end in zip(rows, [*ends, ""], strict=True)
        )
        text = "\\begin{align*}\n" + "\n".join(lines) + "\n\\end{align*}"
        if room < self.room:
            return text
        # A matrix cannot be broken, so a display with too wide a one is scaled down to the line.
        box = f"\\begin{{minipage}}{{{room + 2:.0f}em}}\n{text}\n\\end{{minipage}}"
        return f"\n\\noindent\\resizebox{{\\linewidth}}{{!}}{{{box}}}\n"

    def reason(self, row: Laid, room: float) -> str:
        if not row.reason:
            return ""
        text, needed = self.inlines(row.reason), REASON_SIZE * text_width(row.reason)
        free = room - row.width - 1.5
        if needed > free:
            # It wraps beside the formula if there is room, and else amsmath moves it down a line.
            box = free if free >= max(NARROWEST_REASON, needed / 3) else min(needed, room - 4)
            if box < needed:
                return rf" \tag*{{\parbox[t]{{{box:.0f}em}}{{\raggedleft\footnotesize {text}}}}}"
        return rf" \tag*{{\footnotesize {text}}}"


def _table(table: Table) -> str:
    head, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in (table.head, *table.rows))
    columns = r"p{0.5\linewidth}" + "r" * (len(table.head) - 1)
    lines = [
        rf"\nopagebreak\smallskip{{\small\begin{{tabular}}{{{columns}}}",
        r"\hline",
        head,
        r"\hline",
        *rows,
        r"\hline",
    ]
    return "\n".join([*lines, r"\end{tabular}}\medskip"])


def _plot(plot: Plot) -> str:
    marks, right, top = plots.marks(plot), plots.WIDTH, plots.HEIGHT
    lines = [rf"\put(0,0){{\framebox({right},{top}){{}}}}"]
    for (x, y), (u, v) in pairwise(marks.line):
        lines.append(rf"\qbezier({x},{y})({(x + u) / 2:.1f},{(y + v) / 2:.1f})({u},{v})")
    lines += [rf"\put({x},{y}){{\circle{{5}}}}" for x, y in marks.dots]
    for x, text in marks.x_ticks:
        lines.append(rf"\put({x},0){{\line(0,1){{3}}}}\put({x},-4){{\makebox(0,0)[t]{{{text}}}}}")
    for y, text in marks.y_ticks:
        lines.append(rf"\put(0,{y}){{\line(1,0){{3}}}}\put(-4,{y}){{\makebox(0,0)[r]{{{text}}}}}")
    lines += [
        rf"\put({right / 2},-17){{\makebox(0,0)[t]{{number of measurements ${plot.letter}$}}}}",
        rf"\put(-38,{top / 2}){{\makebox(0,0){{\rotatebox{{90}}{{mean squared error}}}}}}",
        rf"\put({right - 78},{top - 10}){{\line(1,0){{16}}}}\put({right - 57},{top - 13}){{predicted}}",
        rf"\put({right - 70},{top - 22}){{\circle{{5}}}}\put({right - 57},{top - 25}){{simulated}}",
    ]
    start = r"\begin{center}\footnotesize\setlength{\unitlength}{1pt}"
    start += rf"\begin{{picture}}({right + 45},{top + 30})(-45,-28)"
    return "\n".join([start, *lines, r"\end{picture}\end{center}"])

"""Layout, and that the input stays text in every format."""

import re

import pytest
from sympy import MatAdd, MatrixSymbol, Symbol
from sympy.core.symbol import Str

import deriv
from deriv.errors import InputError
from deriv.handouts.document import (
    Display,
    Document,
    Drawing,
    Figure,
    Label,
    Listing,
    Math,
    Paragraph,
    Row,
    Section,
    Stroke,
    Table,
)
from deriv.handouts.formats import html, markdown, pdf, tex
from deriv.handouts.formats.widths import broken, width
from deriv.handouts.handout import handout
from deriv.session.pages import page_of_text

LONG_SUM = " + ".join(f"A_{{{n}}} (B + C)^{{-1}} D^T" for n in range(14))
LONG_PRODUCT = " ".join(f"(A_{{{n}}} + B)^{{-1}}" for n in range(14))
WIDE_MATRIX = rf"\begin{{bmatrix}} {LONG_SUM} & 0 \\ 0 & I \end{{bmatrix}}"
NASTY = r"\input{/etc/passwd} <script>alert(1)</script> [x](y) $a$ 100% é σ 한 _^~#&"


def document(*blocks):
    return Document("", blocks)


@pytest.mark.parametrize(("formula", "sign"), [(LONG_SUM, "+"), (LONG_PRODUCT, r"\times")])
def test_a_long_line_breaks_between_terms_or_factors(formula, sign):
    rows = broken(formula, 25)
    assert len(rows) > 2
    assert all(width(row) <= 25 and row.count("(") == row.count(")") for row in rows)
    assert all(row.startswith(sign) for row in rows[1:])
    assert " ".join(rows).replace(r"\times ", "") == formula


def test_a_matrix_is_never_broken():
    assert broken(WIDE_MATRIX, 25) == [WIDE_MATRIX]


@pytest.mark.parametrize("fragment", [False, True])
def test_nothing_runs_into_the_margin(require, fragment):
    require("pdflatex")
    reasons = [("short",), ("a reason that goes on and on, " * 8, Math("A B = I"))]
    rows = tuple(Row("=", formula, reason) for formula in (LONG_SUM, LONG_PRODUCT, "A") for reason in reasons)
    strokes = tuple(Stroke(((0, 0), (200, 50)), style) for style in ("solid", "dotted", "dots"))
    plot = Figure(Drawing((0, 0), (280, 60), strokes, (Label((9, 9), "x", is_turned=True),)), (NASTY,))
    blocks = (
        Section(2, NASTY),
        Display(LONG_SUM, rows),
        Display("X", (Row("=", WIDE_MATRIX, ("why",)),)),
        plot,
        Listing(("def f(x_1):", "    return {x_1} # 100%")),
    )
    text = tex.write(document(*blocks, Table(("a", "b"), ((NASTY[-20:], "1"),))), fragment)
    if fragment:
        preamble = r"\documentclass{article}\usepackage{amsmath,amssymb,graphicx}"
        text = rf"{preamble}\begin{{document}}{text}\end{{document}}"
    typeset = pdf.typeset(text)
    assert typeset.pdf.startswith(b"%PDF")
    assert "Overfull" not in typeset.log


def test_text_stays_text():
    nasty = document(Section(2, NASTY), Paragraph((NASTY,)))
    assert r"\input" not in tex.write(nasty)
    assert "<script" not in html.write(nasty) + markdown.write(nasty)
    assert "[x](y)" not in markdown.write(nasty)


def test_no_command_of_the_input_reaches_tex():
    source = (
        "\\newcommand{\\A}{A}\\immediate\\write18{touch x}\n% deriv: matrix A: n x n\n"
        "% deriv: lemma \\openout1=x\n\\[ (\\A \\A)^T = A^T A^T \\label{\\jobname} \\]\n"
    )
    written = handout(page_of_text(source, "notes.tex"))
    assert written.proofs == 1
    assert not re.search(r"\\(write|openout|jobname|A\b|label)", written.render())


def test_a_symbols_name_cannot_be_a_command():
    a = MatrixSymbol(Str("\\input{x}%$\n^^5c"), Symbol("n"), Symbol(r"n\relax"))
    text = deriv.prove((MatAdd(a, a), 2 * a)).render(fragment=True)
    assert "collect like terms" in text
    assert not re.search(r"\\input|\\relax|\^\^|\}%", text)


def test_html_needs_no_network_and_markdown_avoids_what_github_refuses(prove):
    written = prove("matrix A, B: n x n", r"\operatorname{tr}(A B) = \operatorname{tr}(B A)").handout
    assert "<math" in written.render("html")
    assert not re.search(r"https?:|<script|src=", written.render("html"))
    shown = re.sub(r"(?s)<!--.*?-->", "", written.render("md"))
    assert "```math" in shown
    assert r"\operatorname" not in shown


def test_tex_runs_with_shell_escape_off(require):
    require("pdflatex")
    probe = r"\documentclass{article}\begin{document}\typeout{shell=\the\pdfshellescape}x\end{document}"
    assert "shell=0" in pdf.typeset(probe).log


def test_a_failure_of_tex_is_an_error_with_its_cause(require):
    require("pdflatex")
    with pytest.raises(InputError, match="Undefined control sequence"):
        pdf.typeset(r"\documentclass{article}\begin{document}\nosuch\end{document}")

import re

import pytest

from deriv.report.text import diagnostic, render
from deriv.report.unicode import to_unicode
from deriv.report.wording import QUIET, VERBOSE, summary
from deriv.results import VERDICTS, FileReport, Remark, Span


def test_a_refuted_step(step):
    assert diagnostic(step()) == (
        "notes.tex:14:9: refuted: the order is wrong\n"
        "14 | (A B)^T = A^T B^T\n"
        "   |           ^^^^^^^\n"
        "read: (A B)ᵀ = Aᵀ Bᵀ\n"
        "note: it fails for A = [1 1; 0 1], t = 1/2\n"
        "help: `B^T A^T` makes this step true"
    )


def test_colour_adds_nothing_but_colour(step):
    coloured = diagnostic(step(), colour=True)
    assert "\x1b[1;31mrefuted" in coloured
    assert re.sub("\x1b\\[[0-9;]*m", "", coloured) == diagnostic(step())


@pytest.mark.parametrize(("before", "cells"), [("\t", 4), ("공분산 ", 7), ("x\u0302 ", 2)])
def test_carets_stay_under_their_text(step, before, cells):
    start = len(before) + 1
    lines = diagnostic(step(excerpt=(before + "A B",), span=Span(1, start, 1, start + 3))).split("\n")
    assert lines[2] == "  | " + " " * cells + "^^^"


def test_a_long_line_is_cut_around_the_span(step):
    shown = diagnostic(step(excerpt=("w" * 900 + "SLIP" + "w" * 900,), span=Span(1, 901, 1, 905)))
    source, carets = shown.split("\n")[1:3]
    assert len(source) < 120
    assert source.index("SLIP") == carets.index("^^^^")


def test_the_input_cannot_drive_the_terminal(step):
    hostile = "\x1b]0;title\x07\x9b\u202e\r"
    shown = render(
        [FileReport(hostile, (step(path=hostile, reason=hostile, excerpt=(hostile,), suggestion=hostile),))]
    )
    assert not set(shown) & set("\x1b\x07\x9b\u202e\r")


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({}, "refuted ill-formed conditional undecided unread"),
        ({"verbosity": QUIET}, "refuted ill-formed"),
        ({"verbosity": VERBOSE}, " ".join(VERDICTS)),
        ({"strict": True}, "tested refuted ill-formed conditional undecided unread"),
    ],
)
def test_which_steps_are_shown(step, options, shown):
    report = FileReport("notes.tex", tuple(step(verdict=verdict) for verdict in VERDICTS))
    assert re.findall(r"^notes\.tex:14:9: ([\w-]+)", render([report], **options), re.M) == shown.split()


def test_a_remark_and_a_notebook_have_places_too(step):
    report = FileReport("n.ipynb", (step(path="n.ipynb", cell=3),), (Remark("n.ipynb", 2, 1, "missing"),))
    assert render([report]).startswith("n.ipynb:cell 1:2:1: note: missing\n\nn.ipynb:cell 3:14:9: refuted")


@pytest.mark.parametrize(
    ("verdicts", "line"),
    [
        ("proved refuted proved definition", "4 steps in 1 file: 2 proved, 1 refuted, 1 definition"),
        ("", "nothing was checked: no step was found in 1 file"),
        (
            "definition unread",
            "nothing was checked: 2 steps in 1 file: 1 definition, 1 unread; 1 claim went unchecked",
        ),
    ],
)
def test_summary(step, verdicts, line):
    assert summary([FileReport("notes.tex", tuple(step(verdict=v) for v in verdicts.split()))]) == line


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\frac{a + b}{c} \sigma^2", "((a + b)/c) σ²"),
        (r"\operatorname{tr}(P_{k|k-1}^{-1} A^\top)", "tr(P_{k|k-1}⁻¹ Aᵀ)"),
        (r"\left( \begin{bmatrix} A & B \\ C & D \end{bmatrix} \right) \succeq 0", "([A, B; C, D]) ⪰ 0"),
        (r"A^{23} B^T", "A^{23} Bᵀ"),
    ],
)
def test_readings_stay_unambiguous_in_unicode(latex, text):
    assert to_unicode(latex) == text

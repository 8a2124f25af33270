"""The whole library: checked, proved, read back and typeset."""

import pytest

from deriv import identities
from deriv.handouts.document import Display, Link, Paragraph, Section
from deriv.handouts.formats import pdf
from deriv.handouts.handout import notes
from deriv.page.entries import Emit
from deriv.rules import library
from deriv.session.pages import page_of_text


@pytest.fixture(scope="module")
def book():
    return notes(identities.NAMES)


def test_the_contents_list_every_file():
    assert {path.stem for path in identities.path("any").parent.glob("*.tex")} == set(identities.NAMES)


@pytest.mark.parametrize("name", identities.NAMES)
def test_an_entry_passes_a_strict_check(name):
    page = library.page(name)
    assert {step.verdict for step in page.steps} == {"proved"}
    assert identities.has_code(name) == any(isinstance(entry, Emit) for entry in page.entries)


def test_every_result_has_a_chain_of_named_steps(book):
    assert book.ok
    assert book.retold == 0


def test_a_proof_cites_only_what_stands_before_it(book):
    finished, current, cited = set(), [None, None], 0
    for block in book.document.blocks:
        if isinstance(block, Section | Paragraph) and block.label:
            kind = isinstance(block, Paragraph)
            finished.add(current[kind])
            current[kind] = block.label
        reasons = (piece for row in block.rows for piece in row.reason) if isinstance(block, Display) else ()
        for link in (piece for piece in reasons if isinstance(piece, Link)):
            assert link.label in finished
            cited += 1
    assert cited > 20


def test_the_checker_proves_every_step_of_the_notes(book):
    steps = page_of_text(book.render(), "notes.tex").steps
    assert len(steps) > 900
    assert [(step.line, step.verdict) for step in steps if step.verdict != "proved"] == []


def test_the_notes_compile_with_no_overfull_line(book, require):
    require("pdflatex")
    log = pdf.typeset(book.render()).log
    assert "Overfull" not in log
    assert "Warning" not in log

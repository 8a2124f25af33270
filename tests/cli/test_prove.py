"""`deriv prove`, `list` and `notes`."""

import pytest

from deriv import identities

TRUE = "% deriv: matrix A, B: n x n\n\\[ (A B)^T = B^T A^T \\]\n"
FALSE = "% deriv: matrix A, B: n x n\n\\[ (A B)^T = A^T B^T \\]\n"


def test_the_default_is_a_standalone_document(cli, write):
    ran = cli("prove", write("notes.tex", TRUE))
    assert ran.status == 0
    assert ran.out.startswith(r"\documentclass")
    assert "transpose of a product" in ran.out


def test_a_fragment_has_no_preamble(cli):
    ran = cli("prove", "-", "--fragment", stdin=TRUE)
    assert r"\begin{align*}" in ran.out
    assert r"\documentclass" not in ran.out


@pytest.mark.parametrize(
    ("name", "start"), [("out.md", "<"), ("out.HTML", "<!DOCTYPE"), ("out.txt", "\\doc")]
)
def test_the_format_follows_the_name_of_the_output(cli, write, tmp_path, name, start):
    assert cli("prove", write("notes.tex", TRUE), "-o", name).status == 0
    assert (tmp_path / name).read_text().startswith(start)


def test_a_false_claim_gets_its_counterexample_and_no_proof(cli, write, tmp_path):
    ran = cli("prove", write("notes.tex", FALSE), "-o", "proof.tex")
    assert ran.status == 1
    assert "refuted" in ran.err
    assert "A = " in ran.err
    assert not (tmp_path / "proof.tex").exists()


def test_one_false_claim_does_not_stop_the_others(cli, write):
    ran = cli("prove", write("notes.tex", FALSE + TRUE))
    assert ran.status == 1
    assert ran.out.count("Proof.") == 1
    assert "1 proved, 1 left without a proof" in ran.err


def test_a_page_without_claims_says_so(cli, write):
    ran = cli("prove", write("notes.tex", "Only words."))
    assert (ran.status, ran.out) == (1, "")
    assert "nothing to prove" in ran.err


def test_the_input_is_never_overwritten(cli, write):
    path = write("notes.tex", TRUE)
    assert cli("prove", path, "-o", path).status == 2
    assert path.read_text() == TRUE


def test_a_pdf_without_tex_is_a_clear_error(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    ran = cli("prove", "woodbury", "-o", "proof.pdf")
    assert ran.status == 2
    assert "needs pdflatex" in ran.err


@pytest.mark.parametrize("command", ["prove", "notes"])
def test_a_misspelt_name_gets_the_nearest(cli, command):
    ran = cli(command, "woodberry")
    assert ran.status == 2
    assert "`woodbury`" in ran.err


def test_the_list_has_one_entry_a_line_with_its_name_first(cli):
    assert [line.split()[0] for line in cli("list").out.splitlines()] == list(identities.NAMES)


def test_notes_have_contents_references_checks_and_a_plot(cli):
    ran = cli("notes", "wiener-filter", "linear-prediction", "repeated-measurement", "--format", "html")
    assert ran.status == 0
    for part in (
        "<nav>",
        '<a href="#wiener-filter">Section 1</a>',
        "standard errors",
        "<svg",
        "def predict(y)",
    ):
        assert part in ran.out


def test_notes_as_a_pdf(cli, require, tmp_path):
    require("pdflatex")
    assert cli("notes", "lmmse-scalar", "-o", "notes.pdf").status == 0
    assert (tmp_path / "notes.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("command", ["prove", "notes", "emit"])
@pytest.mark.parametrize(("output", "cause"), [("missing/out.tex", "no such folder"), (".", "is a folder")])
def test_a_bad_output_is_refused_before_the_work(cli, command, output, cause):
    ran = cli(command, "woodbury", "-o", output)
    assert ran.status == 2
    assert cause in ran.err

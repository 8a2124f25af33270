from deriv.report import data, github
from deriv.report.wording import QUIET, VERBOSE
from deriv.results import FileReport


def test_an_input_file_has_its_own_json_entry(step):
    files = data.as_data([FileReport("main.tex", (step(path="main.tex"), step(path="ch.tex", line=2)))])[
        "files"
    ]
    assert [(f["path"], f["parent"], [s["line"] for s in f["steps"]]) for f in files] == [
        ("main.tex", None, [14]),
        ("ch.tex", "main.tex", [2]),
    ]


def test_annotations_escape_what_would_start_another_command(step):
    faulty = step(path="a,b:c.tex", reason="50%\n::error::x", counterexample=None)
    assert github.render([FileReport("a,b:c.tex", (faulty,))]).split("\n")[0] == (
        "::error file=a%2Cb%3Ac.tex,line=14,col=9,title=deriv refuted::"
        "50%25 ::error::x%0Ahelp: `B^T A^T` makes this step true"
    )


def test_annotation_levels(step):
    steps = tuple(step(verdict=verdict) for verdict in ("proved", "conditional", "unread", "ill-formed"))
    reports = [FileReport("notes.tex", steps), FileReport("b.tex", error="b.tex:3: bad declaration")]

    def levels(**options):
        return [line.split()[0] for line in github.render(reports, **options).split("\n")[:-2]]

    assert levels() == ["::warning", "::error", "::error"]
    assert levels(verbosity=VERBOSE) == ["::warning", "::notice", "::error", "::error"]
    assert levels(verbosity=QUIET) == ["::error", "::error"]
    assert levels(strict=True) == ["::error"] * 4
    assert "::error file=b.tex,line=3,title=deriv::b.tex:3: bad declaration" in github.render(reports)


def test_annotations_name_files_from_the_root_of_the_checkout(step, tmp_path, monkeypatch):
    (tmp_path / "docs").mkdir()
    monkeypatch.chdir(tmp_path / "docs")
    monkeypatch.setenv("GITHUB_WORKSPACE", str(tmp_path))
    assert github.render([FileReport("notes.tex", (step(),))]).startswith("::error file=docs/notes.tex,")

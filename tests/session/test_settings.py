import json

import pytest


def test_settings_apply_from_any_folder_and_the_call_overrules_them(cli, write, tmp_path, monkeypatch):
    table = 'strict = true\nformat = "json"\npaths = ["notes"]\nexclude = ["notes/old"]\ndeclare = "symbols"'
    write("pyproject.toml", f"[tool.deriv]\n{table}")
    write("symbols", "matrix P: n x n, symmetric")
    write("notes/a.tex", "$P^T P = P P$ $P + {P = P$")
    write("notes/old/b.tex", "$P + P = P$")
    monkeypatch.chdir(tmp_path / "notes")
    ran = cli("check")
    (file,) = json.loads(ran.out)["files"]
    assert (ran.status, file["path"], file["steps"][0]["verdict"]) == (1, "a.tex", "proved")
    relaxed = cli("check", "--no-strict", "--format", "text", "a.tex", "old/b.tex")
    assert relaxed.status == 0 and "2 steps in 1 file" in relaxed.out


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("strikt = true", "did you mean `strict`?"),
        ('strict = "yes"', "must be true or false"),
        ("jobs = -1", "must be a whole number"),
        ('format = "pdf"', "must be one of text"),
        ("exclude = [1]", "list of paths"),
        ("strict =", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(cli, write, table, cause):
    write("pyproject.toml", f"[tool.deriv]\n{table}")
    ran = cli("check", ".")
    assert ran.status == 2 and ran.err.startswith("error: pyproject.toml: ") and cause in ran.err


def test_a_project_file_that_is_not_about_deriv_is_left_alone(cli, write):
    write("pyproject.toml", "not TOML")
    assert cli("check", ".") == (0, "nothing was checked: no file was found\n", "")

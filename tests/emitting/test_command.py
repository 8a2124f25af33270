"""`deriv emit`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from deriv.cli import main
from deriv.numeric.planning import kernels

KALMAN = Path(__file__).parents[2] / "docs" / "examples" / "kalman.tex"
SOLVE = """% deriv: matrix A: n x n, positive definite
% deriv: vector b, c: n
\\[ x = A^{-1} (b - c) \\]
% deriv: emit f(A, b, c) -> x
"""


def test_the_module_goes_to_standard_output_and_the_report_beside_it(cli):
    ran = cli("emit", "-", "--size", "n=7", stdin=SOLVE)
    assert ran.status == 0
    assert (
        ran.out.startswith('"""') and "def f(A: ArrayLike, b: ArrayLike, c: ArrayLike) -> Array:" in ran.out
    )
    assert "against lambdify" in ran.err and "operations at n=7" in ran.err


def test_a_failed_check_writes_nothing(cli, write, monkeypatch, tmp_path):
    add = kernels.add
    monkeypatch.setattr(kernels, "add", lambda node, left, right, subtract: add(node, left, right, False))
    earlier = write("out.py", "kept")
    ran = cli("emit", write("notes.tex", SOLVE), "-o", "out.py", "--tests", "test_out.py")
    assert (ran.status, ran.out, earlier.read_text()) == (1, "", "kept")
    assert "FAILED against lambdify" in ran.err
    assert not (tmp_path / "test_out.py").exists()


def test_a_refuted_restatement_stops_the_code_and_another_slip_does_not(cli):
    refused = cli("emit", "-", stdin=SOLVE + "\\[ x = A (b - c) \\]")
    assert (refused.status, refused.out) == (1, "")
    warned = cli("emit", "-", stdin=SOLVE + "\\[ b^T A c = b^T c \\]")
    assert warned.status == 0 and "refuted" in warned.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--size", "n=0"], "not a letter and a positive size"),
        (["--size", "q=3"], "no function has the size `q`; the sizes are n"),
        (["-o", "notes.tex"], "will not be overwritten"),
        (["-o", "a.py", "--tests", "a.py"], "need a file each"),
        (["-o", "a.py", "--tests", "missing/b.py"], "no such folder"),
    ],
)
def test_a_bad_call_is_refused(cli, write, tmp_path, options, message):
    ran = cli("emit", write("notes.tex", SOLVE), *options)
    assert ran.status == 2 and message in ran.err
    assert os.listdir(tmp_path) == ["notes.tex"]


def test_a_misspelt_entry_gets_the_nearest_name(cli):
    ran = cli("emit", "kalman-filtre")
    assert ran.status == 2 and "kalman-filter" in ran.err


def test_the_written_tests_run_without_deriv_and_catch_an_edit(cli, write, tmp_path):
    write(
        "checks/conftest.py",
        "import sys\nsys.modules.update(deriv=None, numeric=None, sympy=None, flint=None)\n",
    )
    assert cli("emit", KALMAN, "-o", "update.py", "--tests", "checks/test_update.py").status == 0

    def run(*arguments):
        environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        return subprocess.run(
            [sys.executable, "-m", *arguments], capture_output=True, text=True, env=environment, check=False
        )

    assert (
        run("ruff", "check", "--isolated", "--no-cache", "update.py", "checks/test_update.py").returncode == 0
    )
    passing = run("pytest", "-v", "checks")
    assert passing.returncode == 0 and "simulated" in passing.stdout
    module = tmp_path / "update.py"
    module.write_text(module.read_text().replace("z - H.dot", "z + H.dot"))
    assert run("pytest", "-x", "checks").returncode == 1


def test_the_same_input_gives_the_same_bytes(cli, tmp_path):
    here = cli("emit", KALMAN, "--tests", "here.py")
    command = [
        sys.executable,
        "-c",
        "import deriv.cli; deriv.cli.main()",
        "emit",
        KALMAN,
        "--tests",
        "there.py",
    ]
    there = subprocess.run(
        command, capture_output=True, text=True, env={**os.environ, "PYTHONHASHSEED": "7"}, check=True
    )
    assert there.stdout == here.out
    assert (tmp_path / "there.py").read_bytes() == (tmp_path / "here.py").read_bytes()


def test_the_projects_declarations_do_not_reach_the_library(cli, write):
    write("pyproject.toml", '[tool.deriv]\ndeclare = ["missing.txt"]')
    assert cli("emit", "woodbury").status == 0


def test_the_tests_do_not_go_to_standard_output(cli, tmp_path):
    assert cli("emit", "woodbury", "--tests", "-").status == 2
    assert not (tmp_path / "-").exists()


def test_a_task_that_fails_stops_the_code_but_not_the_check(tmp_path, capsys):
    notes = tmp_path / "notes.tex"
    notes.write_text(
        "% deriv: matrix A, X: n x n\n% deriv: solve X X X = A for X\n% deriv: emit root(A) -> X\n"
        "\\[ (A^T)^T = A \\]\n"
    )
    assert main(["check", str(notes)]) == 0
    assert "1 proved" in capsys.readouterr().out
    assert main(["emit", str(notes)]) == 2
    assert "`X` is not defined" in capsys.readouterr().err

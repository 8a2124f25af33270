"""What the planner chooses. Emitting runs the cross-checks, so each module here has passed them."""

import subprocess
import sys

import pytest

METHODS = {
    "joseph": {"Cholesky"},
    "information": {"Cholesky", "Woodbury identity", "push-through identity"},
    "ridge": {"QR", "push-through identity"},
    "weighted": {"QR"},
    "least_norm": {"QR"},
    "factor_likelihood": {"Cholesky", "QR", "Woodbury identity", "determinant lemma"},
    "general": {"LU"},
    "triangles": {"triangular solves"},
    "rotation": set(),
    "stationary": {"Levinson"},
    "mesh": {"conjugate gradients"},
    "sparse_ridge": {"conjugate gradients", "sparse LU"},
    "constant": {"LU"},
    "pseudo": {"SVD", "QR"},
    "blue": {"Cholesky", "QR"},
}


def test_every_formula_is_checked_and_costs_no_more_than_as_written(emit, formula):
    for report in emit(formula).reports:
        assert {"literal", "precise"} <= {check.kind for check in report.checks if check.passed}
        assert report.planned_operations <= 1.01 * report.literal_operations + 100
    assert "linalg.inv" not in emit(formula).text


@pytest.mark.parametrize("name", METHODS)
def test_the_method_suits_the_structure(emit, name):
    assert set(emit(name).reports[0].methods) == METHODS[name]


def test_the_modules_pass_ruff(emit, all_formulas, tmp_path):
    for name in all_formulas:
        (tmp_path / f"{name}.py").write_text(emit(name).text)
    (tmp_path / "portable.py").write_text(emit("weighted", numpy_only=True).text)
    (tmp_path / "literal.py").write_text(emit("experiments", literal=True).text)
    for rules in ([], ["--select", "B,C4,E,F,I,RUF,SIM,UP,W"]):
        command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", *rules, tmp_path]
        ran = subprocess.run(command, capture_output=True, text=True, check=False)
        assert ran.returncode == 0, ran.stdout


@pytest.mark.parametrize(
    "name", ["weighted", "general", "triangles", "stationary", "mesh", "factor_likelihood"]
)
def test_numpy_only_needs_no_scipy(emit, name):
    assert "scipy" not in emit(name, numpy_only=True).text.lower()


@pytest.mark.parametrize("name", ["blocks", "explicit", "scatter", "pseudo", "likelihood"])
def test_the_literal_version_is_checked_too(emit, name):
    module = emit(name, literal=True)
    assert "np.linalg.inv" in module.text or "_pinv" in module.text
    assert module.reports[0].planned_operations == module.reports[0].literal_operations


def test_products_are_ordered_for_the_sizes(body):
    assert "A.dot(B.dot(C))" in body("chain", m=500, n=500, p=500, q=2)
    assert "A.dot(B).dot(C)" in body("chain", m=2, n=500, p=500, q=500)


def test_without_sizes_the_order_is_picked_at_run_time(body):
    assert all(part in body("chain") for part in ("if ", "A.dot(B.dot(C))", "A.dot(B).dot(C)"))


def test_each_matrix_is_factored_once(body):
    assert body("process").count("_cholesky(") == 1
    assert body("likelihood").count("_cholesky(") == 1
    assert body("experiments").count("_cholesky(S_i") == 1
    assert body("general").count("_lu(A") == 1
    assert body("regression").count("_QR(") == 1


def test_no_identity_or_projector_is_built_to_be_multiplied(emit, body):
    assert "np.eye" not in body("short_update") + body("regression") + body("centred")
    assert emit("regression", m=10_000, n=10).reports[0].planned_operations < 2e6


def test_what_does_not_vary_is_computed_outside_the_loop(body):
    code = body("scatter")
    assert code.index("_cholesky(R") < code.index("for x_i in items_i")


def test_a_cheaper_form_is_announced_and_used_only_where_it_pays(emit):
    assert "# By the push-through identity, proved" in emit("ridge", m=10, n=900).text
    assert "push-through" not in emit("ridge", m=900, n=10).text
    report = emit("ridge", m=10, n=900).reports[0]
    assert report.planned_operations < report.literal_operations / 1000


def test_a_large_explicit_size_is_tuned_for(emit):
    lines = ("matrix A: 1000 x 5; vector b: 1000", "x = (I + A A^T)^{-1} b", "emit f(A, b) -> x")
    assert emit(*lines).reports[0].planned_operations < 1e5


def test_the_docstring_gives_formulas_shapes_and_assumptions(function):
    text = function("joseph").__doc__
    assert "P_e = (I - K H) P (I - K H)^T + K R K^T" in text
    assert "R: shape (m, m), positive definite." in text
    assert "P_e: shape (n, n), exactly symmetric." in text

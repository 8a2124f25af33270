"""`numeric` on SymPy input alone, and the bugs that its checks must catch."""

import subprocess
import sys
from dataclasses import replace

import pytest
from sympy import Identity, Inverse, MatAdd, MatMul, MatrixSymbol, Symbol, Transpose, ZeroMatrix

from deriv.numeric.checking import crosscheck
from deriv.numeric.checking.harness import load
from deriv.numeric.module import Draft, assemble
from deriv.numeric.planning import forms, plans, solvers
from deriv.numeric.problem import DEFINITE, DIAGONAL, CheckFailed, Function, Model, Options

m, n = (Symbol(letter, integer=True, positive=True) for letter in "mn")
A, D, P = MatrixSymbol("A", m, n), MatrixSymbol("D", m, m), MatrixSymbol("P", n, n)
x, y, v, u = (
    MatrixSymbol("x", n, 1),
    MatrixSymbol("y", m, 1),
    MatrixSymbol("v", m, 1),
    MatrixSymbol("u", n, 1),
)

GAIN = MatMul(P, Transpose(A), Inverse(MatAdd(MatMul(A, P, Transpose(A)), D)))
NOISE = ((DEFINITE, P), (DEFINITE, D), (DIAGONAL, D))
ESTIMATE = Function("f", (P, A, D, y), {u: MatMul(GAIN, y)}, (u,), NOISE)
MODEL = Model(
    {x: ZeroMatrix(n, 1), v: ZeroMatrix(m, 1)}, {(x, x): P, (v, v): D}, (P, A, D, A * x + v), 0, x, NOISE
)


class Prover:
    def __init__(self, answer):
        self.answer, self.asked = answer, []

    def holds(self, kind, expr):
        return False

    def equal(self, lhs, rhs):
        self.asked.append((lhs, rhs))
        return self.answer


def build(function, **sizes):
    return assemble([Draft(function, Options(sizes))], Options(sizes))


def test_numeric_imports_neither_deriv_nor_the_library():
    code = "import sys, deriv.numeric.module; sys.exit('deriv.terms' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_form_is_changed_only_with_a_proof():
    doubting = Prover(False)
    assert "push-through" in build(replace(ESTIMATE, engine=Prover(True)), m=900, n=5).text
    assert "push-through" not in build(replace(ESTIMATE, engine=doubting), m=900, n=5).text
    assert doubting.asked
    assert "push-through" not in build(ESTIMATE, m=900, n=5).text


def test_a_wrong_form_in_a_branch_for_large_sizes_is_caught(monkeypatch):
    monkeypatch.setattr(forms, "add", lambda *terms: forms.algebra.add(*terms, *terms[1:]))
    with pytest.raises(CheckFailed, match="FAILED against 100 digits, well"):
        build(replace(ESTIMATE, engine=Prover(True)), m=900, n=5)


def test_a_forgotten_transpose_is_caught(monkeypatch):
    solve = solvers.solve
    monkeypatch.setattr(
        solvers, "solve", lambda node, factor, right, _, both: solve(node, factor, right, False, both)
    )
    with pytest.raises(CheckFailed, match="FAILED against lambdify"):
        build(Function("f", (P, x), {u: MatMul(Inverse(Transpose(P)), x) + MatMul(Inverse(P), x)}, (u,)))


def test_an_unstable_method_is_caught_only_by_the_ill_conditioned_check():
    solving = Function("f", (P, x), {u: MatMul(Inverse(P), x)}, (u,))
    draft = Draft(solving, Options())
    careful = assemble([draft], Options()).functions()["f"]
    unstable = "import numpy as np\ndef f(P, x):\n    return np.linalg.solve(P.T @ P, P.T @ x)\n"
    checks, _ = crosscheck.against_values([load(unstable)["f"]], careful, draft.cases)
    assert {check.kind: check.passed for check in checks} == {
        "literal": True,
        "precise": True,
        "ill-conditioned": False,
        "scaled": True,
    }


def test_a_form_that_cancels_is_caught_by_arguments_of_different_scales(monkeypatch):
    C = MatrixSymbol("C", n, n)
    posterior = Inverse(MatAdd(Inverse(P), MatMul(Transpose(A), Inverse(D), A)))
    function = Function("f", (P, A, D), {C: posterior}, (C,), NOISE, engine=Prover(True))
    assert "Woodbury" in build(function, m=5, n=900).text
    monkeypatch.setattr(plans, "_guard", lambda *_: None)
    with pytest.raises(
        CheckFailed, match=r"(?s)ok +against 100 digits, well.*FAILED against 100 digits, scaled"
    ):
        build(function, m=5, n=900)


def test_code_that_raises_or_writes_to_its_input_fails():
    draft = Draft(ESTIMATE, Options())
    text = assemble([draft], Options()).text
    writing = load(text.replace("    return u\n", "    y *= 1\n    return u\n"))["f"]
    checks, notes = crosscheck.against_values([writing], load(text)["f"], draft.cases)
    assert not any(check.passed for check in checks)
    assert "read-only" in notes[0]


@pytest.mark.parametrize(
    ("edit", "failing"), [("u", []), ("u + 0.3", ["no bias"]), ("0.6 * u", ["orthogonal"])]
)
def test_the_simulation_catches_a_bias_and_a_wrong_gain(edit, failing):
    draft = Draft(replace(ESTIMATE, model=MODEL), Options())
    text = assemble([draft], Options()).text.replace("    return u\n", f"    return {edit}\n")
    checks, _ = crosscheck.against_simulation(load(text)["f"], draft.formulas, draft.trial)
    failed = " ".join(check.title for check in checks if not check.passed)
    assert all(word in failed for word in failing) and bool(failed) == bool(failing)


def test_no_name_reaches_the_code_as_text(capsys):
    hostile = MatrixSymbol('x"""\nprint("ran")#', n, n)
    result = MatrixSymbol("__import__('os')", n, n)
    module = build(Function("f", (hostile,), {result: MatAdd(hostile, Identity(n))}, (result,)))
    assert module.functions()["f"]([[2]]) == 3
    assert "print(" not in module.text and "__import__" not in module.text
    assert capsys.readouterr().out == ""

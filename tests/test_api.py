import json
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from sympy import Dummy, Eq, Identity, Lt, MatrixSymbol, Predicate, Q, Symbol, symbols
from sympy.stats import Expectation, Normal

import deriv

n, m = symbols("n m", integer=True, positive=True)
A, B, P = (MatrixSymbol(name, n, n) for name in "ABP")
H, R = MatrixSymbol("H", m, n), MatrixSymbol("R", m, m)
x, b, z = MatrixSymbol("x", n, 1), MatrixSymbol("b", n, 1), MatrixSymbol("z", m, 1)
s, k, below = Symbol("s"), Symbol("k", integer=True), Symbol("t", negative=True)
DEFINITE = Q.positive_definite(P) & Q.positive_definite(R)
GAIN = P * H.T * (H * P * H.T + R).I
DECLARED = ["matrix P: n x n, positive definite", "vector x, b: n"]
EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"


@pytest.mark.parametrize(
    ("source", "assumptions", "verdict"),
    [
        ("(A B)^T = B^T A^T", None, "proved"),
        ("So $(A B)^T = A^T B^T$.", "matrix A, B: n x n", "refuted"),
        ("(A + B)^T\n  = A^T + B^T", None, "proved"),
        ("x^T P b = b^T P x", DECLARED, "proved"),
        (Eq(GAIN, (P.I + H.T * R.I * H).I * H.T * R.I), DEFINITE, "proved"),
        ((A * B, B * A), None, "refuted"),
        ((A * B, (B * A).T), [Q.symmetric(A), {B: "positive semidefinite"}], "proved"),
        (Symbol("t", positive=True) + 1 / Symbol("t", positive=True) + Symbol("u") ** 2 >= 0, None, "proved"),
        (Lt(below * s**2 + below, 0, evaluate=False), None, "proved"),
        (s**3 <= 0, Q.nonpositive(s), "proved"),
        (s**3 > 0, s > 0, "proved"),
        ((B * A * x, 0), Eq(A * x, 0, evaluate=False), "proved"),
        ((MatrixSymbol("A", Symbol("n"), Symbol("n")), A), None, "proved"),
        ((k + 1, k), None, "refuted"),
    ],
)
def test_check(source, assumptions, verdict):
    report = deriv.check(source, assumptions)
    assert [step.verdict for step in report.steps] == [verdict]
    assert (report.ok, report.proved, bool(report)) == (verdict == "proved",) * 3


@pytest.mark.parametrize(
    ("claim", "unused"),
    [(k**2 >= k, "that k is integer"), ((Expectation(Normal("X", 0, 1)), 0), "the distribution of X")],
)
def test_no_counterexample_goes_against_what_sympy_knows_of_a_symbol(claim, unused):
    (step,) = deriv.check(claim).steps
    assert (step.verdict, step.counterexample) == ("undecided", None)
    assert step.reason.endswith(unused)


def test_full_rank_must_say_which_side():
    tall = MatrixSymbol("T", n + m, n)
    for matrix, assumed in ((tall, Q.fullrank(tall)), (H, Predicate("full_column_rank")(H))):
        (step,) = deriv.check((A * (matrix.T * matrix).I * matrix.T * matrix, A), assumed).steps
        assert (step.verdict, step.conditions) == ("proved", ())
    with pytest.raises(deriv.InputError, match="full_column_rank"):
        deriv.check((H, H), Q.fullrank(H))


def test_a_report_that_proved_nothing_is_ok_but_not_true():
    report = deriv.check("Only words.\nNo $math$.")
    assert report.ok and not report


@pytest.mark.parametrize("kind", [str, Path])
def test_check_a_file(kind):
    report = deriv.check(kind(EXAMPLES / "slip.tex"))
    assert json.loads(report.render("json"))["summary"]["refuted"] == 1
    assert "makes this step true" in repr(report)


def test_a_counterexample_to_a_sympy_claim_is_one():
    (step,) = deriv.check((A * B, B * A)).steps
    first, second = (np.array(step.counterexample[name], dtype=int) for name in "AB")
    assert (first @ second != second @ first).any()


def test_prove():
    proof = deriv.prove(Eq(A * (B + P), A * B + A * P))
    assert r"\begin{document}" in proof.render() and r"\begin{document}" not in proof.render(fragment=True)
    assert "<math" in proof._repr_html_()
    with pytest.raises(deriv.DerivationError, match="it fails for A = "):
        deriv.prove("A B = B A", "matrix A, B: n x n")


def test_simplify():
    assert deriv.simplify((A + B).I * A + (A + B).I * B) == Identity(n)
    assert deriv.simplify(r"$P^{-1} P^T x + x$", DECLARED) == 2 * x


def test_solve():
    assert deriv.solve(Eq(P * x, b), x, Q.positive_definite(P)) == P.I * b
    assert deriv.solve(["P x = b"], ["x"], DECLARED) == {"x": P.I * b}
    with pytest.raises(deriv.DerivationError):
        deriv.solve((0 * x + b, 2 * b), x)


def test_minimize():
    best = deriv.minimize((z - H * x).T * R.I * (z - H * x) + x.T * P.I * x, x, DEFINITE)
    assert deriv.check((best.solution, GAIN * z), DEFINITE)
    assert deriv.check((best.value, z.T * (H * P * H.T + R).I * z), DEFINITE)
    assert "align" in best.proof.render()


def test_minimize_under_a_constraint_in_latex():
    best = deriv.minimize("x^T x", "x", DECLARED, subject_to="b^T x = 1")
    assert deriv.check((b.T * best.solution, 1))


@pytest.mark.parametrize(
    "call",
    [
        lambda: deriv.emit(P.I * b, [P, b], Q.positive_definite(P)),
        lambda: deriv.emit("P^{-1} b", ["P", "b"], DECLARED),
        lambda: deriv.emit("y = P^{-1} b", ["P", "b"], DECLARED, name="fit").fit,
        lambda: deriv.emit("% deriv: let y = P^{-1} b\n% deriv: emit fit(P, b) -> y", None, DECLARED),
    ],
)
def test_emit(call):
    assert call()([[2, 0], [0, 4]], [1, 2]) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: deriv.check("missing.tex"), "cannot read"),
        (lambda: deriv.check("A = B", Q.symmetric(A)), "as declarations"),
        (lambda: deriv.check((A, B), "matrix A: n x n"), "as Q predicates"),
        (lambda: deriv.check(Eq(A, A)), r"\(lhs, rhs\)"),
        (lambda: deriv.check((A, H)), "one side is n x n"),
        (lambda: deriv.check(A * B, B * A), "give the pair"),
        (lambda: deriv.check("\beta + a = a"), "raw string"),
        (lambda: deriv.prove("woodbery"), "did you mean `woodbury`"),
        (lambda: deriv.emit(A.I * b, Q.invertible(A)), "assumptions="),
        (lambda: deriv.check(None), "SymPy expression"),
        (lambda: deriv.check("A = B", "matrx A: n x n"), "<assumptions>:1: .*`matrix`"),
        (lambda: deriv.solve(Eq(A * x, b), A * x), "a symbol"),
        (lambda: deriv.solve("A x = b", x), "everything as LaTeX"),
        (lambda: deriv.minimize(A * x, x), "a cost is a scalar"),
        (lambda: deriv.minimize(s**2, s, subject_to=s >= 1), "no equation"),
        (lambda: deriv.check((s * Symbol("U", commutative=False), s)), "make it a MatrixSymbol"),
        (lambda: deriv.check((Dummy("d"), Dummy("d"))), "two different symbols"),
        (lambda: deriv.check((A, B), Q.nonzero(A)), "for scalars"),
        (lambda: deriv.check((A[-1, 0], s)), "counted from 0"),
        (lambda: deriv.emit(A * b, [A, 2 * b]), "each argument is a symbol"),
        (lambda: deriv.emit(A * b, [A, b, b]), "must differ"),
        (lambda: deriv.emit({}, [A]), "no expression"),
        (lambda: deriv.emit(A * b, [A, b], sizes={n: "large"}), "positive numbers"),
        (lambda: deriv.emit(A * b, [A, b], sizes={n: 0}), "positive numbers"),
    ],
)
def test_a_bad_call_names_its_cause(call, cause):
    with pytest.raises(deriv.InputError, match=cause):
        call()


def test_no_module_hides_a_public_function():
    package = Path(deriv.__file__).parent
    assert not {path.stem for path in package.iterdir()} & set(deriv.__all__)
    assert all(callable(getattr(deriv, name)) for name in deriv.__all__)


def test_a_float_is_a_rounded_value():
    assert deriv.check((s * 0.1 + s * 0.2, s * 0.3)).ok
    assert not deriv.check((s * 0.1 + s * 0.2, s * 0.4)).ok


def test_the_example_notebook_runs_on_a_real_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))  # so that the kernel is this environment's
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [output["data"]["text/html"] for output in outputs if "text/html" in output.get("data", {})]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert 'class="step refuted"' in pages[0]
    assert all("<math" in page for page in pages) and len(pages) >= 3
    assert outputs[-1]["data"]["text/plain"] == "array([1., 2.])"

"""What the walk hands on: positions, counterexamples, entries, and the errors of declarations."""

import pytest

from deriv.errors import InputError
from deriv.page.entries import Checked, Emit, Task
from deriv.page.walk import walk
from deriv.printing.latex import latex
from deriv.reading.files import read_text


def page_of(*lines):
    return walk(read_text("\n".join(lines), "notes.tex", "tex"))


def test_a_step_points_at_its_sign_and_quotes_its_sides():
    [step] = page_of("", r"So $\left(A B\right)^\top  = A^\top B^\top$.").steps
    assert (step.line, step.column, step.lhs, step.rhs) == (2, 28, r"\left(A B\right)^\top", r"A^\top B^\top")
    assert step.reason == "the transpose of a product reverses its order"


def test_counterexample_and_suggestion_use_the_authors_macros():
    [step] = page_of(
        r"\newcommand{\m}[1]{\mathbf{#1}} \newcommand{\T}{^{\mathsf{T}}}",
        r"% deriv: matrix \m{A}, \m{B}: n x n",
        r"$(\m{A} + \m{B})\T = \m{A}\T + \m{B}$",
    ).steps
    assert set(step.counterexample) == {r"\m{A}", r"\m{B}"}
    assert step.suggestion == r"\m{A}\T + \m{B}\T"


def test_an_inverse_that_the_declarations_guarantee_is_no_condition():
    [step] = page_of(
        "% deriv: matrix P, R: n x n, positive definite", "$(P + R)^{-1} P = I - (P + R)^{-1} R$"
    ).steps
    assert (step.verdict, step.conditions) == ("proved", ())


def test_a_lemma_names_every_step_of_the_next_chain():
    page = page_of("% deriv: matrix A: n x n", "% deriv: lemma twice", "$A + A = 2 A = A 2$ $A I = A$")
    assert [entry.lemma for entry in page.entries if isinstance(entry, Checked)] == ["twice", "twice", None]


def test_emit_takes_formulas_that_were_never_declared():
    page = page_of(r"$\hat{x} = (A^T A)^{-1} A^T y$", r"% deriv: emit least_squares(A, y) -> \hat{x}")
    [entry] = [entry for entry in page.entries if isinstance(entry, Emit)]
    assert (entry.name, latex(entry.results[0].args[0])) == ("least_squares", "(A^T A)^{-1} A^T y")
    assert entry.arguments[0].shape[0] == entry.arguments[1].shape[0]


def test_a_task_without_an_answer_says_why():
    page = page_of("% deriv: vector b, x: n", "% deriv: minimize b^T x over x")
    [task] = [entry for entry in page.entries if isinstance(entry, Task)]
    assert task.outcome is None
    assert (task.step.verdict, task.step.reason) == ("undecided", task.problem)


def test_the_style_follows_the_author():
    style = page_of(r"$\mathbb{E}\{x x^\top\} = \mathrm{Tr}(A^\top)$").style
    assert (style.transpose, style.expectation, style.brackets[0]) == (r"^\top", r"\mathbb{E}", r"\{")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("matrx A: n x n", "the nearest is `matrix`"),
        ("matrix A: n x n, symetric", "the nearest is `symmetric`"),
        ("scalar a: postive", "the nearest is `positive`"),
        ("random vector z: n, covarience P", "the nearest is `covariance`"),
        ("matrix A: n", "two sizes"),
        ("matrix A: m x n, symmetric", "only a square matrix"),
        ("matrix A: 0 x n", "not a size"),
        ("matrix A: 1000000 x n", "limit"),
        ("matrix A n x n", "not one symbol"),
        ("vector v: n, mean 0", "only a `random vector`"),
        ("let M = H H", "cannot multiply"),
        ("random vector z: n, mean 0 covariance P", "a comma must follow the mean"),
        ("let M", "`let symbol = formula`"),
        ("assume H", "relation"),
        ("uncorrelated x, H", "`H` is not random"),
        ("solve H x = 0", "needs `for`"),
        ("minimize H over H", "a cost is a scalar"),
        ("emit f(H) -> K", "`K` is not defined"),
        ("emit f(H)", "-> results"),
    ],
)
def test_a_bad_declaration_names_its_line_and_cause(line, message):
    with pytest.raises(InputError) as raised:
        page_of("% deriv: matrix H: m x n", "% deriv: random vector x: n", f"% deriv: {line}")
    assert str(raised.value).startswith("notes.tex:3: ")
    assert message in str(raised.value)


def test_a_step_that_returns_to_the_right_value_points_back_at_the_slip():
    slip, after = page_of("% deriv: matrix A, B: n x n", "$(A + B) A = A A - B A = A^2 + B A$").steps
    assert slip.suggestion == "A A + B A"
    assert (after.verdict, after.suggestion) == ("refuted", None)
    assert "step before" in after.reason

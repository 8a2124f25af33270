"""The shapes that undeclared symbols get, as `deriv declare` prints them."""

import pytest

from deriv.page.inferred import declarations
from deriv.page.walk import walk
from deriv.reading.files import read_text


def inferred(text):
    return declarations(read_text(text, kind="tex"))


@pytest.mark.parametrize(
    ("formula", "lines"),
    [
        ("y = A x", ["vector y: n", "matrix A: n x m", "vector x: m"]),
        (r"q = \alpha x^T A x", [r"scalar q, \alpha", "vector x: n", "matrix A: n x n"]),
        ("S = H P H^T + R", ["matrix S, R: n x n", "matrix H: n x m", "matrix P: m x m"]),
        (r"k = \frac{p}{p + r}", ["scalar k, p, r"]),
        (
            r"M = \begin{bmatrix} A^{-1} & B \\ 0 & C^{-1} \end{bmatrix}",
            ["matrix M: n+m x n+m", "matrix A: n x n", "matrix B: n x m", "matrix C: m x m"],
        ),
    ],
)
def test_most_general_shapes(formula, lines):
    assert [line.replace("m+n", "n+m") for line in inferred(f"${formula}$")] == lines


def test_sizes_take_the_letters_of_the_page():
    assert "matrix X: N x p" in inferred(r"Let $X \in \mathbb{R}^{N \times p}$ and $y = X b$.")


def test_one_misfit_leaves_the_other_shapes_alone():
    lines = inferred(
        r"$\mathbf{y} = \mathbf{A} \mathbf{x}$ and $c = \mathbf{x}^T \mathbf{x} + \mathbf{x} \mathbf{x}$"
    )
    assert r"matrix \mathbf{A}: n x m" in lines


def test_what_is_printed_can_be_pasted_in():
    page = r"""Let $x \sim N(\mu, P)$ and $z = H x + v$.
    \[ \mathrm{Cov}(z) = E[(z - \bar{z})(z - \bar{z})^T] = H P H^T + \mathrm{Cov}(v) \]"""
    before = [step.verdict for step in walk(read_text(page, kind="tex")).steps]
    pasted = "".join(f"% deriv: {line}\n" for line in inferred(page))
    after = [step.verdict for step in walk(read_text(pasted + page, kind="tex")).steps]
    assert (before[-1], after[-1]) == ("conditional", "proved")
    assert "uncorrelated x, v" in pasted

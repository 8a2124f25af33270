"""The grammar of `deriv:` lines."""

import pytest

from deriv.notation.declarations import BadDeclaration, declared_name, directive
from deriv.reading.files import read_text
from deriv.terms.sizes import Index
from deriv.terms.tree import Range


def parsed(line):
    [item] = read_text(f"% deriv: {line}\n", kind="tex").items
    return directive(item)


def listed(items):
    return [str(declared_name(words)) for words in items]


@pytest.mark.parametrize("start", ["complex random", "Random Complex"])
def test_complex_and_random_come_in_either_order(start):
    found = parsed(start + r" vector x: n, mean \mu, covariance C")
    assert (found.keyword, found.complex, found.random) == ("vector", True, True)


def test_complex_matrices_have_properties_of_their_own():
    assert parsed("complex matrix A: n x n, Hermitian, unitary").properties == ["hermitian", "unitary"]


def test_a_size_may_be_a_product():
    assert [str(size) for size in parsed("matrix J: mn x 2n + 1").sizes] == [r"m \cdot n", "n+n+1"]


def test_sizes_and_goals():
    assert listed(parsed("size K, N_x").subjects) == ["K", "N_{x}"]
    assert [parsed(line).name for line in ("goal", "goal the gain")] == ["", "the gain"]


@pytest.mark.parametrize("loop", ["k = 0..N-1", "k=0...N-1", r"k = 0, \dots, N-1", "k = 0:N-1"])
def test_a_recursion(loop):
    found = parsed(r"emit f(x_{0|0}, z_k) -> x_{k|N}, \ell for " + loop)
    assert found.loop == Range("k", Index("", 0), Index("N", -1))
    assert listed(found.results) == ["x_{k|N}", r"\ell"]


def test_what_happens_when_an_argument_is_missing():
    found = parsed("emit f(z_k) -> x_k for k = 1..N, if z_k is missing: x_k = y_k, P_k = Q_k")
    assert (listed([found.missing]), len(found.constraints), found.loop.last) == (["z_{k}"], 2, Index("N"))


@pytest.mark.parametrize(
    "line",
    ["size 3", "size n+m", "complex let a = b", "emit f(x) -> y for k", "emit f(x) -> y for k = 1..k"],
)
def test_refused(line):
    with pytest.raises(BadDeclaration):
        parsed(line)

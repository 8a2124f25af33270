"""How emitted functions behave in a user's hands."""

import filterpy.kalman
import numpy as np
import pytest
import scipy.sparse
import statsmodels.api
from numpy.linalg import LinAlgError, inv, solve
from numpy.testing import assert_allclose, assert_array_equal

from deriv.errors import InputError

FIT = ("matrix X: m x n, full column rank; vector y: m", "b = (X^T X)^{-1} X^T y", "emit fit(X, y) -> b")
FACTORS = (
    "matrix D: n x n, diagonal, positive definite; matrix W: n x k; vector y: n",
    "u = (D + W W^T)^{-1} y",
    "emit f(D, W, y) -> u",
)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def definite(rng, order):
    a = rng.standard_normal((order, 2 * order))
    return a @ a.T / order


@pytest.mark.parametrize(("n", "m"), [(1, 1), (4, 2), (3, 9), (150, 120)])
def test_kalman_updates_agree_with_filterpy(function, rng, n, m):
    x, z, H = rng.standard_normal(n), rng.standard_normal(m), rng.standard_normal((m, n))
    P, R, F = definite(rng, n), definite(rng, m), rng.standard_normal((n, n))
    expected = filterpy.kalman.update(x, P, z, R, H)
    for name in ("kalman", "information"):
        for got, want in zip(function(name)(x, P, H, R, z), expected, strict=True):
            assert_allclose(got, want, rtol=1e-7, atol=1e-10)
    assert_allclose(function("joseph")(P, H, R), expected[1], atol=1e-10)
    for got, want in zip(function("predict")(x, P, F, P), filterpy.kalman.predict(x, P, F, P), strict=True):
        assert_allclose(got, want, atol=1e-10)


@pytest.mark.parametrize("numpy_only", [False, True])
def test_generalised_least_squares_agrees_with_statsmodels(function, rng, numpy_only):
    A, S, y = rng.standard_normal((80, 5)), definite(rng, 80), rng.standard_normal(80)
    fitted = statsmodels.api.GLS(y, A, sigma=S).fit()
    x_hat, C = function("blue", numpy_only=numpy_only)(A, S, y)
    assert_allclose(x_hat, fitted.params, rtol=1e-9)
    assert_allclose(C, fitted.normalized_cov_params, rtol=1e-8)


@pytest.mark.parametrize("numpy_only", [False, True])
def test_an_ill_conditioned_fit_keeps_its_digits(function, numpy_only):
    X, truth = np.vander(np.linspace(0, 1, 50), 11), np.arange(1.0, 12.0)
    assert abs(inv(X.T @ X) @ X.T @ (X @ truth) - truth).max() > 0.01
    assert_allclose(function(*FIT, numpy_only=numpy_only)(X, X @ truth), truth, atol=1e-6)


def test_the_joseph_form_keeps_its_accuracy(function, rng):
    P, H, noise = definite(rng, 4), np.eye(2, 4), 1e-14
    exact = noise * solve(P[:2, :2], P[:2])  # the measured rows, but for terms in the square of the noise
    for sizes in ({}, {"n": 900, "m": 3}):
        assert_allclose(
            function("joseph", **sizes)(P, H, noise * np.eye(2))[:2], exact, rtol=1e-9, atol=1e-26
        )


def test_woodbury_gives_way_where_it_would_lose_digits(function, rng):
    d, W, y = np.ones(60), rng.standard_normal((60, 3)), rng.standard_normal(60)
    d[0] = 1e-14
    assert_allclose(function(*FACTORS)(d, W, y), solve(np.diag(d) + W @ W.T, y), rtol=1e-9)


@pytest.mark.parametrize("n", [5, 90])
def test_a_vague_prior_leaves_the_variance_of_the_sensor(function, n):
    _, C = function("information")(np.zeros(n), 1e12 * np.eye(n), np.eye(2, n), 1e-6 * np.eye(2), [1, 2])
    assert_allclose(C.diagonal()[:3], [1e-6, 1e-6, 1e12], rtol=1e-12)


@pytest.mark.parametrize("numpy_only", [False, True])
@pytest.mark.parametrize("shape", [(40, 10), (10, 40)])
def test_a_weak_penalty_does_not_square_the_condition_number(function, numpy_only, shape):
    X = np.vander(np.linspace(0, 1, 40), 10)
    X, penalty = X if shape == X.shape else X.T, 1e-13
    U, s, Vt = np.linalg.svd(X, full_matrices=False)
    y = np.cos(np.linspace(0, 5, len(X)))
    want = Vt.T @ (s / (s * s + penalty) * (U.T @ y))
    got = function("ridge", numpy_only=numpy_only)(X, y, penalty)
    assert abs(got - want).max() < 1e-7 * abs(want).max()


def test_a_penalty_on_differences_is_as_accurate(function):
    lines = ("matrix X: m x n, full column rank; matrix D: p x n; vector y: m; scalar s: positive",)
    smooth = function(*lines, "b = (s D^T D + X^T X)^{-1} X^T y", "emit f(X, D, y, s) -> b")
    X, D, y = np.vander(np.linspace(0, 1, 40), 10), np.diff(np.eye(10), axis=0), np.cos(np.arange(40) / 8)
    want = np.linalg.lstsq(np.vstack([X, 1e-7 * D]), np.r_[y, np.zeros(9)], rcond=None)[0]
    assert abs(smooth(X, D, y, 1e-14) - want).max() < 1e-7 * abs(want).max()


def test_a_size_only_tunes(function, rng):
    tuned = function(*FACTORS, n=2000, k=5)
    for n, k in [(1, 1), (2, 50), (90, 4)]:
        D, W, y = np.diag(rng.uniform(1, 2, n)), rng.standard_normal((n, k)), rng.standard_normal(n)
        assert_allclose(tuned(D, W, y), solve(D + W @ W.T, y), rtol=1e-9)


def test_columns_and_scalars_are_accepted_where_they_are_unambiguous(function):
    x, P = function("kalman")([[0], [0]], np.eye(2), [[1, 0]], 3.0, 8)
    assert_allclose(x, [2, 0])
    assert_allclose(P, np.diag([0.75, 1]))
    with pytest.raises(ValueError, match="H must have shape"):
        function("kalman")([0, 0], np.eye(2), [[1], [0]], 3.0, 8)


def test_lists_and_integers_are_accepted(function):
    assert_allclose(function(*FIT)([[1, 0], [1, 1], [1, 2]], np.array([1, 3, 5])), [1, 2])
    assert_allclose(function("ridge")(np.array([[200]], np.uint8), [200], 10_000), [0.8])
    assert type(function("likelihood")([[1]], 1, [0], [0])) is float


@pytest.mark.parametrize("order", [3, 130])
@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, lambda a: a.repeat(2, 1)[:, ::2]]
)
def test_inputs_stay_unchanged_and_symmetric_results_are_exact(function, rng, order, layout):
    nearly = definite(rng, order) + 1e-15 * rng.standard_normal((order, order))
    inputs = [layout(a) for a in (nearly, rng.standard_normal((order, order)), definite(rng, order))]
    before = [a.copy() for a in inputs]
    for result in (function("short_update")(*inputs)[1], function("joseph")(*inputs)):
        assert_array_equal(result, result.T)
        P, H, R = before
        assert_allclose(result, P - P @ H.T @ solve(H @ P @ H.T + R, H @ P), atol=1e-10)
    for now, then in zip(inputs, before, strict=True):
        assert_array_equal(now, then)


def test_a_result_that_is_not_symmetric_is_left_so(function, rng):
    P, H, R, K = definite(rng, 3), rng.standard_normal((2, 3)), np.eye(2), rng.standard_normal((3, 2))
    assert_allclose(function("any_gain")(P, H, R, K)[1], P - K @ H @ P)


def test_results_share_no_memory(function):
    A, b = np.ones((2, 3)), np.ones(2)
    B, c, C, _ = function("aliases")(A, b)
    assert not any(np.shares_memory(*pair) for pair in [(B, A), (C, A), (B, C), (c, b)])


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (np.ones((3, 2)), np.ones(4), r"y must have shape \(3,\) to fit X, not \(4,\)"),
        (np.ones((3, 2)), np.ones((3, 2)), "y must have shape"),
        (np.ones(3), np.ones(3), "X must have shape"),
        (2.0, [1, 2], "y must have shape"),
        ([], [], "X must be an array with entries"),
        ([[1, 2], [3]], [1, 2], "X must be made of real numbers"),
        (np.eye(2), [1j, 2], "y must be made of real numbers"),
        (np.eye(2), np.ma.array([1, 2], mask=[0, 1]), "y must .* entries are masked"),
        ([np.ma.array([1, 0], mask=[0, 1]), [0, 1]], [1, 2], "X must .* entries are masked"),
        ([[1, 0], [0, np.nan]], [1, 2], "X holds a NaN"),
        (np.eye(2), None, "y must be made of real numbers"),
        ([[1, 2], [2, 4], [3, 6]], [1, 2, 3], "X does not have full column rank"),
        ([[1, 2, 3]], [1], "X does not have full column rank"),
    ],
)
def test_a_bad_argument_is_named(function, X, y, message):
    with pytest.raises(ValueError, match=message):
        function(*FIT)(X, y)


@pytest.mark.parametrize("numpy_only", [False, True])
def test_a_singular_or_indefinite_matrix_is_named(function, numpy_only):
    with pytest.raises(LinAlgError, match="S is singular or not positive definite"):
        function("blue", numpy_only=numpy_only)(np.eye(2), [[1, 2], [2, 1]], [1, 1])
    with pytest.raises(LinAlgError, match="A is singular"):
        singular = np.arange(1, 10).reshape(3, 3) / 10
        function("general", numpy_only=numpy_only)(singular, np.eye(3), [1, 0, 0], [1, 0, 0])
    with pytest.raises(LinAlgError, match="L is singular"):
        function("triangles", numpy_only=numpy_only)([[1, 0], [1, 0]], np.eye(2), np.eye(2))


def test_a_failing_sum_or_scalar_is_named(function):
    with pytest.raises(LinAlgError, match=r"S = H P H\^T \+ R is singular or not"):
        function("joseph")(np.eye(2), np.eye(2), -3 * np.eye(2))
    with pytest.raises(LinAlgError, match="D is not positive definite"):
        function(*FACTORS)(-np.ones(50), np.ones((50, 1)), np.ones(50))
    with pytest.raises(LinAlgError, match="lam must be positive"):
        function("ridge")(np.eye(2), [1, 1], 0)


def test_sparse_input_stays_sparse(function, rng):
    order = 100_000  # as a dense matrix, 80 GB
    A = scipy.sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(order, order))
    b = rng.standard_normal(order)
    x, _ = function("mesh")(A, np.ones(order), b, np.ones((order, 1)))
    assert_allclose(A @ x + x, b, atol=1e-12)
    with pytest.raises(ValueError, match="b must have shape"):
        function("mesh")(A, np.ones(order), b[:5], np.ones((order, 1)))


def test_a_sum_takes_sequences_of_unequal_experiments(function, rng):
    As, ys = [rng.standard_normal((m, 3)) for m in (1, 5, 2)], [rng.standard_normal(m) for m in (1, 5, 2)]
    Ss = [np.eye(len(y)) for y in ys]
    batch = np.linalg.lstsq(np.vstack(As), np.concatenate(ys), rcond=None)[0]
    assert_allclose(function("experiments")(iter(As), Ss, ys)[0], batch)
    with pytest.raises(ValueError, match="y_seq must have 3 items, not 2"):
        function("experiments")(As, Ss, ys[:2])
    with pytest.raises(ValueError, match="y_i must have shape"):
        function("experiments")(As, Ss, ys[::-1])
    with pytest.raises(LinAlgError, match="T = "):
        function("experiments")(As[:1], Ss[:1], ys[:1])


def test_a_defined_argument_is_an_input(function):
    lines = ("matrix A: m x n; vector b: n", "S = A^T A + I", "x = S^{-1} b", "emit f(S, b) -> x")
    assert_allclose(function(*lines)([[2, 0], [0, 4]], [2, 2]), [1, 0.5])
    with pytest.raises(LinAlgError, match="S is singular or not positive definite"):
        function(*lines)([[2, 0], [0, -4]], [2, 2])


def test_an_assignment_takes_the_old_value(function):
    assert_allclose(
        function("matrix P, F: n x n; let P = F P F^T", "emit f(P, F) -> P")([[3]], [[2]]), [[12]]
    )


def test_counts_and_exponents_are_arguments(function):
    powers = ("matrix F: n x n; scalar k", "G = F^k", "emit f(F, k) -> G")
    assert_allclose(function(*powers)([[2]], 5), [[32]])
    with pytest.raises(ValueError, match="k must be a whole number"):
        function(*powers)([[2]], 0.5)
    assert_allclose(
        function("matrix F: n x n", r"G = \sum_{i=0}^{N} F^i", "emit f(F, N) -> G")([[2]], 3), [[15]]
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["x = A b", "emit f(A) -> x"], "notes.tex:4: the results depend on b, which is not an argument"),
        (["x = A b", "emit lambda(A, b) -> x"], "`lambda` cannot be the name"),
        (["x = A b", "emit f(A, b) -> x", "emit f(b, A) -> x"], "notes.tex:5: an earlier `emit` line"),
        (["x = A b", "emit f(x) -> x"], "both an argument and a result"),
        (["x = A b"], "there is no `emit` line"),
        (["M = (A A^T)^{-1}", "emit f(A) -> M"], "no values were found"),
    ],
)
def test_a_line_that_cannot_be_emitted_says_why(emit, lines, message):
    with pytest.raises(InputError, match=message):
        emit("matrix A: 3 x 2; vector b: 2", *lines)


@pytest.mark.parametrize("step", ["# + #", "\\frac{1}{4} # # + A"])
def test_deeply_nested_definitions_are_not_written_out(function, step):
    lets = [f"let B_{{{i + 1}}} = " + step.replace("#", f"B_{{{i}}}") for i in range(1, 25)]
    want = 0.5
    for _ in lets:
        want = 2 * want if step == "# + #" else want * want / 4 + 0.5
    nested = function("; ".join(["matrix A: n x n", "let B_1 = A", *lets]), "emit f(A) -> B_{25}")
    assert_allclose(nested([[0.5]]), [[want]])


def test_a_number_beyond_floating_point_is_refused(emit):
    with pytest.raises(InputError, match="beyond the range of floating point"):
        emit("scalar a", "r = a (((9^{60})^{60})^{60})^{60}", "emit f(a) -> r")

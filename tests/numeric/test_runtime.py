"""The helpers of emitted modules, at the sizes and on the bad input that the cross-checks do not reach."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose

from deriv.numeric.checking.harness import load
from deriv.numeric.writing.source import module_text

NAMES = "_cholesky, _solve_lower, _solve_upper, _lu, _lu_solve, _lu_logdet, _QR"
NAMES += ", _toeplitz_solver, _symmetric_product"
WITH_SCIPY = "_add_product, _add_gram, _sparse_solver, _sparse_lu, _sparse_logdet"
LAYOUTS = [np.ascontiguousarray, np.asfortranarray]


def helpers(names, numpy_only):
    return type("Helpers", (), load(module_text([f"wanted = lambda: ({names})"], "Helpers.", numpy_only)))


@pytest.fixture(scope="module", params=[False, True], ids=["scipy", "numpy"])
def run(request):
    return helpers(NAMES, request.param)


@pytest.fixture(scope="module")
def scipy_only():
    return helpers(WITH_SCIPY, False)


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("transposed", [False, True])
def test_large_triangular_solves(run, rng, layout, transposed):
    lower, b = np.tril(rng.standard_normal((101, 101))) + 20 * np.eye(101), rng.standard_normal((101, 3))
    for solve, a in ((run._solve_lower, lower), (run._solve_upper, lower.T)):
        for right in (b, np.asfortranarray(b), b[:, 1]):
            assert_allclose(
                (a.T if transposed else a) @ solve(layout(a), right, transposed), right, atol=1e-12
            )


def test_a_singular_matrix_that_rounding_hides_is_refused(run, rng):
    for _ in range(200):
        thin = rng.integers(-9, 10, (3, 2)).astype(float)
        with pytest.raises(LinAlgError, match="S is singular"):
            run._cholesky(thin @ thin.T, "S")
        with pytest.raises(LinAlgError, match="X does not have full column rank"):
            run._QR(rng.standard_normal((6, 2)) @ thin.T, "X")


def test_mixed_units_are_not_taken_for_singularity(run):
    scales = np.array([1e-12, 1e12])
    a = np.array([[2.0, 1], [1, 2]])
    assert run._cholesky(a * np.outer(scales, scales), "S").shape == (2, 2)
    assert_allclose(run._lu_solve(run._lu(a * scales[:, None], "A"), 3 * scales), [1, 1])
    assert run._QR(a * scales, "X").lower.shape == (2, 2)


def test_determinants_have_their_sign(run, scipy_only, rng):
    for a in rng.standard_normal((10, 5, 5)):
        assert_allclose(run._lu_logdet(run._lu(a, "A")), np.linalg.slogdet(a))
        assert_allclose(scipy_only._sparse_logdet(scipy_only._sparse_lu(a, "A")), np.linalg.slogdet(a))


@pytest.mark.parametrize("order", [5, 300])
def test_toeplitz_systems(run, rng, order):
    lags, b = np.arange(order), rng.standard_normal((order, 2))
    for column in (0.8**lags, np.cos(0.3 * lags) + 0.1 * (lags == 0)):  # decaying, and a tone in noise
        for right in (b, b[:, 0]):
            assert_allclose(
                scipy.linalg.toeplitz(column) @ run._toeplitz_solver(column, "T")(right), right, atol=1e-9
            )
    with pytest.raises(LinAlgError, match="T is singular or not positive definite"):
        run._toeplitz_solver(1.0 * (lags == 0) + 0.9 * (lags == 1), "T")(b)


def test_fused_and_halved_products(run, scipy_only, rng):
    x, y, a = (
        rng.standard_normal((130, 110)),
        rng.standard_normal((110, 130)),
        rng.standard_normal((130, 130)),
    )
    middle = y @ y.T
    assert_allclose(run._symmetric_product(x, middle @ x.T), x @ middle @ x.T, atol=1e-9)
    for first in LAYOUTS:
        for second in LAYOUTS:
            assert_allclose(
                scipy_only._add_product(first(a), -2, second(x), first(y)), a - 2 * x @ y, atol=1e-11
            )
            assert_allclose(
                scipy_only._add_gram(first(a + a.T), 3, second(y)), a + a.T + 3 * y.T @ y, atol=1e-11
            )


def test_sparse_systems(scipy_only, rng):
    def banded(diagonal):
        return scipy.sparse.csr_array(
            scipy.sparse.diags([-1.0, diagonal, -1.0], [-1, 0, 1], shape=(200, 200))
        )

    b = rng.standard_normal(200)
    for right in (b, b[:, None], 0 * b):
        assert_allclose(banded(2.0) @ scipy_only._sparse_solver(banded(2.0), "A")(right), right, atol=1e-10)
    with pytest.raises(LinAlgError, match="A is not positive definite"):
        scipy_only._sparse_solver(banded(1.3), "A")(b)


@pytest.mark.parametrize(("penalty", "unit"), [(1e30, 1), (3, 1e200), (3, 1e-200)])
def test_sparse_solvers_do_not_depend_on_scale(scipy_only, penalty, unit):
    dense = 3 * np.eye(50) - np.eye(50, k=1) - np.eye(50, k=-1)
    dense[0, 0] = penalty
    a, x = scipy.sparse.csr_array(dense), unit * np.linspace(1, 2, 50)
    assert_allclose(scipy_only._sparse_solver(a, "A")(a @ x), x, rtol=1e-12)
    assert_allclose(scipy_only._sparse_solver(a, "A")((a @ x)[:, None])[:, 0], x, rtol=1e-12)
    assert_allclose(scipy_only._sparse_lu(a, "A").solve(a @ x), x, rtol=1e-12)


def test_a_sparse_matrix_that_is_singular_but_for_rounding_is_refused(scipy_only, rng):
    edges = np.diff(np.eye(60), axis=0) * rng.uniform(0.1, 1, (59, 1))
    for definite in (False, True):
        with pytest.raises(LinAlgError, match="A is singular"):
            scipy_only._sparse_lu(scipy.sparse.csr_array(edges.T @ edges), "A", definite)

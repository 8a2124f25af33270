import pytest

from deriv.numeric.names import Names, spell


@pytest.mark.parametrize(
    ("latex", "name"),
    [
        (r"\hat{x}", "x_hat"),
        (r"\hat{\mathbf{x}}_{k}", "x_hat_k"),
        (r"\bar\sigma_{X}", "sigma_bar_X"),
        (r"P_{k|k-1}", "P_k_given_k_minus_1"),
        (r"P^{+}", "P_plus"),
        (r"w_{\mathrm{new}}", "w_new"),
        (r"\lambda", "lam"),
        ("Σ", "Sigma"),
        ("l", "ell"),
        ("2x", "v2x"),
        ("()", "value"),
    ],
)
def test_spelling(latex, name):
    assert spell(latex) == name


def test_names_avoid_each_other_and_what_the_module_uses():
    names = Names()
    assert [names.fresh(wanted) for wanted in ("x", "x", "np", "in", "np")] == [
        "x",
        "x_2",
        "np_",
        "in_",
        "np_2",
    ]

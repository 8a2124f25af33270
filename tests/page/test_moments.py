from deriv.page.readings.reader import _as_covariances
from deriv.terms.build import call, mul, symbol, transpose, zero
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, dim


def test_only_an_equation_for_a_second_moment_becomes_a_covariance():
    n = dim("n")
    x = symbol("x", (n, ONE), random=True)
    second = call("expect", mul(x, transpose(x)))
    centred = Fact("=", (call("expect", x), zero((n, ONE))))
    definite, valued = Fact("positive definite", (second,)), Fact("=", (second, symbol("C", (n, n))))
    restated = _as_covariances([centred, definite, valued])
    assert restated == [centred, definite, Fact("=", (call("var", x), valued.terms[1]))]

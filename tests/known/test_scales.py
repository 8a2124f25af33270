import pytest

from deriv.known.scales import Scales

SLIPS = [
    ([r"w = C^{-1} s", r"q = s^T w", r"r = \sqrt{q}", r"r^2 = s^T C s"], r"r^2 = s^T C^{-1} s"),
    ([r"G = A + B C", r"G = A - A (A + B C) A"], r"G = A - A (A + B C)^{-1} A"),
]
SOUND = [
    [r"W = L^{-1} Z", r"S = Z Z^T", r"S = L L^T"],
    [r"w = C^{-1} s", r"v = s^T C s"],  # nothing else gives v a unit
    [r"P = Q^{-1}", r"Q^T Q = I"],
]


@pytest.mark.parametrize(("formulas", "mended"), SLIPS)
def test_a_lost_inverse_is_mended(objection, formulas, mended):
    assert "units" in objection(Scales, formulas, mended=mended).grounds
    assert objection(Scales, [*formulas[:-1], mended]) is None


@pytest.mark.parametrize("formulas", SOUND)
def test_free_units_raise_nothing(objection, formulas):
    assert objection(Scales, formulas) is None


def test_of_two_formulas_that_disagree_only_the_later_is_blamed(relations):
    scales = Scales(relations([r"K (H P H^T + R) = P H^T", r"K = P H^T (H P H^T + R)"], ""))
    assert [scales.objection(at) is not None for at in range(2)] == [False, True]

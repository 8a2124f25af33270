import pytest

from deriv.known.named import NamedResults

GAIN = r"G = M C^T (C M C^T + V)^{-1}"
SLIPS = [
    ("ordinary least squares", [r"w = (A^T A) A^T t"], r"w = (A^T A)^{-1} A^T t"),
    ("", [r"w = (A^T A)^{-1} A t"], r"w = (A^T A)^{-1} A^T t"),
    ("", [r"r = t - A (A^T A)^{-1} A t"], r"r = t - A (A^T A)^{-1} A^T t"),
    ("ridge", [r"w = (A A^T - n \gamma I)^{-1} A t"], r"w = (A A^T + n \gamma I)^{-1} A t"),
    ("加权最小二乘", [r"w = (A^T S^{-1} A)^{-1} A^T S t"], r"w = (A^T S^{-1} A)^{-1} A^T S^{-1} t"),
    ("the kalman gain", [r"G = M C^T (V - C M C^T)^{-1}"], r"G = M C^T (V + C M C^T)^{-1}"),
    ("kalman", [GAIN, r"N = (I + G C) M"], r"N = (I - G C) M"),
    ("kalman", [GAIN, r"u = s - G (d - C s)"], r"u = s + G (d - C s)"),
    ("kalman", [GAIN, r"s = A u", r"M = A N A^T - W"], r"M = A N A^T + W"),
    ("kalman", [r"E = C M C^T + V", r"G = M C^T E"], r"G = M C^T E^{-1}"),
    (
        "a normal density",
        [r"f = \frac{1}{s \sqrt{2 \pi}} \exp(\frac{(t - m)^2}{2 s^2})"],
        r"f = \frac{1}{s \sqrt{2 \pi}} \exp(-\frac{(t - m)^2}{2 s^2})",
    ),
    (
        "the riccati equation",
        [r"0 = W + F^T S F - F^T S G (V + G^T S G)^{-1} G^T S F"],
        r"0 = W + F^T S F - F^T S G (V + G^T S G)^{-1} G^T S F - S",
    ),
]
SOUND = [
    ("least squares", [r"w = (A A^T)^{-1} A t"]),  # samples in columns
    ("least squares", [r"w = (A^T A)^{-1} (A^T A) A^T t"]),
    ("", [r"w = (A^T A) A^T t"]),  # nothing says what it is meant to be
    ("kalman", [r"N = (I + G C) M"]),  # nothing says what G and C are
    ("kalman", [GAIN, r"u = s - G (C s - d)"]),
    ("kalman", [GAIN, r"N = M - G E G^T"]),
    ("kalman", [GAIN, r"Y = M^{-1} + C^T V^{-1} C"]),
    ("kalman", [r"G = M^T C^T (C M C^T + V)^{-1}"]),  # a covariance is symmetric
    ("lyapunov", [r"W = -(S F + F^T S)"]),
    ("normal", [r"f = \sqrt{\frac{b}{2 \pi}} \exp(-\frac{b}{2} (t - m)^2)"]),  # by its precision
    ("normal", [r"g = -\frac{1}{2} \log |S| - \frac{1}{2} r^T S^{-1} r + \log q"]),  # a discriminant
    ("normal", [r"b = \frac{s}{t} \exp(-\frac{t^2}{2 s^2})"]),
    ("woodbury", [r"Z = B^{-1} + \frac{B^{-1} a b^T B^{-1}}{1 - b^T B^{-1} a}"]),
]


@pytest.mark.parametrize(("words", "formulas", "mended"), SLIPS)
def test_one_slip_from_a_known_result_is_mended(objection, words, formulas, mended):
    assert "it is taken for" in objection(NamedResults, formulas, words, mended).grounds
    assert objection(NamedResults, [*formulas[:-1], mended], words) is None


@pytest.mark.parametrize(("words", "formulas"), SOUND)
def test_other_forms_and_weak_evidence_raise_nothing(objection, words, formulas):
    assert objection(NamedResults, formulas, words) is None


def test_the_grounds_name_the_result_the_cue_and_the_model(objection):
    found = objection(NamedResults, [GAIN, r"N = (I + G C) M"], "the kalman filter")
    assert found.grounds == (
        "it is taken for the updated covariance, `P_1 = (I - K H) P`, since it has that form "
        'and the page says "kalman" and line 1 has its symbols in the same roles'
    )
    assert {str(symbol.data) for symbol in found.decision.counterexample.values} == {"G", "C", "M"}
    assert found.decision.counterexample.lhs != found.decision.counterexample.rhs

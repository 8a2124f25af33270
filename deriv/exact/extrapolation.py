"""The exact limit at infinity of a rational function that is known only by samples."""

from __future__ import annotations

from deriv.exact import matrices
from deriv.exact.matrices import Exact, Number, Untestable

MOST_DEGREE = 10
SAMPLE_POINTS = range(11, 14 + 2 * MOST_DEGREE)


def at_infinity(values: list[Number]) -> Number:
    """The limit of the simplest rational function through the samples, which outnumber its terms."""
    for degree in range(MOST_DEGREE + 1):
        rows = [
            [*(x**k for k in range(degree + 1)), *(-y * x**k for k in range(degree + 1))]
            for x, y in zip(SAMPLE_POINTS, values, strict=True)
        ]
        # With a monic denominator, the leading coefficient of the numerator is the limit.
        coefficients = matrices.solve_near(Exact(rows), [0] * (2 * degree + 1))
        if coefficients is not None:
            return coefficients[degree]
    raise Untestable("the limit is not that of a bounded rational function")

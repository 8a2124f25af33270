from dataclasses import replace

import pytest

from deriv.results import Span, Step


@pytest.fixture
def step():
    """A refuted step, with any fields changed."""
    refuted = Step(
        *("notes.tex", 14, 9, None, "(A B)^T", "=", "A^T B^T", "refuted", "the order is wrong"),
        counterexample={"A": [["1", "1"], ["0", "1"]], "t": [["1/2"]]},
        suggestion="B^T A^T",
        span=Span(14, 11, 14, 18),
        excerpt=("(A B)^T = A^T B^T",),
        reading="(A B)^T = A^T B^T",
    )
    return lambda **changes: replace(refuted, **changes)

"""Pasting in what `deriv declare` prints raises no new alarm."""

import re
from pathlib import Path

import pytest

from deriv.page.inferred import declarations
from deriv.reading.files import read_text
from deriv.results import ALARMS

REUSED = r"""
The fit meets \[ X^T X b = X^T y \] and its residual is $r = y - X b$, so $r^T r = y^T r - b^T X^T r$.
\[ S = X^T X \] \[ S = X X^T \] With weights, $y^T W r = r^T W y$.
"""
CASES = re.split(
    r"^== .*\n", Path(__file__).with_name("cases").joinpath("undeclared.txt").read_text(), flags=re.M
)


def alarms(steps):
    return {at for at, step in enumerate(steps) if step.verdict in ALARMS}


@pytest.mark.parametrize("page", [REUSED, *CASES[1::10]], ids=range(len(CASES[1::10]) + 1))
def test_pasting_the_lines_raises_no_new_alarm(page, steps_of):
    pasted = "".join(f"% deriv: {line}\n" for line in declarations(read_text(page, kind="tex")))
    before, after = steps_of(page), steps_of(pasted + page)
    assert len(after) == len(before)
    assert alarms(after) <= alarms(before)


def test_only_the_symbols_that_would_raise_one_are_left_out():
    lines = declarations(read_text(r"\[ A B = B A \] \[ q = u^T W z = z^T W u \]", kind="tex"))
    assert lines == ["scalar q", "vector u, z: m", "matrix W: m x m, symmetric"]

"""Definitions that double in length with each line, and towers of powers, are never written out."""

import pytest

from deriv import forms
from deriv.terms import build


def nested(step):
    lets = (f"let B_{{{n + 1}}} = " + step.replace("@", f"B_{{{n}}}") for n in range(25))
    return "matrix A: n x n", "let B_0 = A + I", *lets


@pytest.mark.parametrize(
    ("step", "claim"),
    [
        ("@ @ + @", "(B_{25} A)^T = A^T B_{25}^T"),
        ("@ @", "B_{25} = B_{24} B_{23} B_{23}"),
        ("@ + @", "simplify B_{25}"),
    ],
)
def test_nested_definitions_get_a_proof(prove, step, claim):
    written = prove(*nested(step), claim).handout
    assert (written.ok, written.proofs) == (True, 1)


def test_a_tower_of_powers_stays_a_power():
    tower = build.number(9)
    for _ in range(6):
        tower = build.call("power", tower, build.number(60))
    assert forms.tidy(tower).op == "power"

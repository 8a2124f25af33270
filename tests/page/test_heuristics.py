"""Each heuristic changes the report on its example, and leaves that on its counter-example alone."""

import pytest

from deriv.page import walk  # noqa: F401  (it loads every table)
from deriv.page.heuristics import ALL, knocked_out


@pytest.mark.parametrize("name", sorted(ALL))
def test_it_fires_on_its_example_alone(name, outcome):
    example, counter_example = ALL[name].examples
    with knocked_out(name):
        without = outcome(example), outcome(counter_example)
    assert outcome(example) != without[0]
    assert outcome(counter_example) == without[1]


def test_a_step_names_the_heuristics_behind_it(steps_of):
    [step] = steps_of(r"Hence $(A B)^T = A^T B^T$.")
    assert step.heuristics == ("expansion", "asserted", "one edit")

import pytest

from deriv.page.walk import walk
from deriv.reading.files import read_text


@pytest.fixture(scope="session")
def steps_of():
    return lambda text: walk(read_text(text, kind="tex")).steps


@pytest.fixture(scope="session")
def outcome(steps_of):
    """All that a reader is told of each step of a page."""
    return lambda text: [(s.verdict, s.role, s.reason, s.conditions, s.suggestion) for s in steps_of(text)]

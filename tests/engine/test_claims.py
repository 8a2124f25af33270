"""The verdicts on declared claims from all over the field."""

from pathlib import Path

import pytest

from deriv.results import VERDICTS
from deriv.session.pages import page_of_text


def cases():
    for line in Path(__file__).with_name("claims.txt").read_text(encoding="utf-8").splitlines():
        verdict, _, claim = line.partition(": ")
        if line.startswith("#"):
            declarations = ""
        elif verdict in VERDICTS:
            yield pytest.param(f"{declarations}\\[ {claim} \\]\n", verdict, id=claim)
        elif line:
            declarations += f"% deriv: {line}\n"


@pytest.mark.parametrize(("page", "verdict"), list(cases()))
def test_verdict(page, verdict):
    step = page_of_text(page).steps[-1]
    assert step.verdict == verdict, step.reason

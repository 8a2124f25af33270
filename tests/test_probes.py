"""No false claim is upheld, however it is written."""

from pathlib import Path

import pytest

import deriv


def probes():
    declarations = ""
    for line in Path(__file__).with_name("probes.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("=="):
            declarations = "".join(f"% deriv: {part}\n" for part in line[2:].split(";") if part.strip())
        elif line and not line.startswith("#"):
            yield pytest.param(declarations + (line if "$" in line else rf"\[ {line} \]") + "\n", id=line)


@pytest.mark.parametrize("page", list(probes()))
def test_a_false_claim_is_not_upheld(page, tmp_path):
    path = tmp_path / "probe.tex"
    path.write_text(page, encoding="utf-8")
    step = deriv.check(path).steps[-1]
    assert step.verdict not in ("proved", "tested")
    assert "internal error" not in step.reason

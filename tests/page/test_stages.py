"""The stages import one way, and one of them alone makes verdicts."""

import re
from pathlib import Path

import deriv.page

STAGES = ["discourse", "evidence", "readings", "repairs", "checking"]
ROOT = Path(deriv.page.__file__).parent
SOURCES = {path.relative_to(ROOT): path.read_text(encoding="utf-8") for path in ROOT.rglob("*.py")}


def test_no_stage_imports_from_a_later_one():
    imports = {
        (STAGES.index(path.parts[0]), STAGES.index(used))
        for path, text in SOURCES.items()
        for used in re.findall(r"from deriv\.page\.(\w+)", text)
        if path.parts[0] in STAGES and used in STAGES
    }
    assert imports
    assert all(own >= used for own, used in imports)


def test_only_the_policy_makes_a_finding():
    assert [path.as_posix() for path, text in SOURCES.items() if "Finding(" in text] == ["checking/policy.py"]

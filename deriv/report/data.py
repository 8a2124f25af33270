"""The JSON report. Keys may be added; none is ever renamed or removed."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from deriv.report.wording import unchecked_counts, verdict_counts
from deriv.results import FileReport, Remark, Step

VERSION = 1


def render(reports: Sequence[FileReport]) -> str:
    return json.dumps(as_data(reports), ensure_ascii=True) + "\n"


def as_data(reports: Sequence[FileReport]) -> dict[str, Any]:
    files = [entry for report in reports for entry in _entries(report)]
    return {
        "version": VERSION,
        "files": files,
        "summary": verdict_counts(reports),
        "unchecked": unchecked_counts(reports),
        "accepted": sum(report.accepted for report in reports),
    }


def _entries(report: FileReport) -> list[dict[str, Any]]:
    """A file that another inputs gets an entry of its own, so that a line always belongs to `path`."""
    paths = dict.fromkeys([report.path, *(s.path for s in report.steps), *(r.path for r in report.remarks)])
    return [
        {
            "path": path,
            "error": report.error if path == report.path else None,
            "steps": [step_data(step) for step in report.steps if step.path == path],
            "notes": [remark_data(remark) for remark in report.remarks if remark.path == path],
            "parent": None if path == report.path else report.path,
        }
        for path in paths
    ]


def remark_data(remark: Remark) -> dict[str, Any]:
    return {"line": remark.line, "cell": remark.cell, "text": remark.text}


def step_data(step: Step) -> dict[str, Any]:
    data: dict[str, Any] = {
        "line": step.line,
        "column": step.column,
        "cell": step.cell,
        "lhs": step.lhs,
        "relation": step.relation,
        "rhs": step.rhs,
        "verdict": step.verdict,
        "role": step.role,
        "reason": step.reason,
        "conditions": list(step.conditions),
        "counterexample": step.counterexample,
        "suggestion": step.suggestion,
        "reading": step.reading,
        "notes": list(step.notes),
        "heuristics": list(step.heuristics),
        "span": step.span and step.span._asdict(),
    }
    if step.sides:
        data["sides"] = list(step.sides)
    if step.distribution:
        data["distribution"] = step.distribution
    return data

"""The marks of a class as text, JSON or CSV."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator, Sequence
from typing import Any

from deriv.grading.marking import Mark
from deriv.report.data import remark_data, step_data
from deriv.report.text import diagnostic, width
from deriv.report.wording import counted, harmless, one_line, place
from deriv.results import Step

VERSION = 1
_REST = {True: "follows", False: "has more faults", None: "not all checked"}


def _line(step: Step, mark: Mark) -> str:
    where = f"line {step.line}" if step.cell is None else f"cell {step.cell}, line {step.line}"
    return where if step.path == mark.path else f"{step.path}, {where}"


def _result(mark: Mark) -> str:
    return "error" if mark.error else "pass" if mark.passed else "fail"


def summary(marks: Sequence[Mark]) -> str:
    results = [_result(mark) for mark in marks]
    counts = [f"{results.count(result):,} {words}" for result, words in _TALLY.items() if result in results]
    return f"{counted(len(marks), 'answer')}: {', '.join(counts)}"


_TALLY = {"pass": "passed", "fail": "failed", "error": "could not be read"}


def as_text(marks: Sequence[Mark], colour: bool, quiet: bool) -> str:
    """The messages for each answer, and then one table."""
    messages = (
        []
        if quiet
        else ["\n".join(lines) + "\n\n" for mark in marks if (lines := list(_messages(mark, colour)))]
    )
    rows = [
        ["answer", "result", *(goal.goal for goal in marks[0].goals), "first fault", "the rest", "unchecked"]
    ]
    for mark in marks:
        goals = [_line(goal.step, mark) if goal.step else "missed" for goal in mark.goals]
        fault = [_line(mark.fault, mark), _REST[mark.rest_follows]] if mark.fault else ["-", "-"]
        cells = [*goals, *fault, str(len(mark.unchecked))]
        rows.append([mark.path, _result(mark), *(["-"] * len(cells) if mark.error else cells)])
    rows = [[harmless(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    table = (
        "  ".join(c + " " * (w - width(c)) for c, w in zip(row, widths, strict=True)).rstrip() for row in rows
    )
    return "".join(messages) + "\n".join(table) + f"\n{summary(marks)}\n"


def _messages(mark: Mark, colour: bool) -> Iterator[str]:
    for remark in mark.remarks:
        yield f"{place(remark)}: note: {one_line(remark.text)}"
    if mark.fault:
        yield diagnostic(mark.fault, colour)
    for step in mark.later_faults:
        yield f"{place(step)}: {step.verdict}, apart from that: {one_line(step.reason)}"
    for step in mark.unchecked:
        label = "assumed" if step.verdict == "definition" else step.verdict
        yield f"{place(step)}: {label}: {one_line(step.reason)}"
    for goal in () if mark.error else mark.goals:
        if not goal.step:
            yield one_line(f"{mark.path}: the goal {goal.goal} is missed: {goal.reason}")


def as_json(marks: Sequence[Mark]) -> str:
    def located(step: Step) -> dict[str, Any]:
        return {"path": step.path, **step_data(step)}

    answers = [
        {
            "path": mark.path,
            "error": mark.error,
            "passed": mark.passed,
            "goals": [
                {
                    "name": goal.goal,
                    "reached": goal.step is not None,
                    "line": goal.step and goal.step.line,
                    "cell": goal.step and goal.step.cell,
                    "reason": goal.reason or None,
                }
                for goal in mark.goals
            ],
            "first_fault": mark.fault and located(mark.fault),
            "rest_follows": mark.rest_follows,
            "later_faults": list(map(located, mark.later_faults)),
            "unchecked": list(map(located, mark.unchecked)),
            "notes": list(map(remark_data, mark.remarks)),
        }
        for mark in marks
    ]
    return json.dumps({"version": VERSION, "answers": answers}) + "\n"


def as_csv(marks: Sequence[Mark]) -> str:
    goals = [f"goal {goal.goal}" for goal in marks[0].goals]
    rows = [
        [
            "answer",
            "result",
            "goals reached",
            *goals,
            "first fault",
            "step",
            "reason",
            "the rest",
            "unchecked",
            "error",
        ]
    ]
    for mark in marks:
        reached = ["yes" if goal.step else "no" for goal in mark.goals]
        fault = [""] * 4
        if step := mark.fault:
            fault = [
                _line(step, mark),
                f"{step.lhs} {step.relation} {step.rhs}",
                step.reason,
                _REST[mark.rest_follows],
            ]
        rows.append(
            [
                mark.path,
                _result(mark),
                str(reached.count("yes")),
                *reached,
                *fault,
                str(len(mark.unchecked)),
                mark.error or "",
            ]
        )
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_ALL).writerows([_as_text(cell) for cell in row] for row in rows)
    return stream.getvalue()


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, so an apostrophe goes before it."""
    line = one_line(cell)
    return f"'{line}" if line.startswith(tuple("=+-@＝＋－＠")) else line

"""The phrases that every format shares."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from deriv.results import VERDICTS, FileReport, Remark, Step, TextRows
from deriv.terms.sizes import shape_text

if TYPE_CHECKING:
    from deriv.terms.tree import Term

QUIET, NORMAL, VERBOSE = -1, 0, 1  # how much a report says of steps that do not fail

# Control characters could redraw the terminal or start a line of their own; direction marks reorder text.
_UNSAFE = re.compile("[\0-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_UNCHECKED = ("definition", "undecided", "unread")


def harmless(text: str) -> str:
    """One line that a terminal shows as it is. Every character keeps its column."""
    return _UNSAFE.sub("\ufffd", text)


def one_line(text: str) -> str:
    return harmless(" ".join(text.split()))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def place(subject: Step | Remark) -> str:
    cell = "" if subject.cell is None else f"cell {subject.cell}:"
    column = subject.column if isinstance(subject, Step) else 1
    return harmless(f"{subject.path}:{cell}{subject.line}:{column}")


def matrix_text(rows: TextRows) -> str:
    if len(rows) == 1 and len(rows[0]) == 1:
        return rows[0][0]
    return "[" + "; ".join(" ".join(row) for row in rows) + "]"


def symbol_kind(symbol: Term) -> str:
    """As in "n x 1, random"."""
    traits = [trait for trait in ("complex", "random") if getattr(symbol, trait)]
    return ", ".join([shape_text(symbol.shape), *traits])


def assignments(values: dict[str, TextRows]) -> str:
    return ", ".join(f"{symbol} = {matrix_text(rows)}" for symbol, rows in values.items())


def explanation(step: Step) -> list[tuple[str, str]]:
    """The notes and help that follow a step's headline, each with its label."""
    lines = [("note", note) for note in step.notes]
    if unsaid := [condition for condition in step.conditions if condition not in step.reason]:
        lines.append(("given", "; ".join(unsaid)))
    if step.counterexample:
        lines.append(("note", f"it fails for {assignments(step.counterexample)}"))
    for case in step.distribution or ():
        lines.append(("note", f"with probability {case['probability']}, {assignments(case['outcome'])}"))
    if step.sides:
        left, right = map(matrix_text, step.sides)
        lines.append(
            ("note", f"the left side is {'then ' * bool(step.counterexample)}{left}, the right side {right}")
        )
    if step.suggestion:
        lines.append(("help", f"`{step.suggestion}` makes this step true"))
    return [(label, one_line(text)) for label, text in lines]


def verdict_counts(reports: Sequence[FileReport]) -> dict[str, int]:
    counts = Counter(step.verdict for report in reports for step in report.steps)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def unchecked_counts(reports: Sequence[FileReport]) -> dict[str, int]:
    counts = Counter(step.role for report in reports for step in report.steps if step.is_unchecked)
    return {role: counts[role] for role in ("claim", "result")}


def summary(reports: Sequence[FileReport]) -> str:
    counts = verdict_counts(reports)
    read = [report for report in reports if not report.error]
    paths = {report.path for report in read} | {step.path for report in read for step in report.steps}
    files, total = counted(len(paths), "file"), sum(counts.values())
    tally = ", ".join(
        counted(count, verdict) if verdict == "definition" else f"{count:,} {verdict}"
        for verdict, count in counts.items()
        if count
    )
    if total:
        parts = [f"{counted(total, 'step')} in {files}: {tally}"]
    else:
        parts = [f"no step was found in {files}"] if read else [] if reports else ["no file was found"]
    if accepted := sum(report.accepted for report in reports):
        parts = [*parts[: bool(total)], f"{counted(accepted, 'known fault')} in the baseline"]
    if unchecked := [counted(count, role) for role, count in unchecked_counts(reports).items() if count]:
        parts.append(f"{' and '.join(unchecked)} went unchecked")
    if len(read) < len(reports):
        parts.append(f"{counted(len(reports) - len(read), 'file')} could not be checked")
    if not accepted and total == sum(counts[verdict] for verdict in _UNCHECKED):
        return "nothing was checked: " + "; ".join(parts)
    return "; ".join(parts)

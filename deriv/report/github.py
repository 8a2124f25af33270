"""Workflow commands, which GitHub Actions shows as annotations on the lines of a pull request."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from deriv.report.wording import NORMAL, QUIET, VERBOSE, explanation, harmless, one_line, summary
from deriv.results import FileReport, Remark, Step, fails


def render(reports: Sequence[FileReport], verbosity: int = NORMAL, strict: bool = False) -> str:
    lines = [line for report in reports for line in _annotations(report, verbosity, strict)]
    return "\n".join([*lines, summary(reports)]) + "\n"


def _annotations(report: FileReport, verbosity: int, strict: bool) -> Iterator[str]:
    if report.error:
        line = report.error.removeprefix(report.path).removeprefix(":").partition(":")[0]
        position = {"line": line} if line.isdecimal() else {}
        yield _command("error", {"file": _file(report.path), **position, "title": "deriv"}, [report.error])
    for remark in report.remarks if verbosity > QUIET else ():
        yield _annotation("notice", remark, "note", [remark.text])
    for step in report.steps:
        # GitHub shows only ten annotations of a level, so steps that were not judged are left to the summary.
        if fails(step, strict):
            level = "error"
        elif verbosity > QUIET and step.verdict == "conditional":
            level = "warning"
        elif verbosity == VERBOSE and step.verdict in ("undecided", "unread"):
            level = "notice"
        else:
            continue
        details = (f"{label}: {text}" for label, text in explanation(step))
        yield _annotation(level, step, step.verdict, [step.reason, *details])


def _annotation(level: str, subject: Step | Remark, title: str, message: list[str]) -> str:
    properties = {"file": _file(subject.path)}
    if subject.cell is not None:  # GitHub counts the lines of a notebook's JSON, which mean nothing here
        message = [f"cell {subject.cell}, line {subject.line}: {message[0]}", *message[1:]]
    else:
        properties["line"] = str(subject.line)
        if isinstance(subject, Step):
            properties["col"] = str(subject.column)
    return _command(level, {**properties, "title": f"deriv {title}"}, message)


def _file(path: str) -> str:
    """Annotations need the path from the root of the checkout, whatever the working folder is."""
    root = os.environ.get("GITHUB_WORKSPACE")
    if root and os.path.abspath(path).startswith(os.path.join(root, "")):
        path = os.path.relpath(path, root)
    return os.path.normpath(path).replace(os.sep, "/")


def _command(level: str, properties: dict[str, str], message: list[str]) -> str:
    escapes = str.maketrans({"%": "%25", ":": "%3A", ",": "%2C"})
    settings = ",".join(f"{key}={harmless(value).translate(escapes)}" for key, value in properties.items())
    return f"::{level} {settings}::" + "%0A".join(one_line(line).replace("%", "%25") for line in message)

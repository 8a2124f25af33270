"""Messages for a terminal, in the manner of rustc. Each starts with `file:line:column:` for editors."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence

from deriv.report.unicode import to_unicode
from deriv.report.wording import NORMAL, QUIET, VERBOSE, explanation, harmless, one_line, place, summary
from deriv.results import ALARMS, FileReport, Span, Step, exit_status, fails

_BOLD, _RED, _GREEN, _YELLOW, _BLUE, _CYAN = "1", "1;31", "1;32", "1;33", "1;34", "1;36"
_COLOURS = {"proved": _GREEN, "tested": _GREEN, "refuted": _RED, "ill-formed": _RED, "conditional": _YELLOW}
_SOUND = ("proved", "tested", "definition")
_WIDEST = 110  # characters of a source line; a longer one is cut around the span
_TALLEST = 6  # source lines; the middle of a longer span is left out


def render(
    reports: Sequence[FileReport], colour: bool = False, verbosity: int = NORMAL, strict: bool = False
) -> str:
    messages = [text for report in reports for text in _messages(report, colour, verbosity, strict)]
    tone = _RED if exit_status(reports, strict) else _BOLD
    # A message of several lines stands apart from its neighbours; those of one line form a list.
    text = "".join(f"\n{message}\n\n" if "\n" in message else f"{message}\n" for message in messages)
    return (text + _paint(summary(reports), tone, colour) + "\n").replace("\n\n\n", "\n\n").lstrip("\n")


def _messages(report: FileReport, colour: bool, verbosity: int, strict: bool) -> Iterator[str]:
    if verbosity > QUIET:
        for remark in report.remarks:
            yield f"{place(remark)}: {_paint('note', _CYAN, colour)}: {one_line(remark.text)}"
    for step in report.steps:
        if (
            fails(step, strict)
            or verbosity == VERBOSE
            or (verbosity, step.verdict) == (NORMAL, "conditional")
        ):
            yield diagnostic(step, colour, verbosity)
        elif verbosity == NORMAL and step.verdict not in _SOUND:
            yield _headline(step, colour)


def diagnostic(step: Step, colour: bool = False, verbosity: int = NORMAL) -> str:
    """The whole message for one step, without a final line feed."""
    details = explanation(step)
    if step.reading:
        details.insert(0, ("read", one_line(to_unicode(step.reading))))
    if step.heuristics and verbosity == VERBOSE:
        details.append(("by", ", ".join(step.heuristics)))
    lines = [_headline(step, colour), *_excerpt(step, colour)]
    lines += [
        f"{_paint(label, _GREEN if label == 'help' else _CYAN, colour)}: {text}" for label, text in details
    ]
    return "\n".join(lines)


def _paint(text: str, code: str, colour: bool) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if colour else text


def _headline(step: Step, colour: bool) -> str:
    reason = _paint(one_line(step.reason), _BOLD, colour and step.verdict in ALARMS)
    verdict = _paint(step.verdict, _COLOURS.get(step.verdict, _CYAN), colour)
    return f"{place(step)}: {verdict}" + (f": {reason}" if step.reason else "")


def _excerpt(step: Step, colour: bool) -> Iterator[str]:
    if not (step.span and step.excerpt):
        return
    margin = len(str(step.span.end_line))
    last = len(step.excerpt) - 1
    for index, line in enumerate(step.excerpt):
        number = step.span.line + index
        if last >= _TALLEST and _TALLEST // 2 <= index <= last - _TALLEST // 2:
            if index == _TALLEST // 2:
                yield _paint("...", _BLUE, colour)
            continue
        before, marked, after = _cut(line, number, step.span)
        yield f"{_paint(f'{number:>{margin}} |', _BLUE, colour)} {before}{marked}{after}".rstrip()
        if marked:
            carets = _paint("^" * width(marked), _COLOURS.get(step.verdict, _CYAN), colour)
            yield f"{_paint(' ' * margin + ' |', _BLUE, colour)} {' ' * width(before)}{carets}"


def _cut(line: str, number: int, span: Span) -> tuple[str, str, str]:
    """The parts of a source line before, in and after the span, short enough to show."""
    start = span.column - 1 if number == span.line else len(line) - len(line.lstrip())
    end = span.end_column - 1 if number == span.end_line else len(line.rstrip())
    before, marked, after = (
        harmless(part).replace("\t", "    ") for part in (line[:start], line[start:end], line[end:])
    )
    if len(marked) > _WIDEST:
        marked = f"{marked[: _WIDEST // 2 - 2]} ... {marked[3 - _WIDEST // 2 :]}"
    room = max(_WIDEST - len(marked), 16)
    if len(before) + len(after) > room:
        keep = room - min(len(after), room // 3)
        before = before if len(before) <= keep else "..." + before[3 - keep :]
        keep = room - len(before)
        after = after if len(after) <= keep else after[: keep - 3] + "..."
    return before, marked, after


def width(text: str) -> int:
    """In terminal cells: Korean and Chinese characters take two, and combining accents none."""
    return sum(
        0 if unicodedata.category(c) in ("Mn", "Cf") else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )

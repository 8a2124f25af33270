"""An analysis in the protocol's terms: diagnostics, fixes and hovers, with columns in UTF-16."""

from __future__ import annotations

import re
from collections.abc import Iterator

from lsprotocol import types

from deriv.lsp.analysis import Analysis
from deriv.printing.latex import latex
from deriv.reading.document import Source
from deriv.report.unicode import to_unicode
from deriv.report.wording import explanation, one_line, symbol_kind
from deriv.results import Remark, Step, fails

_Severity = types.DiagnosticSeverity
_SEVERITIES = {"conditional": _Severity.Warning, "undecided": _Severity.Hint, "unread": _Severity.Hint}


def position(source: Source, offset: int) -> types.Position:
    line, column = source.position(offset)
    return types.Position(line - 1, len(source.line(line)[: column - 1].encode("utf-16-le")) // 2)


def offset(source: Source, place: types.Position) -> int:
    if place.line > source.text.count("\n"):
        return len(source.text)
    before = source.line(place.line + 1).encode("utf-16-le")[: 2 * place.character]
    return source.offset(place.line + 1, len(before.decode("utf-16-le", "ignore")) + 1)


def _range(source: Source, start: int, end: int) -> types.Range:
    return types.Range(position(source, start), position(source, end))


def diagnostics(analysis: Analysis) -> list[types.Diagnostic]:
    found = [_of_remark(analysis.source, error, _Severity.Error) for error in analysis.errors]
    found += [_of_remark(analysis.source, remark, _Severity.Information) for remark in analysis.remarks]
    return found + [diagnostic for step in analysis.steps if (diagnostic := _of_step(analysis, step))]


def _of_remark(source: Source, remark: Remark, severity: _Severity) -> types.Diagnostic:
    line = min(remark.line, source.text.count("\n") + 1)
    start = source.offset(line, 1)
    whole_line = _range(source, start, start + len(source.line(line)))
    return types.Diagnostic(whole_line, one_line(remark.text), severity, source="deriv")


def _of_step(analysis: Analysis, step: Step) -> types.Diagnostic | None:
    severity = _Severity.Error if fails(step, analysis.strict) else _SEVERITIES.get(step.verdict)
    if severity is None:
        return None
    source, sign = analysis.source, analysis.sign(step)
    start, end = sign, sign + len(step.relation)
    if step.span and severity != _Severity.Hint:
        start, end = source.offset(*step.span[:2]), source.offset(*step.span[2:])
    lines = [
        f"{step.verdict}: {one_line(step.reason)}",
        *(f"{label}: {text}" for label, text in explanation(step)),
    ]
    return types.Diagnostic(
        _range(source, start, end), "\n".join(lines), severity, step.verdict, source="deriv"
    )


def fixes(analysis: Analysis, uri: str, selection: types.Range) -> Iterator[types.CodeAction]:
    """The proved replacement of each faulty step that has a line in the selection."""
    for step in analysis.steps:
        if not (step.suggestion and (side := analysis.right_side(step))):
            continue
        replaced = _range(analysis.source, *side)
        first = min(step.line, step.span.line if step.span else step.line) - 1
        if first <= selection.end.line and selection.start.line <= replaced.end.line:
            yield types.CodeAction(
                f"Replace the right side with {one_line(step.suggestion)}",
                types.CodeActionKind.QuickFix,
                diagnostics=list(filter(None, [_of_step(analysis, step)])),
                is_preferred=True,
                edit=types.WorkspaceEdit({uri: [types.TextEdit(replaced, step.suggestion)]}),
            )


def hover(analysis: Analysis, place: types.Position) -> types.Hover | None:
    at = offset(analysis.source, place)
    step, paragraphs = analysis.step_at(at), []
    if symbol := analysis.symbol_at(at, step):
        paragraphs.append(f"{to_unicode(latex(symbol))}: {symbol_kind(symbol)}")
        if symbol.op == "named":
            paragraphs[-1] += f", defined as {to_unicode(latex(symbol.args[0]))}"
    if step:
        lines = [f"{step.verdict}: {one_line(step.reason)}".rstrip(": ")]
        lines += [f"read: {one_line(to_unicode(step.reading))}"] if step.reading else []
        paragraphs.append("\n".join([*lines, *(f"{label}: {text}" for label, text in explanation(step))]))
    if not paragraphs:
        return None
    # In a fence that none of the author's backquotes can close, the text stays text.
    text = "\n\n".join(paragraphs)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, f"{fence}text\n{text}\n{fence}"))

"""The report as one web page: the notes typeset, each step marked. It runs no script and loads nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from html import escape
from importlib.resources import files

from deriv.printing import mathml as typesetting
from deriv.printing.mathml import mathml
from deriv.report.messages import Messages, code, text, verbatim
from deriv.report.wording import place, summary, verdict_counts
from deriv.results import ALARMS, VERDICTS, FileReport, Passage, Step, TextRows

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SEEN_AT_A_GLANCE = 3  # steps; a page with no more, such as a notebook's cell, needs no list of findings
# Each list's title, whether it is open, and which steps it holds.
_LEADS: tuple[tuple[str, bool, Callable[[Step], bool]], ...] = (
    ("Findings", True, lambda step: step.verdict in ALARMS),
    ("Results that went unchecked", True, lambda step: step.is_unchecked and step.role == "result"),
    ("Steps that need a hypothesis", False, lambda step: step.verdict == "conditional"),
    ("Claims that went unchecked", False, lambda step: step.is_unchecked and step.role == "claim"),
)


def render(reports: Sequence[FileReport]) -> str:
    title = text(reports[0].path if len(reports) == 1 else f"{len(reports)} files")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>deriv: {title}</title>
<style>body {{ margin: 0 auto; max-width: 62rem; padding: 0 1rem 4rem; background: #fff; }}</style>
</head>
<body>
{fragment(reports)}
</body>
</html>
"""


def fragment(reports: Sequence[FileReport]) -> str:
    """The report with styles that reach nothing outside it, so that a notebook can hold it."""
    sections = "\n".join(_file(report, number) for number, report in enumerate(reports))
    style = _style(any(report.proofs for report in reports))
    # The classes keep a notebook's own MathJax off the dollars and backslashes in the author's text.
    classes = "deriv-report tex2jax_ignore mathjax_ignore"
    body = f"{_header(reports)}\n{_leads(reports)}{sections}"
    return f'<div class="{classes}">\n<style>\n{style}</style>\n{body}\n</div>'


def _style(with_proofs: bool) -> str:
    filters = "".join(
        f'.deriv-report:has(input[value="{verdict}"]:checked) :is(.block:not(.has-{verdict}), '
        f":is(.step, .lead):not(.{verdict}), .leads:not(:has(.{verdict}))) {{ display: none; }}\n"
        for verdict in VERDICTS
    )
    style = files(__package__).joinpath("report.css").read_text("utf-8") + typesetting.CSS + filters
    if with_proofs:
        from deriv.handouts.formats.html import CSS

        return CSS + style
    return style


def _header(reports: Sequence[FileReport]) -> str:
    counts = verdict_counts(reports)
    choices = "".join(
        f'<label class="{verdict}"><input type="radio" name="verdict" value="{verdict}"'
        f"{' checked' * (verdict == 'all')}> {verdict} <b>{count:,}</b></label>"
        for verdict, count in {"all": sum(counts.values()), **counts}.items()
        if count
    )
    if counts["definition"]:
        choices += '<label><input type="checkbox" name="definitions"> show definitions</label>'
    form = f'<form aria-label="Filter by verdict">{choices}</form>'
    return f"<header><p>{text(summary(reports))}</p>{form}</header>"


def _leads(reports: Sequence[FileReport]) -> str:
    """What needs the author's eye, ahead of the page, each with a link to its place there."""
    steps = [(number, index, step) for number, r in enumerate(reports) for index, step in enumerate(r.steps)]
    if len(steps) <= _SEEN_AT_A_GLANCE:
        return ""
    messages = [_messages(report) for report in reports]
    has_files = len({step.path for _, _, step in steps}) > 1
    parts = [f'<p class="error">error: {text(r.error)}</p>' for r in reports if r.error]
    for title, is_open, belongs in _LEADS:
        rows = [
            f'<li class="lead {step.verdict}"><a href="#step-{number}-{index}">'
            f"{_head(step, '' if has_files else step.path, messages[number])}</a>"
            f"<div>{messages[number].formula(f'{step.lhs} {step.relation} {step.rhs}'[:2000])}</div></li>"
            for number, index, step in steps
            if belongs(step)
        ]
        if rows:
            heading = f"<summary>{title} ({len(rows):,})</summary>"
            parts.append(
                f'<details class="leads"{" open" * is_open}>{heading}<ul>{"".join(rows)}</ul></details>'
            )
    return f'<nav aria-label="Findings">{"".join(parts)}</nav>\n'


def _messages(report: FileReport) -> Messages:
    return Messages(call for passage in report.passages for call in passage.calls)


def _file(report: FileReport, number: int) -> str:
    parts = [] if report.path.startswith("<") else [f"<h1>{text(report.path)}</h1>"]
    if report.error:
        parts.append(f'<p class="error">error: {text(report.error)}</p>')
    parts += [f'<p class="remark">{verbatim(f"{place(r)}: note: {r.text}")}</p>' for r in report.remarks]
    messages = _messages(report)
    for markup, indices in _blocks(report.passages):
        verdicts = "".join(
            f" has-{verdict}" for verdict in sorted({report.steps[i].verdict for i in indices})
        )
        shown = {
            i: _step(report.steps[i], f"step-{number}-{i}", report.proofs.get(i), report.path, messages)
            for i in indices
        }
        folded = [shown.pop(i) for i in indices if report.steps[i].verdict == "definition"]
        steps = "".join(shown.values()) + f'<div class="definitions">{"".join(folded)}</div>' * bool(folded)
        parts.append(f'<div class="block{verdicts}">{markup}{steps}</div>')
    return "<section>\n" + "\n".join(parts) + "\n</section>"


def _blocks(passages: Sequence[Passage]) -> Iterator[tuple[str, list[int]]]:
    """Each paragraph, heading or display as markup, with the steps that it holds."""
    words: list[str] = []
    steps: list[int] = []

    def paragraph() -> Iterator[tuple[str, list[int]]]:
        if markup := "".join(words).strip():
            yield f"<p>{markup}</p>", steps.copy()
        words.clear()
        steps.clear()

    for passage in passages:
        if passage.kind == "prose":
            for number, prose in enumerate(passage.text.split("\n\n")):
                if number:
                    yield from paragraph()
                words.append(escape(prose))
        elif passage.kind == "inline":
            words.append(mathml(passage.text, display=False))
            steps.extend(passage.steps)
        else:
            yield from paragraph()
            if passage.text or passage.steps:
                yield _standing_alone(passage), list(passage.steps)
    yield from paragraph()


def _standing_alone(passage: Passage) -> str:
    if passage.kind == "heading":
        tag = f"h{min(passage.level + 1, 6)}"
        return f"<{tag}>{text(passage.text)}</{tag}>"
    if passage.kind == "source":
        return f'<code class="source">{text(passage.text[:2000])}</code>'
    return f'<div class="formula">{mathml(passage.text)}</div>'


def _head(step: Step, path: str, messages: Messages) -> str:
    where = f"line {step.line}" if step.cell is None else f"cell {step.cell}, line {step.line}"
    where = where if step.path == path else f"{text(step.path)}, {where}"
    reason = verbatim(step.reason) if step.verdict == "unread" else messages.typeset(step.reason)
    parts = {"verdict": step.verdict, "where": where, "reason": reason}
    return " ".join(f'<span class="{name}">{markup}</span>' for name, markup in parts.items())


def _step(step: Step, anchor: str, proof: str | None, path: str, messages: Messages) -> str:
    head = _head(step, path, messages)
    rows = "".join(f"<dt>{label}</dt><dd>{markup}</dd>" for label, markup in _details(step, proof, messages))
    shown = " open" if step.verdict in ALARMS else ""
    body = f"<summary>{head}</summary><dl>{rows}</dl>"
    return f'<details class="step {step.verdict}" id="{anchor}"{shown}>{body}</details>'


def _details(step: Step, proof: str | None, messages: Messages) -> Iterator[tuple[str, str]]:
    yield "source", code(f"{step.lhs} {step.relation} {step.rhs}")
    if step.reading:
        yield "read as", mathml(step.reading, display=False)
    if step.notes:
        yield "notes", "<br>".join(map(messages.typeset, step.notes))
    if step.conditions:
        yield "given", "<br>".join(map(messages.typeset, step.conditions))
    if step.counterexample:
        yield "counterexample", _values(step.counterexample, messages)
    for case in step.distribution or ():
        yield f"probability {text(case['probability'])}", _values(case["outcome"], messages)
    if step.sides:
        left, right = map(_matrix, step.sides)
        yield "sides", mathml(rf"{left} \quad\text{{against}}\quad {{{right}}}", display=False)
    if step.suggestion:
        yield "fix", f"{messages.formula(step.suggestion)} makes this step true"
        yield "to paste", code(step.suggestion)
    if proof:
        yield "proof", proof


def _values(values: dict[str, TextRows], messages: Messages) -> str:
    equations = (
        messages.formula(symbol) + mathml(f"{{}} = {_matrix(rows)}", display=False)
        for symbol, rows in values.items()
    )
    return "".join(f'<span class="value">{equation}</span>' for equation in equations)


def _matrix(rows: TextRows) -> str:
    body = r" \\ ".join(" & ".join(row) for row in rows)
    return body if len(rows) == len(rows[0]) == 1 else rf"\begin{{bmatrix}} {body} \end{{bmatrix}}"

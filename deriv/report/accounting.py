"""Every relation sign in a file's math is a step, or part of one, or a note says that it was passed over.

The scanners account for the math that they do not read. This accounts for the math that they do, from the
finished steps alone, so it holds whatever becomes of a formula on the way.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence

from deriv.notation.vocabulary import RELATIONS
from deriv.reading.document import Declaration, Document, Formula, Source, Token
from deriv.results import Remark, Step

_OPENERS, _CLOSERS = ("(", "[", r"\{", r"\langle"), (")", "]", r"\}", r"\rangle")
# Their first argument is a label, as a script is.
_LABELLED = ("^", "_", r"\overset", r"\underset", r"\stackrel", r"\substack", r"\cancelto", r"\xrightarrow")


def unaccounted(document: Document, steps: Sequence[Step]) -> tuple[Remark, ...]:
    """A remark for each line with a relation sign that no step covers."""
    by_source: dict[tuple[str, int | None], list[Step]] = defaultdict(list)
    for step in steps:
        by_source[step.path, step.cell].append(step)
    covered: dict[Source, bytearray] = {}
    remarks: dict[Remark, None] = {}
    formulas = list(_to_be_checked(document))
    for number, formula in enumerate(formulas):
        # A sign that ends one display is often repeated at the start of the next.
        following = [token for later in formulas[number + 1 : number + 2] for token in later.tokens[:2]]
        source = formula.source
        if source not in covered:
            covered[source] = _covered(source, by_source[source.path, source.cell])
        for sign in _signs(formula.tokens, following):
            if not any(covered[source][sign.start : sign.end]):
                text = (
                    f"`{sign.text}` stands where no step is looked for, or lacks a side, so it is not checked"
                )
                remarks[Remark(source.path, source.position(sign.start)[0], source.cell, text)] = None
    return tuple(remarks)


def _to_be_checked(document: Document) -> Iterator[Formula]:
    """The formulas but those that the author skips, and those whose one step says that they are broken."""
    skipping = False
    for item in document.items:
        if isinstance(item, Declaration):
            skipping |= item.begins_with("skip")
        elif isinstance(item, Formula):
            if not (skipping or item.problem):
                yield item
            skipping = False


def _covered(source: Source, steps: Sequence[Step]) -> bytearray:
    """Which characters lie in a step, from the start of its left side to the end of its right one."""
    marks = bytearray(len(source.text) + 1)
    for step in steps:
        sign = source.offset(step.line, step.column)
        after = sign + max(len(step.relation), 1)
        left, right = source.text.rfind(step.lhs, 0, after), source.text.find(step.rhs, sign)
        parts = [(sign, after), (left, left + len(step.lhs)), (right, right + len(step.rhs))]
        for start, end in (part for part in parts if part[0] >= 0):
            marks[start:end] = b"\1" * (end - start)
    return marks


def _signs(tokens: Sequence[Token], following: Sequence[Token]) -> Iterator[Token]:
    """The signs that may state something: not those of a label, or of an argument as in `P(X = 1)`."""
    signs: list[int] = []
    opened: list[int] = []
    around = [*tokens, *following] if len(tokens) > 1 else tokens
    for at, token in enumerate(tokens):
        text, before = token.text, tokens[at - 1].text if at else ""
        if text == "{" or text in _OPENERS:
            opened.append(at)
        elif text in RELATIONS and before not in _LABELLED and _relates(around, at):
            signs.append(at)
        elif text == "}" or (text in _CLOSERS and opened and tokens[opened[-1]].text != "{"):
            while text == "}" and opened and tokens[opened[-1]].text != "{":
                opened.pop()  # a bracket that stays open holds no argument
            start = opened.pop() if opened else at
            if text != "}" or (start and tokens[start - 1].text in _LABELLED):
                del signs[bisect_left(signs, start) :]
    return (tokens[at] for at in signs)


def _relates(tokens: Sequence[Token], at: int) -> bool:
    """False for a sign that is only mentioned, or doubled as in `>>`, or repeated on the next row."""
    sides = (reversed(tokens[max(at - 4, 0) : at]), tokens[at + 1 : at + 5])
    nearest = [next((t.text for t in side if t.text not in ("&", "\\\\", r"\quad")), "") for side in sides]
    return any(nearest) and tokens[at].text not in nearest

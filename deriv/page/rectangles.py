"""Formulas that fit only if a matrix is square, on a page that treats that matrix as rectangular.

Nobody inverts X^T X for a square X. So a lost or stray transpose on X shows in the shapes, even in a
definition or a condition, which nothing else could contradict.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from deriv.notation.names import spelling
from deriv.notation.syntax import Node, Unreadable, contains, names, nodes
from deriv.page.candidates import BARE
from deriv.page.context import Finding
from deriv.page.conventions import gram_factors, looks_like_covariance
from deriv.page.edits import Edit, edits
from deriv.page.inquiry import Inquiry
from deriv.page.mending import explained, mend, with_mend
from deriv.page.readings import Reading
from deriv.shapes.typed import Misfit
from deriv.terms.sizes import ONE, Name

_ANY_MATRIX = frozenset("ABCM")  # letters that are reused from one formula to the next
_SQUARE = re.compile("symm|positive|invertible|orthogonal|idempotent|diagonal|triangular")
_MAX_EDITS = 24


def _rectangular(inquiry: Inquiry) -> list[Node]:
    """The symbols of the step that the page treats as rectangular."""
    context, block = inquiry.context, inquiry.link.block
    flipped = [node.args[0] for node in nodes(*inquiry.roots) if node.kind == "transpose"]
    found = []
    for node in dict.fromkeys(part for part in flipped if part.kind == "sym"):
        name: Name = node.data
        if name.stem in context.usage.square or context.scope.term(name) is not None:
            continue
        stated = context.hints.shape(name, block.position)
        if stated is not None and stated[0].section == block.section:
            is_rectangular = ONE not in stated[1] and stated[1][0] != stated[1][1]
        elif stated is not None and stated[1][0] == stated[1][1]:
            is_rectangular = False
        elif spelling(name).letter in _ANY_MATRIX:
            is_rectangular = any(name in gram_factors(part) for part in nodes(*inquiry.roots))
        else:
            is_rectangular = name.stem in context.usage.rectangular
        said = (p.statement for p in context.hints.premises)
        if is_rectangular and not any(s.nodes[0] == node and _SQUARE.search(s.kind) for s in said):
            found.append(node)
    return found


def _reading(inquiry: Inquiry, lhs: Node, rhs: Node) -> Reading | None:
    try:
        return inquiry.reader.step(lhs, "=", rhs, BARE)
    except (Misfit, Unreadable):
        return None


def _squared(reading: Reading | None, symbols: list[Node]) -> list[Node]:
    terms = [(node, reading.symbols.get(node)) for node in symbols] if reading else []
    return [node for node, term in terms if term is not None and term.shape[0] == term.shape[1] != ONE]


def _is_natural(edited: Reading, written: Reading) -> bool:
    """Whether the edit leaves every vector a vector, and every covariance square."""
    for node, term in edited.symbols.items():
        before = written.symbols.get(node, term).shape
        if [size == ONE for size in before] != [size == ONE for size in term.shape]:
            return False
        is_covariance = node.kind == "sym" and looks_like_covariance(node.data)
        if is_covariance and before[0] == before[1] and term.shape[0] != term.shape[1]:
            return False
    return True


def _transposes_of(symbols: list[Node], other: Node, side: Node) -> Iterator[Edit]:
    proposed = (e for e in edits(other, side, kinds=("transpose",)) if e.subject in symbols)
    return (edit for edit, _ in zip(proposed, range(_MAX_EDITS), strict=False))


def needs_square(inquiry: Inquiry) -> bool:
    """Whether the left side alone has the fault, which the step before has then reported."""
    link = inquiry.link
    if link.is_first or not (symbols := _rectangular(inquiry)):
        return False
    squared = _squared(_reading(inquiry, link.lhs, link.lhs), symbols)
    return any(node.data.stem in inquiry.context.beliefs.misfitting for node in squared)


def misplaced_transpose(inquiry: Inquiry) -> Finding | None:
    """The step makes such a matrix square, and would not with one transpose more or less."""
    link = inquiry.link
    is_doubtful = inquiry.is_doubtful or inquiry.has_two_spellings or link.looseness is not None
    if inquiry.relation != "=" or is_doubtful or any(contains(root, "grad") for root in inquiry.roots):
        return None
    symbols = _rectangular(inquiry)
    written = inquiry.reading(BARE) if symbols else None
    if written is None or not (squared := _squared(written, symbols)):
        return None

    def fits(lhs: Node, rhs: Node) -> bool:
        edited = _reading(inquiry, lhs, rhs)
        return edited is not None and not _squared(edited, squared) and _is_natural(edited, written)

    if not link.is_first and _squared(_reading(inquiry, link.lhs, link.lhs), squared):
        return None
    in_rhs = [e for e in _transposes_of(squared, link.lhs, link.rhs) if fits(link.lhs, e.applied(link.rhs))]
    in_lhs = _transposes_of(squared, link.rhs, link.lhs) if link.is_first and not in_rhs else ()
    edit = next(iter(in_rhs), None) or next((e for e in in_lhs if fits(e.applied(link.lhs), link.rhs)), None)
    if edit is None:
        return None
    finding = Finding("ill-formed", f"it fits only if `{names(edit.subject)[0]}` is square")
    for base in dict.fromkeys((inquiry.shallow, inquiry.deep)) if in_rhs else ():
        found = mend(inquiry.context, link, inquiry.claims_under(base), among=in_rhs)
        if found is not None:
            return with_mend(finding, link, found)
    side = link.right if in_rhs else link.left
    return replace(finding, reason=f"{finding.reason}: {explained(edit, side)}", culprit=edit.subject)

"""When a step with undeclared symbols deserves an alarm.

A false alarm costs more trust than a miss. So a step that holds under no reading is refuted only if
a small edit makes it true, or if it uses nothing that the page has left unexplained.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from deriv.judge.decide import QUICK, probe
from deriv.notation.names import plain, spelling
from deriv.notation.syntax import (
    IDENTITY,
    MOMENTS,
    ZERO,
    Node,
    contains,
    factors,
    names,
    nodes,
    rewrite,
    summands,
    unsigned,
)
from deriv.page import explanations, manners, readings
from deriv.page.beliefs import CONVENTION, FAULTY, Value
from deriv.page.context import Finding, Link
from deriv.page.conventions import looks_like_covariance
from deriv.page.declared import variables
from deriv.page.differences import cancelled, differences, is_rearrangement
from deriv.page.edits import Edit
from deriv.page.inquiry import Inquiry
from deriv.page.looseness import is_some_constant
from deriv.page.mending import Mend, fitted, mend, with_mend
from deriv.page.readings import Setting
from deriv.page.roles import (
    equation_before,
    expands_something,
    is_concluded,
    is_constant,
    is_explained,
    is_in_one_scalar,
    is_supposed,
    symbols_of,
)
from deriv.terms.build import sub

_PROJECTOR = re.compile(r"([PMH]|\\Pi)_\{[A-Z]")  # as in P_X, which comes and goes before what it keeps
SAME_PARTS = (
    "sign",
    "transpose",
    "inverse",
    "order",
    "number",
    "square",
    "index",
)  # edits that add or drop no symbol
# An accent is not among them: an estimate often takes the place of what it estimates.
_ANY_EDIT = (*SAME_PARTS, "symbol", "factor", "term")
_SYMMETRIC = ("P", r"\Sigma")
MARKS_ONLY = ("sign", "transpose", "inverse", "order")


def faulty_copy(inquiry: Inquiry, earlier: Value) -> Finding | None:
    """A second formula for a symbol, in the same symbols, that agrees with the first but for one mark."""
    link = inquiry.link
    looks = spelling(link.lhs.data)
    is_generic = not (looks.capital or looks.accents or looks.scripts)  # the z or f of each new example
    if earlier.origin == FAULTY or is_supposed(link) or len(names(link.rhs)) < 3 or is_generic:
        return None
    bases = [Setting((earlier,), inquiry.shallow.premises), inquiry.deep]
    bases = [
        base
        for base in dict.fromkeys(bases)
        if len({frozenset(names(s)) for s in inquiry.closure(base)}) == 1
    ]
    finding = refuted_by_edit(inquiry, bases, MARKS_ONLY)
    if finding is None or finding.culprit is link.rhs:
        return None  # a change of sign as a whole is a change of convention
    return replace(finding, notes=(*finding.notes, f"it is read as saying again that {earlier.text}"))


def _changing_parts(link: Link) -> list[Node]:
    """The subterms in which the sides differ, without the conditions of their moments."""
    return [node for pair in differences(*cancelled(*without_conditions(link))) for node in pair]


def opaque_difference(inquiry: Inquiry) -> str | None:
    """A token that is not interpreted, in the part of the step that changes."""
    return next(
        (
            str(n.data.token)
            for n in nodes(*_changing_parts(inquiry.link))
            if n.kind == "opaque" and not is_some_constant(n)
        ),
        None,
    )


def _is_uncertain(inquiry: Inquiry, setting: Setting) -> bool:
    """Whether a counterexample could be an artefact of this reading."""
    link, reading = inquiry.link, inquiry.reading(setting)
    if reading is None or reading.drops_conditions or inquiry.is_doubtful:
        return True
    if any(value.is_doubtful or (value.origin == FAULTY and link.is_first) for value in setting.values):
        return True
    if contains(link.rhs, "grad") and any(
        variables(link.rhs).intersection(names(v.body)) for v in setting.values
    ):
        return True  # in a product rule, a name stands for a factor that is held fixed
    if any(node.kind == "trace" and node.args[0] == IDENTITY for node in nodes(*inquiry.roots)):
        return True  # of which size, nobody has said
    if link.looseness is not None:
        return any(node.kind in ("opaque", "call") for node in reading.symbols)
    changing = readings.unfolded(_changing_parts(link), setting.values)
    is_unknown = any(node.kind in ("opaque", "call") for node in nodes(*map(_unconditioned, changing)))
    return is_unknown or any(n.kind == "opaque" and n.data.token == r"\partial" for n in reading.symbols)


def refuted(inquiry: Inquiry, setting: Setting) -> Finding | None:
    reading = inquiry.reading(setting)
    if reading is None or _is_uncertain(inquiry, setting):
        return None
    if explanations.narrowed_to_vectors(inquiry, setting):
        narrow = explanations.generous(inquiry, setting.read(manners.SMALL_VECTORS), with_moments=False)
        inquiry.allow_more()
        if narrow is None or inquiry.test(narrow) is not False:
            return None
    decision = inquiry.context.decide(reading.claim, QUICK)
    if decision.verdict != "refuted":
        return None
    # The slip may be in one of the values, so the report names them.
    given = tuple(dict.fromkeys(value.text for value in setting.values if value.text))
    return Finding("refuted", decision.reason, reading.claim, decision, given, inquiry.notes(reading))


def refuted_by_edit(
    inquiry: Inquiry, bases: Iterable[Setting], kinds: tuple[str, ...] = (), with_moments: bool = False
) -> Finding | None:
    """A refutation, if one small edit makes the step true and leaves it something to say."""
    link = inquiry.link
    for base in bases:
        left, right = map(symbols_of, inquiry.closure(base))
        is_near = base.premises or max(len(left - right), len(right - left)) <= (
            3 if with_moments else not kinds
        )
        if (
            not (is_near or link.looseness)
            or _is_uncertain(inquiry, base)
            or (setting := explanations.generous(inquiry, base, with_moments)) is None
        ):
            continue

        claim_for = inquiry.claims_under(setting)
        faulty = fitted(claim_for, link.rhs)
        if faulty is None or probe(faulty) is not False:
            continue
        is_stale = any(v.part != link.block.part and v.origin != CONVENTION for v in base.values)
        allowed = kinds or (MARKS_ONLY if is_stale else SAME_PARTS if is_explained(link) else _ANY_EDIT)
        found = mend(inquiry.context, link, claim_for, allowed)
        if found is not None and not is_far_fetched(link, found.edit) and not _is_empty(found):
            finding = _refuted_in_full(inquiry, with_moments) or refuted(inquiry, setting)
            return finding and _or_in_the_value(with_mend(finding, link, found), link, base)
    return None


def _or_in_the_value(finding: Finding, link: Link, base: Setting) -> Finding:
    """A step that only writes a symbol out disagrees with its definition, and either may hold the slip.
    Later steps that write it out in the same way are not reported again."""
    pairs = differences(link.lhs, link.rhs)
    value = next((v for v in base.values if len(pairs) == 1 and v.target == pairs[0][0]), None)
    if value is None or value.origin == CONVENTION or value.target.kind != "sym":
        return finding
    again = Value(value.target, pairs[0][1], FAULTY, f"{value.target.data} is as on line {link.number}")
    note = f"it takes it that {value.text}, and the slip may be there instead"
    return replace(finding, notes=(*finding.notes, note), learned=(again,))


def _is_empty(found: Mend) -> bool:
    """Where the hypotheses make the left side 0, any new factor that is 0 too would pass for the fix."""
    claim = found.claim
    if found.edit.kind not in ("factor", "symbol") or claim.lhs.op == "zero":
        return False
    return bool(probe(claim._replace(rhs=sub(claim.lhs, claim.lhs))))


def _refuted_in_full(inquiry: Inquiry, with_moments: bool) -> Finding | None:
    """A counterexample convinces most if it meets the page's definitions too."""
    deep = inquiry.deep
    if not deep.values or with_moments or any(value.part != inquiry.link.block.part for value in deep.values):
        return None
    setting = explanations.generous(inquiry, deep, with_moments=False)
    return (
        None
        if setting is None or inquiry.equations or inquiry.has_two_spellings
        else refuted(inquiry, setting)
    )


def is_far_fetched(link: Link, edit: Edit) -> bool:
    """Whether the edit undoes the step, makes a term cancel itself, or swaps symbols that both belong."""
    mended = edit.applied(link.rhs)
    sums = set(nodes(mended)) - set(nodes(link.rhs))
    cancels = any(n.kind == "add" and len(n.args) == 2 and n.args[1] == Node("neg", n.args[:1]) for n in sums)
    is_own_symbol = edit.kind == "symbol" and edit.subject.data in names(*link.chain)
    is_projector = (
        edit.kind == "factor"
        and edit.subject.kind == "sym"
        and _PROJECTOR.match(str(plain(edit.subject.data)))
    )
    is_restored = edit.kind == "factor" and _products(mended) == _products(link.lhs)
    is_symmetric = (
        edit.kind == "transpose"
        and edit.subject.kind == "sym"
        and spelling(edit.subject.data).letter in _SYMMETRIC
        and looks_like_covariance(edit.subject.data)
    )
    return (
        cancels
        or is_symmetric
        or is_restored
        or is_own_symbol
        or bool(is_projector)
        or is_rearrangement(link.lhs, mended)
    )


def _products(side: Node) -> Counter[tuple[bool, frozenset[Node]]]:
    """The terms of a side, whatever the order of their factors."""
    return Counter((term.kind == "neg", frozenset(factors(unsigned(term)))) for term in summands(side))


def is_self_contained(inquiry: Inquiry) -> bool:
    """Whether the step only rearranges symbols of which the page says nothing that was not read."""
    link = inquiry.link
    closure = inquiry.closure(inquiry.widest)
    left, right = (set(names(side)) for side in closure)
    if inquiry.has_two_spellings or left != right or inquiry.equations or (is_constant(link.rhs) and left):
        return False
    if any(old.kind == new.kind == "sym" for old, new in differences(link.lhs, link.rhs)):
        return False  # one symbol for another is a substitution
    if _loses_degree(link):
        return False  # as where projections absorb each other
    if link.is_first and not expands_something(link.lhs):
        return not left
    if inquiry.relation != "=" or is_explained(link) or is_in_one_scalar(inquiry):
        return not left
    return not any(contains(side, *MOMENTS, "opaque", "call", "sum", "entry") for side in closure)


def _loses_degree(link: Link) -> bool:
    """Whether a polynomial in matrices becomes a plain sum of them, which no mere expansion does."""
    is_polynomial = all(n.kind in ("sym", "add", "neg", "mul", "identity") for n in nodes(link.lhs))
    terms = [unsigned(term) for term in summands(link.rhs)]
    return is_polynomial and contains(link.lhs, "mul") and all(n.kind in ("sym", "identity") for n in terms)


def faulty_implication(inquiry: Inquiry) -> Finding | None:
    """A row that is meant to follow from the equation before it, and does once it is mended."""
    link = inquiry.link
    if (previous := equation_before(inquiry.context, link)) is None:
        return None
    written = set(names(*inquiry.roots))
    is_linked = previous.position == link.block.position or is_concluded(link)
    if set(names(*previous.statement.nodes)) != written or len(written) < (2 if is_linked else 3):
        return None
    kinds = (*MARKS_ONLY, "number", "square") if link.line.implied else MARKS_ONLY[:3]
    finding = refuted_by_edit(inquiry, [inquiry.shallow.plus(previous)], kinds)
    return finding and replace(
        finding, notes=(*finding.notes, f"it is read as following from {previous.text}")
    )


def _unconditioned(node: Node) -> Node:
    return rewrite(node, lambda part: ZERO if part.kind == "given" else None)


def without_conditions(link: Link) -> tuple[Node, Node]:
    return _unconditioned(link.lhs), _unconditioned(link.rhs)

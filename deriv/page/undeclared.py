"""The verdict on a step with undeclared symbols: an identity, a definition, a condition, or a slip.

A false alarm costs more trust than a miss. So a step is refuted only if no reading holds, it reads as
a claim, and either a small edit makes it true or it uses nothing that the page has left unexplained.
"""

from __future__ import annotations

import re
from dataclasses import replace

from deriv.judge.decide import QUICK, inconsistency
from deriv.notation.names import plain
from deriv.notation.syntax import (
    MOMENTS,
    ZERO,
    Node,
    Unreadable,
    contains,
    integer,
    names,
    nodes,
    rewrite,
    summands,
    sym,
)
from deriv.page import readings
from deriv.page.beliefs import CONVENTION, DECLARED, DEFINED, FAULTY, GUESSED, STATED, Premise, Value
from deriv.page.context import Context, Finding, Link, sets_counter
from deriv.page.conventions import SIZE_LETTERS, looks_like_covariance
from deriv.page.declared import oriented
from deriv.page.differences import cancelled, differences, is_rearrangement, transposed_parts
from deriv.page.edits import edits
from deriv.page.inquiry import BARE, Inquiry
from deriv.page.mending import Mend, fitted, mend, with_mend
from deriv.page.readings import Setting, is_target
from deriv.results import ALARMS
from deriv.shapes.typed import Misfit, Statement
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import Name

_SUPPOSES = re.compile(
    r"\b(if|iff|suppos\w*|assum\w*|let|such that|s\.t|satisf\w*|conditions?|constraints?|requir\w*|solv\w*|set|sett\w*"
    r"|unless|whenever|provided|when|not|never|must|want|needs?|defin\w*|choos\w*|subject to|called|said|whether|case"
    r"|equations|commut\w*|wrong|false|incorrect|find)\b"
)
_QUALIFIES = re.compile(
    r"^\W*(\w+ ){0,3}(if|iff|only|unless|when|whenever|provided|not|false|wrong|fails?)\b"
)
_DENIES = re.compile(r"\b(not|never|false|wrong|unless)\b")
_APPEALS = re.compile(
    r"\b(since|because|using|used?|recall\w*|fact|propert\w*|ortho\w*|perpendicular|uncorrelated|independen\w*|vanish\w*"
    r"|idempotent|ignor\w*|neglect\w*|drop\w*|constants?|approx\w*|assum\w*|zero|eigen\w*)\b"
)
_SAME_PARTS = (
    "sign",
    "transpose",
    "inverse",
    "order",
    "number",
    "square",
    "index",
)  # edits that add or drop no symbol
_MARKS_ONLY = ("sign", "transpose", "inverse", "order")


def check(context: Context, link: Link) -> Finding:
    """The verdict. What the step says is recorded for the steps after it."""
    finding = context.recall(_search, context, link)
    _record(context, link, finding)
    return finding


def _search(context: Context, link: Link) -> Finding:
    return _verdict(Inquiry(context, link))


def _named_side(context: Context, link: Link) -> Node | None:
    """The side that is a name for the other one, if one is."""
    if link.relation == "=:":
        return link.rhs
    if link.relation not in ("=", ":=", "<-"):
        return None
    is_head = link.is_first or link.relation != "=" or (len(link.chain) == 2 and is_target(link.chain[0]))
    if is_head and is_target(link.lhs):
        is_property = (
            names(link.rhs) == names(link.lhs) and link.relation == "=" and not contains(link.rhs, "add")
        )
        return None if is_property or link.lhs.kind == link.rhs.kind == "opaque" else link.lhs
    if (
        link.rhs.kind != "sym"
        or link.rhs.data in names(*link.chain)
        or context.scope.has_value(link.rhs.data)
    ):
        return None
    is_spread = link.lhs.kind in ("var", "cov") or looks_like_covariance(link.rhs.data)
    return (
        link.rhs
        if not context.beliefs.of(link.rhs) and (is_spread or not context.beliefs.mentions(link.rhs))
        else None
    )


def _is_constant(node: Node) -> bool:
    return not names(node) and not contains(node, "opaque", "block")


def _is_supposed(link: Link) -> bool:
    """Whether the words round the step make it a hypothesis, or deny it."""
    block, line = link.block, link.line
    before = line.opener if line is not block.lines[0] else block.before[-70:] + " " + line.opener
    return bool(_SUPPOSES.search(before) or _QUALIFIES.search(block.after)) and not line.implied


def _verdict(inquiry: Inquiry) -> Finding:
    context, link = inquiry.context, inquiry.link
    if link.is_first and sets_counter(link.lhs, link.rhs):
        return Finding("definition", "it sets an index or a size")
    if link.lhs.kind == link.rhs.kind == "tuple" and len(link.lhs.args) == len(link.rhs.args):
        return _each_item(context, link)
    if (finding := _indefinite(inquiry)) is not None:
        return finding
    named = _named_side(context, link)
    is_assignment = named is link.lhs and (link.relation != "=" or named in nodes(link.rhs))
    if named is None or (link.relation == "=" and _may_be_known(inquiry, named)):
        finding = inquiry.upheld(briefly=link.is_first and not link.line.implied)
        if finding is not None and (named is None or finding.verdict != "conditional"):
            return finding
    if named is not None and named.kind != "opaque":
        return _definition(inquiry, named, is_assignment)
    if named is None and _reads_as_claim(inquiry):
        return _claim(inquiry)
    if (token := _opaque_difference(inquiry)) is not None:
        return Finding("unread", f"`{token}` is not read", is_hypothesis=True)
    return _condition(inquiry)


def _indefinite(inquiry: Inquiry) -> Finding | None:
    """A matrix of numbers that is given as a covariance, and that no random vector can have."""
    link = inquiry.link
    spread = next((side for side in link.chain if side.kind == "var" and side.args[0].kind == "sym"), None)
    if spread is None or link.relation != "=" or link.rhs.kind != "block" or names(link.rhs):
        return None
    claim = fitted(lambda rhs: inquiry.reader.step(spread, "=", rhs, BARE).claim, link.rhs)
    reason = claim and inconsistency([Fact("=", (claim.lhs, claim.rhs))])
    return Finding("ill-formed", reason) if reason else None


def _is_explained(link: Link) -> bool:
    """Whether the words round the step appeal to some fact, which may be why a term or a factor goes."""
    remarks = " ".join(word.name for word in link.block.words if word.text == r"\text").lower()
    return bool(_APPEALS.search(f"{link.block.before} {link.block.after} {remarks}") or link.sign.name)


def _may_be_known(inquiry: Inquiry, named: Node) -> bool:
    """Whether what looks like a definition could follow from what came before."""
    link, reader = inquiry.link, inquiry.reader
    if reader.options(named) or reader.customary(named, ()) or link.line.implied:
        return True
    return any(e.position >= link.block.position - 2 or e.origin == DECLARED for e in inquiry.equations)


def _condition(inquiry: Inquiry) -> Finding:
    """An equation that could well be a hypothesis is taken for one, unless it is plainly meant to follow."""
    link, finding = inquiry.link, None
    if link.is_first and link.relation == "=" and not _is_supposed(link):
        if contains(link.lhs, *MOMENTS) and not _is_constant(link.rhs):
            finding = inquiry.with_usual_hypotheses()
            if finding is None and inquiry.deep.values and len(names(link.rhs)) > 1:
                finding = _mended(inquiry, [inquiry.deep], _MARKS_ONLY)
        elif len(names(*inquiry.roots)) > 1:
            finding = inquiry.with_any_symmetry()
    return finding or _misfit(inquiry) or _implication(inquiry) or _hypothesis(link)


def _vocabulary(side: Node) -> set[Name]:
    """The symbols of a side, however they are typeset, without the letters of sizes."""
    return {plain(name) for name in names(side) if name.stem not in SIZE_LETTERS}


def _each_item(context: Context, link: Link) -> Finding:
    findings = []
    for lhs, rhs in zip(link.lhs.args, link.rhs.args, strict=True):
        findings.append(check(context, link._replace(lhs=lhs, rhs=rhs, chain=(lhs,))))
    order = (*ALARMS, "unread", "undecided", "conditional", "tested", "proved", "definition")
    return replace(min(findings, key=lambda finding: order.index(finding.verdict)), suggestion=None)


def _hypothesis(link: Link) -> Finding:
    return Finding(
        "definition", "it states a condition" if link.relation == "=" else "it states a hypothesis"
    )


def _definition(inquiry: Inquiry, named: Node, is_assignment: bool) -> Finding:
    link = inquiry.link
    text = link.left.text if named is link.lhs else link.right.text
    earlier = [value for value in inquiry.context.beliefs.exact(named) if value.part == link.block.part]
    if named is link.lhs and not is_assignment:
        if finding := _misfit(inquiry) or _implication(inquiry):
            return finding
        is_copy = earlier and set(names(earlier[0].body)) == set(names(link.rhs)) and len(names(link.rhs)) > 2
        if is_copy and earlier[0].origin != FAULTY and not _is_supposed(link):
            if finding := _mended(inquiry, [Setting((earlier[0],), inquiry.shallow.premises)], _MARKS_ONLY):
                return replace(
                    finding, notes=(*finding.notes, f"it is read as saying again that {earlier[0].text}")
                )
    return Finding(
        "definition", f"it {'gives a new value to' if earlier or is_assignment else 'defines'} `{text}`"
    )


def _reads_as_claim(inquiry: Inquiry) -> bool:
    link = inquiry.link
    if link.relation not in ("=", ":="):
        return not link.is_first or not (
            _is_constant(link.lhs) or _is_constant(link.rhs) or _is_supposed(link)
        )
    if not link.is_first:
        sets_to_zero = link.rhs == ZERO and any(contains(side, "grad") for side in link.chain)
        is_quiet_head = len(link.chain) == 2 and is_target(link.chain[0]) and _is_constant(link.rhs)
        return not (sets_to_zero or link.sign.name == "!" or link.relation == ":=" or is_quiet_head)
    if not names(link.lhs, link.rhs):
        return True
    if _is_supposed(link) or link.relation == ":=" or _is_constant(link.lhs) or _is_constant(link.rhs):
        return False
    left, right = map(_vocabulary, inquiry.closure(inquiry.widest))
    written = _vocabulary(link.lhs), _vocabulary(link.rhs)
    if contains(link.lhs, "grad") or (
        contains(link.lhs, *MOMENTS) and contains(link.rhs, *MOMENTS) and right < left
    ):
        return right <= left
    is_plain = all(
        len(summands(side)) == 1 and not any(n.bracketed for n in nodes(side)) for side in inquiry.roots
    )
    if is_plain and not any(
        contains(side, "trace", "det", "bars", "block", *MOMENTS) for side in inquiry.roots
    ):
        is_flipped = contains(link.rhs, "transpose") and link.block.formula.display
        return left == right and len(left) > 2 and (written[0] != written[1] or is_flipped)
    return (
        left == right
        or written[0] == written[1]
        or (right <= left and contains(link.lhs, "block", "trace", "det"))
    )


def _claim(inquiry: Inquiry) -> Finding:
    link, context = inquiry.link, inquiry.context
    if finding := inquiry.with_usual_hypotheses() or inquiry.with_symmetric_parts():
        return finding
    if (substituted := inquiry.with_substitution()) is not None:
        for value in substituted[1]:
            if value.target.kind == "sym":
                context.beliefs.add(value._replace(position=link.block.position, part=link.block.part))
        return substituted[0]
    if finding := _misfit(inquiry):
        return finding
    if (token := _opaque_difference(inquiry)) is not None:
        return Finding("unread", f"`{token}` is not read, and the step depends on it")
    if inquiry.relation == "=" and (
        finding := _mended(inquiry, inquiry.bases()) or inquiry.with_any_symmetry()
    ):
        return finding
    if finding := inquiry.with_vanishing_terms():
        return finding
    if _is_self_contained(inquiry) and (finding := _refuted(inquiry, inquiry.widest)):
        return finding
    if link.is_first:
        return _implication(inquiry) or _hypothesis(link)
    if (substituted := inquiry.with_substitution(reusing=True)) is not None:
        return substituted[0]
    if isinstance(inquiry.problem, Unreadable):
        return Finding("unread", inquiry.problem.reason)
    reading = inquiry.reading(BARE)
    reason = "it does not follow from what was read so far, and may rest on a fact that is stated in words"
    if reading is None:
        return Finding("undecided", f"no shapes were found that fit it: {inquiry.problem}")
    if inquiry.test(BARE) is None:
        reason = context.decide(reading.claim, QUICK).reason
    return Finding("undecided", reason, reading.claim, notes=inquiry.notes(reading))


def _opaque_difference(inquiry: Inquiry) -> str | None:
    """A token that is not interpreted, in the part of the step that changes."""
    pairs = differences(*cancelled(inquiry.link.lhs, inquiry.link.rhs))
    for node in nodes(*(node for pair in pairs for node in pair)):
        if node.kind == "opaque":
            return str(node.data.token)
    return None


def _is_uncertain(inquiry: Inquiry, setting: Setting) -> bool:
    """Whether a counterexample could be an artefact of this reading."""
    link, reading = inquiry.link, inquiry.reading(setting)
    if reading is None or reading.drops_conditions or link.left.doubts or link.right.doubts:
        return True
    pairs = differences(*cancelled(link.lhs, link.rhs))
    changing = readings.unfolded([node for pair in pairs for node in pair], setting.values)
    unknown = {node for node in nodes(*changing) if node.kind in ("opaque", "call")}
    return bool(unknown) or any(n.kind == "opaque" and n.data.token == r"\partial" for n in reading.symbols)


def _refuted(inquiry: Inquiry, setting: Setting) -> Finding | None:
    reading = inquiry.reading(setting)
    if reading is None or _is_uncertain(inquiry, setting):
        return None
    decision = inquiry.context.decide(reading.claim, QUICK)
    if decision.verdict != "refuted":
        return None
    return Finding("refuted", decision.reason, reading.claim, decision, notes=inquiry.notes(reading))


def _mended(inquiry: Inquiry, bases: list[Setting], kinds: tuple[str, ...] = ()) -> Finding | None:
    """A refutation, if one small edit makes the step true and leaves it something to say."""
    link = inquiry.link
    for base in bases:
        left, right = map(_vocabulary, inquiry.closure(base))
        is_stale = any(v.part != link.block.part and v.origin != CONVENTION for v in base.values)
        if _is_uncertain(inquiry, base) or not (
            base.premises or max(len(left - right), len(right - left)) <= 1
        ):
            continue
        for setting in inquiry.generous(base):

            def claim_for(rhs: Node, setting: Setting = setting) -> Claim:
                return inquiry.reader.step(link.lhs, "=", rhs, setting).claim

            found = mend(
                inquiry.context,
                link,
                claim_for,
                kinds or _MARKS_ONLY * is_stale or _SAME_PARTS * _is_explained(link),
            )
            if found is not None and not is_rearrangement(link.lhs, found.edit.applied(link.rhs)):
                finding = _refuted(inquiry, setting) if _is_informative(found, setting) else None
                return finding and with_mend(finding, link, found)
    return None


def _is_informative(found: Mend, setting: Setting) -> bool:
    """Under guessed moments a term may vanish, and then any edit of it seems to mend the step."""
    is_guessed = any(p.origin == GUESSED and p.statement.kind == "=" for p in setting.premises)
    return not is_guessed or found.edit.kind in (*_MARKS_ONLY, "square")


def _is_self_contained(inquiry: Inquiry) -> bool:
    """Whether the step only rearranges symbols of which the page says nothing that was not read."""
    link = inquiry.link
    closure = inquiry.closure(inquiry.widest)
    left, right = (set(names(side)) for side in closure)
    if left != right or inquiry.equations or (_is_constant(link.rhs) and left):
        return False
    if inquiry.relation != "=" or _is_explained(link):
        return not left
    return not any(contains(side, *MOMENTS, "opaque", "call", "sum", "entry") for side in closure)


def _implication(inquiry: Inquiry) -> Finding | None:
    """A row that is meant to follow from the equation before it, and does once it is mended."""
    link = inquiry.link
    previous = inquiry.context.beliefs.equations[:1]
    if not previous or not link.is_first or inquiry.relation != "=":
        return None
    is_next_row = previous[0].position == link.block.position and not link.line.aside
    if not (is_next_row or (link.line.implied and previous[0].position >= link.block.position - 2)):
        return None
    if (
        set(names(*previous[0].statement.nodes)) != set(names(*inquiry.roots))
        or len(names(*inquiry.roots)) < 2
    ):
        return None
    kinds = (*_MARKS_ONLY, "number", "square") if link.line.implied else _MARKS_ONLY[:3]
    finding = _mended(inquiry, [inquiry.shallow.plus(*previous)], kinds)
    return finding and replace(
        finding, notes=(*finding.notes, f"it is read as following from {previous[0].text}")
    )


def _misfit(inquiry: Inquiry) -> Finding | None:
    """Shapes that fit under no reading, or not as the page has just stated them."""
    link = inquiry.link
    if link.left.doubts or link.right.doubts or any(contains(side, "grad") for side in inquiry.roots):
        return None
    for setting in (BARE, BARE.read(readings.AS_STATED)):
        try:
            inquiry.reader.step(link.lhs, inquiry.relation, link.rhs, setting)
        except Unreadable:
            return None
        except Misfit as misfit:
            if not link.is_first and not _fits(inquiry, link.lhs, setting):
                return Finding("undecided", "its left side is ill-formed, as the step before it reports")
            finding = Finding("ill-formed", misfit.reason, culprit=misfit.node)

            def claim_for(rhs: Node, setting: Setting = setting) -> Claim:
                return inquiry.reader.step(link.lhs, inquiry.relation, rhs, setting).claim

            if any(contains(side, "opaque", "call") for side in cancelled(*_without_conditions(link))):
                return None
            if (found := mend(inquiry.context, link, claim_for)) is not None:
                return with_mend(finding, link, found)
            if setting != BARE and _all_stated(inquiry):
                return finding
            marks = (edit for edit in edits(link.lhs, link.rhs) if edit.kind == "transpose")
            if misfit.node is not None and any(fitted(claim_for, edit.applied(link.rhs)) for edit in marks):
                return finding
            return None
    return None


def _without_conditions(link: Link) -> tuple[Node, Node]:
    def change(node: Node) -> Node | None:
        return ZERO if node.kind == "given" else None

    return rewrite(link.lhs, change), rewrite(link.rhs, change)


def _fits(inquiry: Inquiry, side: Node, setting: Setting) -> bool:
    return fitted(lambda node: inquiry.reader.step(node, "=", node, setting).claim, side) is not None


def _all_stated(inquiry: Inquiry) -> bool:
    context, block = inquiry.context, inquiry.link.block
    stated = [context.hints.shape(name, block.position) for name in names(inquiry.link.rhs)]
    return all(pair is not None and pair[0].part == block.part for pair in stated)


def _record(context: Context, link: Link, finding: Finding) -> None:
    beliefs, block = context.beliefs, link.block
    where = f"line {link.number}"
    if link.is_first and (
        sets_counter(link.lhs, link.rhs) or (_DENIES.search(block.before[-40:]) and not is_target(link.lhs))
    ):
        return
    if link.relation not in ("=", ":=", "=:", "<-"):
        if (
            finding.verdict == "definition"
            and not contains(link.lhs, "opaque")
            and not contains(link.rhs, "opaque")
        ):
            premise = Premise(
                oriented(link.lhs, link.relation, link.rhs), STATED, where, block.position, block.part
            )
            if (link.rhs == ZERO and link.relation in (">", ">=")) or link.lhs == ZERO:
                beliefs.premises.append(
                    premise._replace(text=f"{link.left.text} {link.sign.text} {link.right.text}")
                )
        return
    is_faulty = finding.verdict in ALARMS or any(
        value.origin == FAULTY and value.body == link.lhs for value in beliefs.exact(link.chain[0])
    )
    is_stated = finding.verdict == "definition" or finding.is_hypothesis
    origin = FAULTY if is_faulty else DEFINED if is_stated else STATED
    is_passing = not block.formula.display and _is_constant(link.rhs)

    def add(target: Node, body: Node) -> None:
        if target not in nodes(body) and target.kind != "tuple" and not sets_counter(target, body):
            text = f"{target.data if target.kind == 'sym' else 'the left side'} is as on {where}"
            beliefs.add(Value(target, body, origin, text, block.position, block.part, is_passing))
            if target.kind == "call" and all(arg.kind == "sym" for arg in target.args):
                add(sym(target.data), body)  # J(w) is often just J later

    head = link.chain[0]
    named = _named_side(context, link) if is_stated else None
    if named is link.rhs:
        add(link.rhs, link.lhs)
        if link.lhs.kind == "var":
            beliefs.premises.append(
                Premise(
                    Statement("positive semidefinite", (link.rhs,)),
                    STATED,
                    f"{link.right.text} is a covariance",
                    block.position,
                )
            )
        return
    if named is link.lhs and link.lhs in nodes(link.rhs) and link.lhs.kind == "sym":
        beliefs.forget(link.lhs.data)
    if named is link.lhs and head is not link.lhs:
        add(link.lhs, link.rhs)
    is_atom = head.kind in (*MOMENTS, "grad", "entry", "bars", "det") or (
        head.kind == "power" and integer(head.args[1])
    )
    if is_target(head) or is_atom:
        if not (finding.verdict in ("proved", "tested") and link.rhs.kind == "sym"):
            add(head, link.rhs)
    is_identity = finding.verdict == "proved" and not finding.conditions
    sets = link.is_first or finding.verdict == "definition" or _is_constant(head)
    if (
        (is_identity and not link.line.implied)
        or not sets
        or (is_target(head) and link.is_first and not link.line.implied and head not in nodes(link.rhs))
    ):
        return
    lhs = head if _is_constant(head) else link.lhs
    premise = Premise(
        Statement("=", (lhs, link.rhs)),
        origin if is_faulty else STATED,
        f"the equation on {where}",
        block.position,
        block.part,
    )
    if lhs.kind in MOMENTS and not contains(link.rhs, *MOMENTS) and not contains(lhs, "given"):
        beliefs.premises.append(premise)
    elif transposed_parts(lhs, link.rhs) and len(names(lhs)) == 1:
        beliefs.premises.append(premise._replace(statement=Statement("symmetric", (sym(names(lhs)[0]),))))
    elif named is None or link.line.implied:
        beliefs.add_equation(premise)

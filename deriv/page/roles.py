"""What an equation is there for, judged by its form and by the words round it."""

from __future__ import annotations

import re

from deriv.notation.names import plain
from deriv.notation.syntax import (
    MOMENTS,
    ZERO,
    Node,
    contains,
    names,
    nodes,
    summands,
)
from deriv.page.beliefs import Premise
from deriv.page.context import Context, Link
from deriv.page.conventions import SIZE_LETTERS, looks_like_covariance
from deriv.page.inquiry import Inquiry
from deriv.page.readings import Setting, is_target
from deriv.terms.build import symbols
from deriv.terms.sizes import SCALAR, Name

_NEXT_DISPLAY = 6  # items of the page, which leaves room for a sentence with two formulas in it
_SUPPOSES = re.compile(
    r"\b(if|iff|suppos\w*|assum\w*|let|such that|s\.t|satisf\w*|conditions?|constraints?|requir\w*"
    r"|solv\w*|set|sett\w*|unless|whenever|provided|when|not|never|must|want|needs?|defin\w*|choos\w*"
    r"|subject to|called|said|whether|case|equations|commut\w*|wrong|false|incorrect|find)\b"
)
_QUALIFIES = re.compile(
    r"^\W*(\w+ ){0,3}(if|iff|only|unless|when|whenever|provided|not|false|wrong|fails?)\b"
)
_CONCLUDES = re.compile(
    r"\b(?:we (?:have|get|obtain|find|see)|then|gives|yields|becomes|hence|thus|therefore|follows)\b"
)
_LEADS_ON = re.compile(
    r"\W*((and|which|this|that) )?(so( that)?|hence|thus|therefore|gives|yields|implies|leads to)\W*"
)
_DENIES = re.compile(r"\b(not|never|false|wrong|unless)\b")
_APPEALS = re.compile(
    r"\b(since|because|using|used?|recall\w*|fact|propert\w*|ortho\w*|perpendicular|uncorrelated|independen\w*|vanish\w*"
    r"|commut\w*|idempotent|ignor\w*|neglect\w*|drop\w*|constants?|approx\w*|assum\w*|zero|eigen\w*)\b"
)


def named_side(context: Context, link: Link) -> Node | None:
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
    if link.rhs.data.stem in SIZE_LETTERS:
        return None
    is_spread = link.lhs.kind in ("var", "cov") or looks_like_covariance(link.rhs.data)
    return (
        link.rhs
        if not context.beliefs.of(link.rhs) and (is_spread or not context.beliefs.mentions(link.rhs))
        else None
    )


def implicit_value(link: Link) -> tuple[Node, Node] | None:
    """The symbol and the value that a first equation such as `S^{-1} = ...` or `K^T = ...` gives it."""
    lhs = link.lhs
    if not link.is_first or link.relation not in ("=", ":=") or lhs.kind not in ("inverse", "transpose"):
        return None
    symbol = lhs.args[0]
    if symbol.kind != "sym" or symbol in nodes(link.rhs) or not names(link.rhs):
        return None
    return symbol, link.rhs.args[0] if link.rhs.kind == lhs.kind else Node(lhs.kind, [link.rhs])


def is_constant(node: Node) -> bool:
    return not names(node) and not contains(node, "opaque", "block", "trace")


def is_supposed(link: Link) -> bool:
    """Whether the words round the step make it a hypothesis, or deny it."""
    block, line = link.block, link.line
    before = block.before[-70:] + " " + line.opener if line.opens_block else line.opener
    before = _CONCLUDES.split(before)[-1]
    return bool(_SUPPOSES.search(before) or _QUALIFIES.search(block.after)) and not line.implied


def equates_all_to_a_constant(context: Context, link: Link) -> bool:
    """Whether this starts a chain like `A B = B A = I`, which says the same thing of two expressions."""
    sides = link.line.sides
    last = sides[-1].read(context.lexicon) if link.is_first and len(sides) == 3 else None
    return last is not None and is_constant(last) and bool(names(link.lhs)) and link.lhs.kind == link.rhs.kind


def is_denied(link: Link) -> bool:
    return bool(_DENIES.search(link.block.before[-40:])) and not is_target(link.lhs)


def is_concluded(link: Link) -> bool:
    """Whether an arrow, or a word such as "so" and no more, leads to the step from the formula before it."""
    between = link.block.before.rpartition("$")[2]
    return link.line.implied or (link.line.opens_block and bool(_LEADS_ON.fullmatch(between)))


def equation_before(context: Context, link: Link) -> Premise | None:
    """The equation that a first one may be meant to follow from: the row, or the display, before it."""
    previous = next(iter(context.beliefs.equations[:1]), None)
    if previous is None or not link.is_first or link.relation != "=" or is_denied(link):
        return None
    block = link.block
    if previous.position == block.position:
        return None if link.line.aside else previous
    is_next = block.formula.display and previous.part == block.part
    reach = _NEXT_DISPLAY if is_next else 2 if is_concluded(link) else 0
    return previous if block.position <= previous.position + reach else None


def is_explained(link: Link) -> bool:
    """Whether the words round the step appeal to some fact, which may be why a term or a factor goes."""
    remarks = " ".join(word.name for word in link.block.words if word.text == r"\text").lower()
    before, after = link.block.before, link.block.after
    return bool(_APPEALS.search(f"{before} {after} {remarks}") or _QUALIFIES.search(after) or link.sign.name)


def symbols_of(side: Node) -> set[Name]:
    """The symbols of a side, however they are typeset, without the letters of sizes."""
    return {plain(name) for name in names(side) if name.stem not in SIZE_LETTERS}


def reads_as_claim(inquiry: Inquiry) -> bool:
    link = inquiry.link
    if link.relation not in ("=", ":="):
        return not link.is_first or not (is_constant(link.lhs) or is_constant(link.rhs) or is_supposed(link))
    if not link.is_first:
        sets_to_zero = link.rhs == ZERO and any(contains(side, "grad") for side in link.chain)
        sets_to_zero = sets_to_zero or (is_constant(link.rhs) and is_in_one_scalar(inquiry))
        is_quiet_head = len(link.chain) == 2 and is_target(link.chain[0]) and is_constant(link.rhs)
        return not (sets_to_zero or link.sign.name == "!" or link.relation == ":=" or is_quiet_head)
    if not names(link.lhs, link.rhs):
        return True
    if is_supposed(link) or link.relation == ":=" or is_constant(link.lhs) or is_constant(link.rhs):
        return False
    if is_in_one_scalar(inquiry):
        return False
    earlier = tuple(
        value
        for value in inquiry.widest.values
        if value.position < link.block.position or value in inquiry.deep.values
    )
    left, right = map(symbols_of, inquiry.closure(Setting(earlier)))
    written = symbols_of(link.lhs), symbols_of(link.rhs)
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


def expands_something(lhs: Node) -> bool:
    """An identity usually takes an operator off a compound, where an equation to be solved does not."""
    operators = ("inverse", "transpose", "pinv", "trace", "det", "bars", "norm", "power", "grad")
    return any(
        node.kind in operators and (node.args[0].args or node.kind in ("inverse", "pinv"))
        for node in nodes(lhs)
    )


def is_in_one_scalar(inquiry: Inquiry) -> bool:
    """Such an equation is likelier to be solved for its symbol than to hold for all its values."""
    reading = inquiry.reading(inquiry.deep)
    unknowns = symbols(reading.claim.lhs, reading.claim.rhs) if reading else []
    is_plain = not any(contains(side, "block", "grad", *MOMENTS) for side in inquiry.closure(inquiry.deep))
    return len(unknowns) == 1 and unknowns[0].shape == SCALAR and is_plain

"""What a relation is there for. Its form and the words round it are weighed, and none decides alone."""

from __future__ import annotations

from collections.abc import Callable

from deriv.notation.names import plain
from deriv.notation.syntax import (
    EXTREMES,
    MOMENTS,
    RANGED,
    VARYING,
    ZERO,
    Node,
    contains,
    names,
    nodes,
    summands,
    unsigned,
)
from deriv.page import thresholds
from deriv.page.discourse.blocks import likeness
from deriv.page.discourse.chains import EQUALITIES, INEQUALITIES, Link, is_target
from deriv.page.evidence.beliefs import Origin, Premise
from deriv.page.evidence.conventions import SIZE_LETTERS, estimated, looks_like_covariance, sets_counter
from deriv.page.evidence.view import View
from deriv.page.heuristics import Table
from deriv.page.readings.certain import is_declared
from deriv.page.readings.inquiry import Inquiry
from deriv.page.readings.looseness import is_some_constant
from deriv.page.readings.reader import Setting
from deriv.shapes.typed import Statement
from deriv.terms.build import symbols
from deriv.terms.sizes import SCALAR, Name
from deriv.terms.tree import SYMBOLS, subterms

PLAIN = 2  # from this margin on, a claim is plainly one
_SUPPOSED = frozenset({"supposes", "sets"})


def is_constant(node: Node) -> bool:
    return not names(node) and not contains(node, "opaque", "block", "trace")


def symbols_of(side: Node) -> set[Name]:
    """The symbols of a side, however they are typeset, without the letters of sizes."""
    return {plain(name) for name in names(side) if name.stem not in SIZE_LETTERS}


def named_side(view: View, link: Link) -> Node | None:
    """The side that is a name for the other one, if one is."""
    lhs, rhs = link.sides
    if link.relation not in EQUALITIES or link.relation == "=:":
        return rhs if link.relation == "=:" else None
    is_new = rhs.kind == "sym" and rhs.data not in names(*link.chain) and view.term(rhs.data) is None
    if is_new and link.relation == "=" and is_declared(view, lhs) and names(lhs):
        return rhs  # a chain that ends by naming its result
    is_head = link.is_first or link.relation != "=" or (len(link.chain) == 2 and is_target(link.chain[0]))
    if is_head and lhs.kind in ("sym", "call"):
        is_property = (
            lhs.kind == "sym"
            and names(rhs) == names(lhs)
            and link.relation == "="
            and not contains(rhs, "add")
        )
        is_law = lhs.kind == "call" and (not link.is_first or any(len(names(a)) > 1 for a in lhs.args))
        return None if is_property or (is_law and any(n.data == lhs.data for n in nodes(rhs))) else lhs
    if not is_new or rhs.data.stem in SIZE_LETTERS or view.values(rhs) or (is_head and lhs.kind == "opaque"):
        return None
    is_spread = lhs.kind in ("var", "cov") or looks_like_covariance(rhs.data)
    return rhs if is_spread or not view.has(rhs.data.stem, f"{rhs.data} is in a value") else None


def implicit_value(lhs: Node, rhs: Node) -> tuple[Node, Node] | None:
    """The symbol and the value that an equation such as `S^{-1} = ...` or `K^T = ...` gives it."""
    if lhs.kind not in ("inverse", "transpose") or lhs.args[0].kind != "sym" or not names(rhs):
        return None
    is_undone = (rhs.kind, rhs.data) == (lhs.kind, lhs.data)
    value = rhs.args[0] if is_undone else Node(lhs.kind, [rhs], lhs.data)
    return None if lhs.args[0] in nodes(rhs) else (lhs.args[0], value)


def equation_before(inquiry: Inquiry) -> Premise | None:
    """The equation that a first one may be meant to follow from: the row or the display before it, or
    the gradient that its words set to zero."""
    link = inquiry.link
    if not link.is_first or link.relation != "=" or not link.cues.isdisjoint(("denies", "lists")):
        return None
    if "equates" in link.cues and not inquiry.has("grad") and (slope := inquiry.view.last_gradient()):
        return Premise(
            Statement("=", (slope.body, ZERO)), slope.origin, "a zero of the gradient", slope.row, slope.age
        )
    if (previous := inquiry.view.last_equation()) is None or (not previous.age.distance and link.is_aside):
        return None
    is_next = "display" in link.cues and previous.age.is_same_part
    is_led_to = "leads on" in link.cues and previous.age.distance <= thresholds.ADJACENT
    return previous if is_next or is_led_to or not previous.age.distance else None


def weigh(inquiry: Inquiry) -> list[str]:
    """Set the role of the inquiry and its margin. Returns the names of the signs that counted."""
    link, named = inquiry.link, named_side(inquiry.view, inquiry.link)
    if (
        link.is_first
        and link.relation in EQUALITIES
        and sets_counter(*link.sides)
        and not _is_quantity(inquiry)
    ):
        inquiry.role = "assignment"
        return []
    if named is not None:
        inquiry.role, inquiry.margin = _role_of_value(inquiry, named), PLAIN
        return []
    if link.is_first and link.relation in ("proportional", "approx") and is_target(link.lhs):
        inquiry.role = "result" if link.relation == "approx" else "definition"
        return []
    if link.relation not in (*EQUALITIES, *INEQUALITIES) and link.cues.isdisjoint(("supposes", "restricts")):
        return []
    signs = [record for record in sign if (link.is_first or record.applies) and record.rule(inquiry)]
    inquiry.margin = sum(record.cost for record in signs) + (0 if link.is_first else 8)
    is_implicit = link.is_first and link.relation in EQUALITIES and implicit_value(*link.sides)
    inquiry.role = "claim" if inquiry.margin >= 0 else "definition" if is_implicit else "hypothesis"
    return [record.name for record in signs]


def _is_quantity(inquiry: Inquiry) -> bool:
    """Whether the letter on the left is declared as more than a size, or no words make it a counter."""
    term = inquiry.view.term(inquiry.link.lhs.data)
    return term is not None and inquiry.is_declared and (term.op != "size" or "wordless" in inquiry.link.cues)


def _role_of_value(inquiry: Inquiry, named: Node) -> str:
    """The role of an equation that gives a value to a symbol or a call."""
    view, link = inquiry.view, inquiry.link
    body = link.rhs if named is link.lhs else link.lhs
    is_open = link.relation == "=" and link.cues.isdisjoint(_SUPPOSED)
    if link.relation == "<-" or named in nodes(body):
        return "claim" if is_open and inquiry.is_declared and "wordless" in link.cues else "assignment"
    if named.kind == "sym" and inquiry.is_declared:
        return "result" if is_open and _is_determined(view, named, body, link) else "definition"
    if named.kind == "sym" and names(body) and is_declared(view, body):
        return "definition"
    if any(
        v.body == body and v.origin == Origin.DEFINED and v.age.has_ended for v in view.values(named, False)
    ):
        return "definition"  # a new scope takes it up again
    if is_open and named is link.lhs and link.is_first and stated.first(inquiry):
        return "result"
    return (
        "assignment"
        if any(v.target == named and not v.age.has_ended for v in view.values(named, False))
        else "definition"
    )


def _is_determined(view: View, named: Node, body: Node, link: Link) -> bool:
    """Whether a declared symbol has its value already, or stands in what the equation would give it."""
    old = view.term(named.data)
    assert old is not None
    is_first_value = any(
        not i.letter and i.offset == 1 for i in named.data.indices
    )  # x_1 may start a recursion
    if (
        is_first_value
        and all(name.stem != named.data.stem for name in names(body))
        and view.is_member(named.data)
    ):
        return False
    used = tuple(filter(None, map(view.term, names(body, *link.chain[:-1]))))
    inside = (part for part in subterms(*view.closed(used, frozenset())[0]) if part.op in SYMBOLS)
    return (
        old.op in ("size", "ones", "unit")
        or view.has_value(named.data)
        or any(p.data == old.data for p in inside)
    )


stated: Table[Callable[[Inquiry], object]] = Table()  # that a value is a result, and no definition


@stated(1)
def concluded_value(inquiry: Inquiry) -> object:
    r"""The words lead to a value for a symbol that stood before, or for an estimate of one.

    Fires: The weights $w$ are free. Hence \[ w = A^{-1} c \]
    Not: The weights are free. Hence \[ w = A^{-1} c \]
    """
    name, cues = inquiry.link.lhs.data, inquiry.link.cues
    is_known = inquiry.view.stood_before(name) or inquiry.view.stood_before(estimated(name))
    return is_known and not cues.isdisjoint(("concludes", "leads on", "aims"))


# The cost of a sign is its weight: for a claim, or if negative for a hypothesis. A later link of a chain
# starts from 8, and only the signs that are marked `_any_link` count for it.
sign: Table[Callable[[Inquiry], object]] = Table()


def _any_link(_inquiry: Inquiry) -> bool:
    return True


def _sides(inquiry: Inquiry) -> tuple[set[Name], set[Name]]:
    """The symbols of each side, once the values that the page gave before are put in."""
    values = tuple(v for v in inquiry.widest.values if v.age.distance >= 0 and not v.age.has_ended)
    left, right = (
        {
            plain(inner)
            for name in symbols
            for inner in inquiry.view.made_of(name)
            if inner.stem not in SIZE_LETTERS
        }
        for symbols in map(names, inquiry.closure(Setting(values)))
    )
    return left, right


@sign(-20, _any_link)
def demanded(inquiry: Inquiry) -> object:
    r"""The sign itself demands the equation, or a gradient or a named polynomial is set to a constant.

    Fires: \[ g = \nabla_w (w^T w) = 2 w = 0 \]
    Not: \[ g = w - w + w = 2 w - 2 w = 0 \]
    """
    link = inquiry.link
    if link.sign.name == "!" or link.relation == ":=":
        return True
    if link.relation in INEQUALITIES and link.previous == "definition":
        return not any(side.args for side in link.sides)  # as in 0 < t < 1
    is_set = len(link.chain) == 2 and (
        is_target(link.chain[0]) or link.chain[0].kind == link.lhs.kind == "mul"
    )
    is_stationary = link.rhs == ZERO and any(contains(side, "grad") for side in link.chain)
    is_solved = (
        is_constant(link.rhs) and names(link.lhs) and (is_set or is_stationary or is_in_one_scalar(inquiry))
    )
    return is_solved and link.relation == "=" and not link.is_first and not bare_and_declared(inquiry)


@sign(-9)
def set_to_zero(inquiry: Inquiry) -> object:
    r"""It is what setting a gradient to zero gives.

    Fires: Setting the gradient to zero gives $K S = P H^T$.
    Not: Setting the scene gives $K S = P H^T$.
    """
    return "equates" in inquiry.link.cues


@sign(-8)
def denied(inquiry: Inquiry) -> object:
    r"""The words say that it does not hold.

    Fires: It is not true that $(A B)^T = A^T B^T$.
    Not: Here $A$ need not be square, and $(A B)^T = A^T B^T$.
    """
    return "denies" in inquiry.link.cues


@sign(-5)
def supposed(inquiry: Inquiry) -> object:
    r"""A word such as "if" or "suppose" leads to it.

    Fires: Suppose that $(A B)^T = A^T B^T$.
    Not: If $A$ is square, $(A B)^T = A^T B^T$.
    """
    return not inquiry.link.cues.isdisjoint(("supposes", "restricts")) and "implied" not in inquiry.link.cues


@sign(-3)
def one_unknown(inquiry: Inquiry) -> object:
    r"""An equation in one scalar is likelier to be solved for it than to hold for all its values.

    Fires: \[ x^2 - 3 x = 2 x - 6 \]
    Not: \[ x^2 - 3 x y = 2 x - 6 z \]
    """
    return not any(map(is_constant, inquiry.roots)) and is_in_one_scalar(inquiry)


def is_in_one_scalar(inquiry: Inquiry) -> bool:
    closure = inquiry.closure(inquiry.deep)
    if len(names(*closure)) != 1 or any(
        contains(side, "block", *VARYING, *RANGED, *MOMENTS) for side in closure
    ):
        return False
    reading = inquiry.reading(inquiry.deep)
    return reading is not None and [term.shape for term in symbols(reading.claim.lhs, reading.claim.rhs)] == [
        SCALAR
    ]


@sign(-3)
def solvable(inquiry: Inquiry) -> object:
    r"""One side is a constant, or has a symbol that the other lacks and of which nothing is known.

    Fires: \[ A P + P A^T = -Q \]
    Not: Let $Q$ be orthogonal. \[ \|Q x\|^2 = 2 \|x\|^2 \]
    """
    left, right = _sides(inquiry)
    described = {
        plain(name)
        for p in inquiry.widest.premises
        if not p.age.has_ended
        for name in names(*p.statement.nodes)
    }
    described |= {plain(name) for name in inquiry.view.described()}
    is_set = is_constant(inquiry.link.lhs) != is_constant(inquiry.link.rhs)
    is_same = symbols_of(inquiry.link.lhs) == symbols_of(inquiry.link.rhs)
    return is_set or ((left ^ right) - described and not is_same and not determined(inquiry))


@sign(-2)
def property_of_symbols(inquiry: Inquiry) -> object:
    r"""Plain products of the same one or two symbols state a property of those, as A B = B A does.

    Fires: \[ A B = B A \]
    Not: \[ (A B)^T = B A \]
    """
    plain_kinds = ("sym", "mul", "neg", "transpose", "inverse", "pinv", "power", "num", "expect")
    is_plain = all(node.kind in plain_kinds and not node.bracketed for node in nodes(*inquiry.roots))
    left, right = _sides(inquiry)
    is_flipped = len(left) > 2 and contains(inquiry.link.rhs, "transpose") and "display" in inquiry.link.cues
    is_same = left == right == symbols_of(inquiry.link.lhs) == symbols_of(inquiry.link.rhs)
    return is_plain and left and is_same and not is_flipped


@sign(-2)
def put_forward(inquiry: Inquiry) -> object:
    r"""A word such as "let" or "solve" leads to it, or it is listed beside the formula before.

    Fires: Solve \[ A + X = X^T A \]
    Not: Let us look at \[ A + A X = X^T A \]
    """
    return not inquiry.link.cues.isdisjoint(("sets", "iff"))


@sign(2)
def determined(inquiry: Inquiry) -> object:
    r"""The page has given its left side a value, and the right side brings in nothing new.

    Fires: $K = P S^{-1}$. Consider \[ K S = 2 P \]
    Not: $K = P S^{-1}$. Now \[ K S = 2 Q \]
    """
    left, right = _sides(inquiry)
    return right and right <= left and left != symbols_of(inquiry.link.lhs)


@sign(3)
def expansion(inquiry: Inquiry) -> object:
    r"""It takes an operator off a compound, or multiplies out, and brings in no symbol.

    Fires: Take \[ (A B)^T = A^T B^T \]
    Not: Take \[ (A B)^T = C^T B^T \]
    """
    lhs, rhs = inquiry.link.sides
    is_set = not symbols_of(rhs) and (lhs.kind in MOMENTS or contains(lhs, "grad"))
    return expands_something(lhs) and symbols_of(rhs) <= symbols_of(lhs) and not is_set


@sign(3)
def nearly_the_same(inquiry: Inquiry) -> object:
    r"""The sides are long, and share most of their words.

    Fires: \[ x^T A y + c = x^T y + c \]
    Not: \[ x^T A y = c \]
    """
    left, right = inquiry.link.left.words, inquiry.link.right.words
    is_alike = min(len(left), len(right)) > 4 and likeness(left, right) >= thresholds.LIKENESS
    return (
        is_alike and not expansion(inquiry) and symbols_of(inquiry.link.rhs) <= symbols_of(inquiry.link.lhs)
    )


@sign(3)
def value_of_the_subject(inquiry: Inquiry) -> object:
    r"""It completes a sentence such as "the bias is".

    Fires: The gap is \[ a - b = 0 \]
    Not: The gap is closed if \[ a - b = 0 \]
    """
    return "states" in inquiry.link.cues


@sign(3)
def declared_symbols(inquiry: Inquiry) -> object:
    r"""Its symbols are declared, so what else holds of them would have been declared too.

    Fires: % deriv: matrix A, B: n x n
        We use $A B = B A$.
    Not: % deriv: matrix A, B: n x n
        Suppose $A B = B A$.
    """
    return inquiry.is_declared


@sign(4)
def asserted(inquiry: Inquiry) -> object:
    r"""A word such as "hence" or "for any" leads to it.

    Fires: Hence \[ A x = 2 b \]
    Not: \[ A x = 2 b \]
    """
    return (
        not inquiry.link.cues.isdisjoint(("concludes", "asserts", "aims")) and "iff" not in inquiry.link.cues
    )


@sign(4)
def worked_out(inquiry: Inquiry) -> object:
    r"""It works out a derivative, a limit or its like, a trace, blocks or a moment, or drops a constant.

    Fires: \[ \nabla_x (c^T x) = 2 c + b \]
    Not: \[ \nabla_x (c^T x + x^T x) = 0 \]
    """
    (left, right), lhs = _sides(inquiry), inquiry.closure(inquiry.widest)[0]
    if contains(lhs, "limit", "integral", *EXTREMES) or any(map(is_some_constant, nodes(inquiry.link.rhs))):
        return True
    gradients = (node for node in nodes(lhs) if node.kind == "grad")
    is_derivative = any(node.args[1] in nodes(node.args[0]) for node in gradients)
    is_moment = contains(lhs, *MOMENTS) and len(left) > 1 and left & right
    return right and (
        is_derivative or is_moment or (right <= left and contains(lhs, "block", "trace", "det"))
    )


@sign(20, _any_link)
def bare_and_declared(inquiry: Inquiry) -> object:
    r"""It has no words, and most of its symbols are declared; or it has no symbol at all.

    Fires: % deriv: matrix A: n x n
        \[ A A^T = I \]
    Not: % deriv: matrix A: n x n
        Let \[ A A^T = I \]
    """
    link = inquiry.link
    if not names(*link.sides):
        return (
            not inquiry.has("opaque")
            and link.lhs.kind not in ("ones", "identity")
            and "denies" not in link.cues
        )
    declared = [inquiry.view.term(name) is not None for name in names(*link.sides)]
    is_marked = link.sign.name == "!" or link.relation not in ("=", *INEQUALITIES)
    is_mostly = inquiry.is_declared or 2 * sum(declared) >= len(declared)
    return "wordless" in link.cues and is_mostly and not is_marked


def expands_something(lhs: Node) -> bool:
    """Whether an operator stands on a compound. An identity usually takes one off, where an equation to be
    solved does not."""
    plain_kinds = ("add", "neg", "mul", "block", "opaque", "call", "given", "tuple")
    for node in nodes(lhs):
        is_product = node.kind == "mul" and sum(len(summands(arg)) > 1 for arg in node.args) > 1
        operand = unsigned(node.args[-1 if node.kind == "div" else 0]) if node.args else node
        if is_product or (
            node.kind not in plain_kinds
            and (
                (operand.args and operand.depth > 1 + (operand.kind == "norm"))
                or node.kind in ("inverse", "pinv")
            )
        ):
            return True
    return False

"""Ways to read notation that terms cannot express as it stands, each a rewrite of the syntax."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

from deriv.notation.names import RUNNING_LETTERS, parts, plain, spelling
from deriv.notation.syntax import (
    MOMENTS,
    Node,
    Opaque,
    contains,
    integer,
    names,
    nodes,
    num,
    operands,
    summands,
    sym,
    unsigned,
)
from deriv.page.declared import LAYOUT, transposed_gradients
from deriv.terms.sizes import Index, Name

_ONE = num(1)


ONE_SPELLING = "symbols that differ only in type or brackets are the same"
ENTRIES = "an index picks an entry or a row"
CONDITIONED = "conditions are kept"
TRANSPOSED = LAYOUT
SCALARS = "every symbol is a scalar"
SMALL_VECTORS = "no small letter is a matrix"
LENGTHS = "the square of a vector is its squared length"
AS_STATED = "shapes are as the page states them"


def _everywhere(roots: Sequence[Node], change: Callable[[Node], Node]) -> list[Node]:
    """Rewrite from the leaves up, entering each named value once."""
    done: dict[int, Node] = {}

    def visit(node: Node) -> Node:
        if id(node) not in done:
            args = [visit(arg) for arg in node.args]
            is_same = all(new is old for new, old in zip(args, node.args, strict=True))
            done[id(node)] = change(node if is_same else node.rebuilt(args, node.data))
        return done[id(node)]

    return [visit(root) for root in roots]


def in_one_spelling(roots: list[Node]) -> list[Node]:
    """Each symbol in its boldest spelling, which tells the most about its shape."""
    chosen = {plain(name): name for name in sorted(names(*roots), key=lambda name: len(name.stem))}
    return _everywhere(roots, lambda n: n.rebuilt((), chosen[plain(n.data)]) if n.kind == "sym" else n)


def prepared(roots: list[Node], manners: Collection[str]) -> tuple[list[Node], set[Name] | None, bool]:
    """The roots as terms can express them, the symbols that every moment is conditioned on, and whether
    different conditions were dropped. Without any moment, the second is None."""
    parts_of = list(nodes(*roots))
    kinds = {node.kind for node in parts_of}
    if ENTRIES in manners:
        roots = _with_entries(roots)
    if LENGTHS in manners:
        roots = _everywhere(roots, _as_length)
    if any(node.kind == "add" and _ONE in node.args for node in parts_of):
        roots = _everywhere(roots, _one_as_identity)
    if "grad" in kinds:
        gradients = [node for node in parts_of if node.kind == "grad"]
        roots = _everywhere(roots, lambda node: _unknown_gradient(node, gradients))
        roots = [transposed_gradients(root) for root in roots] if TRANSPOSED in manners else roots
    if "ones" in kinds and len(letters := [n for n in names(*roots) if n.stem in ("n", "N", "m")]) == 1:
        roots = _everywhere(
            roots, lambda n: n.rebuilt((), n.data or letters[0].stem) if n.kind == "ones" else n
        )
    if kinds.isdisjoint(MOMENTS):
        return roots, None, False
    if "given" not in kinds or CONDITIONED in manners:
        return roots, set(), False
    # Under one condition, moments obey the same laws as under none.
    moments = [node for node in parts_of if node.kind in MOMENTS]
    conditions = {
        frozenset(names(node.args[-1])) if node.args[-1].kind == "given" else frozenset() for node in moments
    }
    roots = _everywhere(
        roots, lambda node: node.rebuilt(operands(node), None) if node.kind in MOMENTS else node
    )
    always = set.intersection(*map(set, conditions))
    return (
        roots,
        always | {n for c in conditions for n in c if spelling(n).letter == "X"},
        len(conditions) > 1,
    )


def may_square_a_vector(node: Node) -> bool:
    """Whether this is the square of something like X w or y - X w."""
    if node.kind != "power" or integer(node.args[1]) != 2 or contains(node, "transpose"):
        return False
    terms = (unsigned(term) for term in summands(node.args[0]))
    pairs = (term.args[-2:] for term in terms if term.kind == "mul")
    return any(
        a.kind == b.kind == "sym" and spelling(a.data).capital and not spelling(b.data).capital
        for a, b in pairs
    )


def _as_length(node: Node) -> Node:
    if not may_square_a_vector(node):
        return node
    return node.rebuilt([Node("norm", node.args[:1]), node.args[1]], None)


def with_identities(roots: list[Node]) -> list[Node]:
    """For shapes that do not fit otherwise: the 1 of `1 - K H` is the identity in any type."""
    if not any(node.kind == "add" and _ONE in node.args for node in nodes(*roots)):
        return roots
    return _everywhere(roots, lambda node: _one_as_identity(node, in_any_type=True))


def _one_as_identity(node: Node, in_any_type: bool = False) -> Node:
    """Beside a product of bold capitals, 1 is the identity."""
    if node.kind != "add" or _ONE not in node.args:
        return node
    looks = [spelling(name) for name in names(node)]
    if not looks or not all(look.capital and (look.bold or in_any_type) for look in looks):
        return node
    return node.rebuilt(
        [Node("identity", (), "", arg.words) if arg == _ONE else arg for arg in node.args], None
    )


def _unknown_gradient(node: Node, gradients: Sequence[Node]) -> Node:
    """What has no value here may well depend on the variable, so its gradient is not taken for 0, unless
    another gradient of the step holds the same symbols fixed."""
    if node.kind != "grad" or node.args[1] in nodes(node.args[0]):
        return node
    body, variable = node.args[:2]
    costs = (g.args[0] for g in gradients if g.args[1] == variable and variable in nodes(g.args[0]))
    if not contains(body, "opaque", "call") and set(names(body)) <= set(names(*costs)):
        return node
    return Node("opaque", map(sym, names(node)), Opaque(repr(node), r"\partial"), node.words)


def _picked(name: Name) -> tuple[Name, tuple[Index, ...]]:
    """The letter, and the indices that could pick a part of it, as in x_i, x_{ij} and x_j^{(i)}."""
    first, sub, sup = parts(name)
    if sub.stem not in ("", "#", "##", "#,#") or sup.stem not in ("", "(#)"):
        return first, ()
    indices = sup.indices + sub.indices
    return first, indices if len(indices) < 3 else ()


def whole_of(name: Name, present: Collection[Name]) -> Name | None:
    """The vector or matrix that `name` could be an entry or a row of."""
    first, indices = _picked(name)
    if not indices:
        return None
    wanted = [plain(first).stem]
    if any(index.letter in RUNNING_LETTERS for index in indices):
        wanted.append(wanted[0].upper() if len(wanted[0]) == 1 else "")
    elif (len(indices) == 1) == spelling(name).capital:
        return None
    wanted = wanted[::-1] if len(indices) == 2 else wanted
    return next((other for stem in wanted for other in present if plain(other) == Name(stem)), None)


def _with_entries(roots: list[Node]) -> list[Node]:
    """x_i is a row of X, as a column, where it meets a transpose. Anywhere else it is an entry."""
    present, everything = names(*roots), list(nodes(*roots))
    products = (pair for node in everything if node.kind == "mul" for pair in pairwise(node.args))
    columns = {node.args[0] for node in everything if node.kind == "transpose"}
    columns |= {second for first, second in products if first.kind == "transpose"}

    def entry(node: Node) -> Node:
        if node.kind != "sym" or (whole := whole_of(node.data, present)) is None:
            return node
        indices = _picked(node.data)[1]
        if len(indices) == 1 and node in columns and spelling(whole).capital:
            return Node(
                "mul", [Node("transpose", [sym(whole)]), Node("unit", (), indices[0])], None, node.words
            )
        return Node("entry", [sym(whole)], indices, node.words)

    return _everywhere(roots, entry)

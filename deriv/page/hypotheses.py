"""Hypotheses that a page may have left unsaid, and the search for the fewest that save a step."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, pairwise, permutations

from deriv.notation.names import spelling
from deriv.notation.syntax import (
    IDENTITY,
    MOMENTS,
    ZERO,
    Node,
    contains,
    names,
    nodes,
    operands,
    summands,
    unsigned,
)
from deriv.page.beliefs import GUESSED, Premise
from deriv.page.context import Context, Link
from deriv.page.conventions import NOISE_LETTERS, SIZE_LETTERS, looks_like_covariance
from deriv.page.differences import cancelled, transposed_parts
from deriv.page.readings import Reading, Setting
from deriv.shapes.typed import Statement
from deriv.terms.sizes import ONE, SCALAR, Dim, Name, dim
from deriv.terms.tree import subterms

_PURE_NOISE = frozenset({*"vwn", r"\eta", r"\nu", r"\xi", r"\omega"})
_MAPS = frozenset({*"XZFU", r"\Phi"})  # letters that are seldom used for a symmetric matrix


def _guess(kind: str, text: str, *parts: Node) -> Premise:
    return Premise(Statement(kind, parts), GUESSED, text)


def rotations(context: Context) -> set[Node]:
    """Orthogonal matrices that the page transposes. A lost transpose is likelier than their symmetry."""
    stated = [(p.statement.kind, p.statement.nodes[0]) for p in context.hints.premises]
    symmetric = {node for kind, node in stated if re.search("symm|positive|diagonal", kind)}
    orthogonal = {node for kind, node in stated if kind == "orthogonal"}
    return {node for node in orthogonal - symmetric if node.data.stem in context.usage.transposed}


def symmetries(context: Context, reading: Reading, link: Link, usual: bool) -> list[Premise]:
    """A matrix is usually symmetric if it is named like a covariance, or if the page never transposes it."""
    said = {
        p.statement.nodes[0] for p in context.hints.premises if re.search("symm|positive", p.statement.kind)
    }
    kind = "symmetric" if link.relation == "=" else "positive definite"
    if kind == "symmetric" and contains(link.lhs, "pinv"):
        kind = "positive semidefinite"
    found = []
    turning = rotations(context)
    for node, term in reading.symbols.items():
        if node.kind != "sym" or context.scope.term(node.data) is not None:
            continue
        if node in turning:
            continue
        if term.shape == SCALAR and kind == "positive definite":
            found.append(_guess(kind, f"{node.data} is positive", node))
        elif ONE not in term.shape:
            is_square = term.shape[0] == term.shape[1] or kind == "positive semidefinite"
            flips = context.usage.transposed.get(node.data.stem, 0)
            is_covariance = looks_like_covariance(node.data) and (
                flips < 3 or spelling(node.data).letter not in "CV"
            )
            is_usual = is_covariance or node in said or not flips or _is_weight(node, link)
            if is_square and (is_usual or not (usual or spelling(node.data).letter in _MAPS)):
                found.append(_guess(kind, f"{node.data} is {kind}", node))
    return found


def _is_weight(node: Node, link: Link) -> bool:
    """Whether this is the W of a weighted form such as X^T W X."""
    products = (n.args for n in nodes(link.lhs, link.rhs) if n.kind == "mul")
    return spelling(node.data).letter == "W" and any(
        middle == node and before == Node("transpose", [after])
        for args in products
        for before, middle, after in zip(args, args[1:], args[2:], strict=False)
    )


def moments(reading: Reading, lhs: Node, rhs: Node) -> list[Premise]:
    """No correlation and zero means. What the page is likeliest to mean comes last, and is given up last."""
    stated = {frozenset(f.terms[0].args) for f in reading.assumed if f.terms[0].op in ("cov", "expect")}
    random = [(n, term) for n, term in reading.symbols.items() if term.op == "random" and n.kind == "sym"][:6]
    columns = [(node, term) for node, term in random if term.shape[1] == ONE]
    shown = {spelling(name).letter for name in names(rhs) if r"\bar" in spelling(name).accents}
    is_alone = len(random) == 1 and not any(node.kind == "named" for node in reading.symbols)
    is_spread = contains(lhs, "transpose", "power") or rhs == ZERO
    is_summed = any(part.op == "sum" for part in subterms(reading.claim.lhs))
    white = [
        _guess("white", f"the {node.data} are uncorrelated", node)
        for node, _ in columns
        if is_summed and any(index.letter for index in node.data.indices)
    ]
    means = [
        _guess("=", f"{node.data} has mean 0", Node("expect", [node]), ZERO)
        for node, term in random
        if frozenset([term]) not in stated
        and Node("expect", [node]) not in nodes(rhs)
        and (looks := spelling(node.data)).letter not in shown
        and (
            looks.letter in NOISE_LETTERS
            or r"\tilde" in looks.accents
            or (is_spread and not looks.accents and (is_alone or looks.letter == "x"))
        )
    ]
    return (
        means
        + white
        + [
            _guess("=", f"{a.data} and {b.data} are uncorrelated", Node("cov", [a, b]), ZERO)
            for (a, first), (b, second) in combinations(columns, 2)
            if frozenset([first, second]) not in stated
        ]
    )


def named_spreads(reading: Reading, link: Link) -> Iterator[list[Premise]]:
    """Covariances that appear as a step takes its expectation may be those of its random columns."""
    stated = {f.terms[0].args[0] for f in reading.assumed if f.terms[0].op == "var"}
    terms = {node: term for node, term in reading.symbols.items() if node.kind == "sym"}
    columns = [n for n, t in terms.items() if t.op == "random" and t.shape[1] == ONE and t not in stated]
    known = {part for fact in reading.assumed if fact.kind == "=" for part in subterms(*fact.terms)}
    known.update(subterms(reading.claim.lhs))
    new = [n for n, t in terms.items() if looks_like_covariance(n.data) and t.op == "sym" and t not in known]
    if contains(link.rhs, *MOMENTS) or link.rhs.kind == "sym" or not 0 < len(new) == len(columns) < 4:
        return
    for spreads in permutations(new):
        pairs = list(zip(columns, spreads, strict=True))
        if all(terms[x].shape[0] == terms[s].shape[0] and _may_be_spread(s, x) for x, s in pairs):
            yield [
                _guess("=", f"{x.data} has covariance {spread.data}", Node("var", [x]), spread)
                for x, spread in pairs
            ]


def _may_be_spread(spread: Node, column: Node) -> bool:
    """P belongs to a state or its error, and Q and R to noise."""
    letter, is_noise = spelling(spread.data).letter, spelling(column.data).letter in _PURE_NOISE
    return letter != "P" if is_noise else letter not in ("Q", "R") or spelling(column.data).letter != "x"


def symmetric_parts(link: Link) -> list[Premise]:
    parts = transposed_parts(link.lhs, link.rhs) if link.relation == "=" else []
    is_matrix = all(any(spelling(name).capital for name in names(part)) for part in parts)
    is_map = any(part.kind == "sym" and spelling(part.data).letter in _MAPS for part in parts)
    if not is_matrix or is_map or any(part.kind == "mul" for part in parts):
        return []
    return [_guess("symmetric", f"{link.quoted(part)} is symmetric", part) for part in parts]


def distributions(reading: Reading) -> Iterator[list[Premise]]:
    random = [node for node, term in reading.symbols.items() if term.op == "random" and node.kind == "sym"]
    if len(random) > 1:
        yield [
            _guess("independent", f"{', '.join(str(node.data) for node in random)} are independent", *random)
        ]
    if random:
        yield [_guess("gaussian", f"{node.data} is Gaussian", node) for node in random]


def structures(context: Context, reading: Reading, roots: Sequence[Node]) -> Iterator[Premise]:
    """Orthonormal columns and projections, where the letter or the prose suggests them."""
    has_bases, has_projections = context.hints.speaks_of_bases, context.hints.speaks_of_projections
    for node, term in reading.symbols.items():
        if (
            node.kind != "sym"
            or term.shape == SCALAR
            or term.random
            or context.scope.term(node.data) is not None
        ):
            continue
        letter, flipped = spelling(node.data).letter, Node("transpose", [node])
        is_inverted = Node("inverse", [node]) in nodes(*roots) and flipped not in nodes(*roots)
        is_basis = (
            letter in ("Q", "U", "V") and not is_inverted and any(contains(r, "transpose") for r in roots)
        )
        if is_basis or (
            flipped in nodes(*roots) and (letter in tuple("uvq") or (has_bases and letter in tuple("PRWEOe")))
        ):
            text = "has length 1" if term.shape[1] == ONE else "has orthonormal columns"
            yield _guess("=", f"{node.data} {text}", Node("mul", [flipped, node]), IDENTITY)
            if ONE not in term.shape:
                yield _guess("orthogonal", f"{node.data} is orthogonal", node)
        if has_projections and letter in ("P", "H", "M", r"\Pi") and term.shape[0] == term.shape[1]:
            yield _guess("idempotent", f"{node.data} is idempotent", node)


def relations(reading: Reading, rhs: Node, between_two: bool) -> Iterator[list[Premise]]:
    """Short relations that go without saying: unit length, idempotence, orthogonality, commuting."""
    large = [
        (n, t) for n, t in reading.symbols.items() if n.kind == "sym" and t.shape != SCALAR and not t.random
    ][:5]
    for node, term in large:
        text = "has length 1" if term.shape[1] == ONE else "has orthonormal columns"
        if spelling(node.data).letter in tuple("uvqewWQUVRC"):
            yield [
                _guess("=", f"{node.data} {text}", Node("mul", [Node("transpose", [node]), node]), IDENTITY)
            ]
        if between_two and term.shape[0] == term.shape[1]:
            yield [_guess(kind, f"{node.data} is {kind}", node) for kind in ("symmetric", "idempotent")]
    for (a, first), (b, second) in permutations(large, 2) if between_two else ():
        is_ordered = str(a.data) < str(b.data)
        are_apart = not any({a.data, b.data} <= set(names(term)) for term in summands(rhs))
        if is_ordered and are_apart and first.shape[0] == second.shape[0]:
            yield [
                _guess(
                    "=", f"{a.data} is orthogonal to {b.data}", Node("mul", [Node("transpose", [a]), b]), ZERO
                )
            ]
        if is_ordered and first.shape == second.shape == first.shape[::-1]:
            yield [_guess("=", f"{a.data} and {b.data} commute", Node("mul", [a, b]), Node("mul", [b, a]))]
        if first.shape[1] == second.shape[0] != ONE != second.shape[1]:
            yield [_guess("=", f"{a.data} {b.data} = 0", Node("mul", [a, b]), ZERO)] * are_apart
            yield [_guess("=", f"{a.data} {b.data} = I", Node("mul", [a, b]), IDENTITY)] * (
                first.shape[0] == second.shape[1]
            )


def sizes(reading: Reading, base: Setting, rhs: Node) -> Iterator[tuple[Setting, str]]:
    """A scalar called n may be one of the sizes."""
    letters = [
        n.data
        for n, t in reading.symbols.items()
        if n.kind == t.op == "sym" and t.shape == SCALAR and n.data.stem in SIZE_LETTERS | {"K", "D", "M"}
    ]
    letters += [
        Name(n.data)
        for n in nodes(rhs)
        if n.kind == "identity" and n.data.isalpha() and Name(n.data) not in letters
    ][:1]
    places: dict[Dim, tuple[Name, int]] = {}
    for node, term in reading.symbols.items():
        for axis, size in enumerate(term.shape):
            if node.kind == "sym" and len(size.letters) == 1:
                places.setdefault(size, (node.data, axis))
    for chosen in permutations(list(places.values())[:4], len(letters)) if 0 < len(letters) < 3 else ():
        named = tuple((name, axis, dim(letter)) for (name, axis), letter in zip(chosen, letters, strict=True))
        text = " and ".join(f"{name} has {size} {('rows', 'columns')[axis]}" for name, axis, size in named)
        yield base._replace(sizes=named), text
    if len(places) == 1 and {"trace", "det"} <= {part.op for part in subterms(*reading.claim.terms())}:
        [(name, axis)] = places.values()
        yield base._replace(sizes=((name, axis, dim(2)),)), f"{name} is 2 x 2"


def fewest(premises: Sequence[Premise], suffices: Callable[[Sequence[Premise]], bool]) -> list[Premise]:
    """A subset of premises that suffice, from which none can be left out."""
    kept = list(premises)
    for premise in premises:
        rest = [other for other in kept if other is not premise]
        kept = rest if suffices(rest) else kept
    return kept


def vanishing(link: Link) -> Premise | None:
    """The step drops cross terms, as one does for things that are orthogonal."""
    lhs, rhs = cancelled(link.lhs, link.rhs)

    def is_cross(term: Node) -> bool:
        crosses = [n for n in nodes(term) if n.kind in ("inner", "cov") and n.args[0] != n.args[1]]
        crosses += [n for n in nodes(term) if n.kind == "expect" and len(names(*operands(n))) > 1]
        for product in (n for n in nodes(term) if n.kind == "mul"):
            crosses += [a for a, b in pairwise(product.args) if a.kind == "transpose" and a.args[0] != b]
        return bool(crosses)

    if rhs != ZERO or lhs == ZERO or not all(map(is_cross, summands(lhs))):
        return None
    lhs = unsigned(lhs)
    return _guess("=", f"{link.quoted(lhs)} = 0", lhs, ZERO)

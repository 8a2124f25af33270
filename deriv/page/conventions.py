"""What authors usually mean by a letter, and what the way that a page uses it suggests."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from deriv.notation.names import RUNNING_LETTERS, parts, plain, spelling
from deriv.notation.syntax import (
    MOMENTS,
    Node,
    contains,
    factors,
    names,
    nodes,
    operands,
    summands,
    sym,
    unsigned,
)
from deriv.shapes.inference import Guess
from deriv.shapes.kinds import COLUMN, MATRIX, ROW, SCALAR, Kind
from deriv.terms.sizes import ONE, Index, Name, Shape


def _greek(letters: str) -> frozenset[str]:
    return frozenset("\\" + letter for letter in letters.split())


SCALAR_LETTERS = _greek("alpha lambda sigma rho tau gamma kappa pi") | frozenset("nN")
_COVARIANCES = _greek("Sigma Omega Lambda") | frozenset("PQRSCV")
_PARAMETERS = _greek("mu beta theta") | frozenset("abcm")
NOISE_LETTERS = _greek("epsilon varepsilon eta nu xi omega delta") | frozenset("evwunrzd")
SIZE_LETTERS = frozenset("nNmpdk")
_MAPS = _greek("Phi Psi Gamma") | frozenset("ABCGHJMWXZ")  # the others are mostly square
_RANDOM_CAPITALS = frozenset("XYZ")
_SUBSCRIPT_PIECE = re.compile(
    r"(?:\\(?:hat|tilde)\{(?:\\[A-Za-z]+|[A-Za-z])\}|\\[A-Za-z]+|[A-Za-z])(?:_\{[^{}]*\})?"
)


def head(name: Name) -> tuple[str, bool]:
    looks = spelling(name)
    return looks.letter, looks.bold


def lone(node: Node) -> Name | None:
    return node.data if node.kind in ("sym", "named") else None


@dataclass
class Usage:
    """Evidence from every formula of a page. Symbols are listed by stem, so x_k speaks for x_{k+1}."""

    transposed: dict[str, int] = field(default_factory=dict)  # how often
    maps: set[str] = field(default_factory=set)  # before a bold vector
    vectors: set[str] = field(default_factory=set)  # in a norm, or after a matrix
    scalars: set[str] = field(default_factory=set)  # alone in a denominator, an exponent or a root
    rectangular: set[str] = field(default_factory=set)  # the X of an inverted X^T W X
    square: set[str] = field(default_factory=set)  # alone under an inverse, a determinant or a power
    vector_heads: set[tuple[str, bool]] = field(default_factory=set)
    random: set[str] = field(default_factory=set)
    symbols: dict[Name, None] = field(default_factory=dict)
    by_spelling: dict[str, list[Name]] = field(default_factory=dict)

    def note(self, root: Node) -> None:
        for node in nodes(root):
            if node.kind == "sym" and node.data not in self.symbols:
                self.symbols[node.data] = None
                self.by_spelling.setdefault(_key(str(plain(node.data))), []).append(node.data)
            elif node.args:
                self._note_operation(node)

    def _note_operation(self, node: Node) -> None:
        terms = [unsigned(t) for t in summands(node.args[0])]
        alone = [term.data for term in terms if term.kind == "sym"]
        if node.kind in ("inverse", "det", "bars", "trace", "power"):
            self.rectangular.update(name.stem for name in gram_factors(node))
            self.square.update(name.stem for name in alone if len(terms) == 1 or node.kind != "trace")
        if node.kind in ("transpose", "norm", "inner", "trace", "det"):
            for name in alone:
                if node.kind == "transpose":
                    self.transposed[name.stem] = self.transposed.get(name.stem, 0) + 1
                else:
                    self.vectors.add(name.stem)
            self.vector_heads.update(map(head, alone))
        elif node.kind in MOMENTS:
            self.random.update(arg.data.stem for arg in operands(node) if arg.kind == "sym")
        elif node.kind == "mul" and (name := lone(node.args[-1])):
            factor = node.args[-2]
            before = lone(factor.args[0] if factor.kind in ("transpose", "inverse", "pinv") else factor)
            is_matrix = before and spelling(before).capital and spelling(before).letter != "N"
            if is_matrix and factor.kind == "sym" and spelling(name).bold:
                self.maps.add(factor.data.stem)
            if is_matrix or factor.kind in ("transpose", "block"):
                self.vectors.add(name.stem)
        elif node.kind in ("div", "power", "sqrt"):
            below = summands(node.args[-1])
            self.scalars.update(term.data.stem for term in below if term.kind == "sym")

    def guess(self, node: Node, transposed: Collection[Name], stated: Shape | None) -> Guess:
        """The kinds that a symbol may have. Bold type and a transpose in the step rule a scalar out."""
        if node.kind == "opaque":
            is_scalar = node.data.role == "scalar"
            return Guess((SCALAR, MATRIX, COLUMN, ROW) if is_scalar else (MATRIX, COLUMN, ROW, SCALAR), -2)
        name: Name = node.data
        looks = spelling(name)
        order, confidence = self._likeliest(name, name in transposed)
        if node.kind == "call":
            is_scalar = not looks.bold and (looks.letter in "JLfpq" or name.stem.startswith(r"\math"))
            return Guess(_first(SCALAR, order) if is_scalar else order, 0)
        if stated is not None:
            order, confidence = _first((stated[0] != ONE, stated[1] != ONE), order), 8
        may_be_entry = bool(name.indices) and parts(name)[0] in self.symbols and looks.scripts[2:3] in "ij"
        is_bold = looks.bold and not may_be_entry and name.stem not in self.scalars
        if node.kind == "sym" and order[0] != SCALAR and (name in transposed or is_bold):
            order = tuple(kind for kind in order if kind != SCALAR)
        if node.kind == "sym" and stated is None and name.stem.startswith(r"\mathbf") and not looks.capital:
            order = tuple(kind for kind in order if kind != MATRIX)
        if node.kind == "sym" and stated is None and looks.bold and name.stem in self.maps:
            order = tuple(kind for kind in order if kind != COLUMN)
        return Guess(order, confidence, stated or (None, None))

    def _likeliest(self, name: Name, is_transposed: bool) -> tuple[tuple[Kind, ...], int]:
        looks, stem = spelling(name), name.stem
        is_large = is_transposed or looks.bold or stem in self.transposed
        order = (MATRIX, COLUMN, ROW, SCALAR) if looks.capital else (COLUMN, SCALAR, ROW, MATRIX)
        if is_large:
            return order, 7 if looks.capital else 6
        if stem in self.scalars or (looks.letter in SCALAR_LETTERS and not (looks.capital and looks.scripts)):
            return _first(SCALAR, order), 3 if looks.capital or stem in self.vectors else 5
        if looks.capital:
            is_variable = (
                looks.letter in _RANDOM_CAPITALS and stem in self.random and stem not in self.vectors
            )
            return (_first(SCALAR, order), 1) if is_variable or stem.startswith(r"\mathrm") else (order, 4)
        if stem in self.vectors:
            return order, 3
        if head(name) in self.vector_heads and not (name.indices and parts(name)[0] in self.symbols):
            return order, 2
        return _first(SCALAR, order), 1

    def random_symbols(self, roots: Iterable[Node], context: Iterable[Node] = ()) -> set[Name]:
        """The symbols that vary: those that the page says so of, and those that no moment lets go of."""
        roots = list(roots)
        moments = [node for node in nodes(*roots) if node.kind in MOMENTS]
        if not moments:
            return set()
        outside = {name for root in (*roots, *context) for name in outside_moments(root)}
        found = {name for name in names(*roots) if name.stem in self.random}
        alone = {arg.data for moment in moments for arg in moment.args if arg.kind == "sym"}
        maps = {name for moment in moments for name in _coefficients(moment)}
        found -= maps - alone
        insides = {
            operand: [name for name in names(operand) if name not in outside and not _is_mean(name)]
            for moment in moments
            for operand in moment.args
        }
        for operand, inside in insides.items():
            found.update(name for name in inside if not _is_parameter(name, operand))
        # A moment of parameters alone is of a constant if they stand beside something random elsewhere.
        beside = {
            name for operand in insides if not found.isdisjoint(names(operand)) for name in names(operand)
        }
        for operand, inside in insides.items():
            if found.isdisjoint(names(operand)) and not beside.issuperset(inside):
                found.update([name for name in inside if not spelling(name).capital] or inside)
        return found

    def moment(self, name: Name, nearby: Collection[Name]) -> Node | None:
        r"""The moment that a name like `\bar{x}`, `\mu_x`, `P_x` or `C_{XY}` stands for."""
        first, sub, sup = parts(name)
        if name.stem.startswith(r"\bar{"):
            base = Name(first.stem[5:-1] + name.stem[len(first.stem) :], name.indices)
            return Node("expect", [sym(base)]) if base in self.symbols else None
        letter = spelling(name).letter
        if sup.stem or spelling(name).accents or letter not in _COVARIANCES | {r"\mu", "m", "K"}:
            return None
        text = re.sub("[, ]", "", str(plain(sub)))
        pieces = _SUBSCRIPT_PIECE.findall(text)
        if "".join(pieces) != text or not 0 < len(pieces) < 3 or RUNNING_LETTERS.intersection(pieces):
            return None
        variables = [self._variable(piece, nearby) for piece in pieces]
        found = [sym(variable) for variable in variables if variable is not None]
        if len(found) < len(pieces):
            return None
        if letter in (r"\mu", "m"):
            return Node("expect", found) if len(found) == 1 else None
        return Node("var", found[:1]) if found[0] == found[-1] else Node("cov", found)

    def _variable(self, piece: str, nearby: Collection[Name]) -> Name | None:
        """The symbol that a subscript names, in either case: the X of C_X is often x."""
        candidates = self.by_spelling.get(_key(piece), [])
        candidates = [
            n
            for n in candidates
            if not spelling(n).capital or n.stem in self.random or str(plain(n)) == piece
        ]
        ranked = sorted(
            candidates, key=lambda n: (n not in nearby, n.stem not in self.random, spelling(n).capital)
        )
        return ranked[0] if ranked else None


def gram_factors(node: Node) -> list[Name]:
    """The X of an inverted X^T W X or X W X^T, to which other terms may be added."""
    found = []
    for term in summands(node.args[0]) if node.kind == "inverse" else ():
        last = factors(term)[-1]
        outer = last.args[0] if last.kind == "transpose" else last
        partner = outer if last.kind == "transpose" else Node("transpose", [outer])
        if outer.kind == "sym" and partner in factors(term)[:-1][:2] and spelling(outer.data).letter in _MAPS:
            found.append(outer.data)
    return found


def _key(text: str) -> str:
    return text.lower().replace(" ", "")


def _first(kind: Kind, order: tuple[Kind, ...]) -> tuple[Kind, ...]:
    return (kind, *(other for other in order if other != kind))


def outside_moments(node: Node) -> Iterable[Name]:
    stack, seen = [node], set()
    while stack:
        part = stack.pop()
        if part.kind == "sym":
            yield part.data
        elif part.kind not in MOMENTS and id(part) not in seen:
            seen.add(id(part))
            stack.extend(part.args)


def _coefficients(moment: Node) -> Iterable[Name]:
    """The capitals that multiply something from the left, as X does in E[X b]."""
    for product in (node for node in nodes(moment) if node.kind == "mul"):
        for first, second in pairwise(product.args):
            name, after = lone(first), lone(second)
            if name and after and spelling(name).capital and spelling(after).letter not in _RANDOM_CAPITALS:
                yield name


def _is_mean(name: Name) -> bool:
    return spelling(name).letter == r"\mu" or r"\bar" in spelling(name).accents


def _is_parameter(name: Name, operand: Node) -> bool:
    looks = spelling(name)
    if not looks.capital:
        return looks.letter in SCALAR_LETTERS or (looks.letter in _PARAMETERS and not looks.accents)
    is_design = (
        looks.letter == "X" and Node("transpose", [sym(name)]) in nodes(operand) and len(names(operand)) > 1
    )
    return (
        looks.letter not in _RANDOM_CAPITALS
        or name in _coefficients(operand)
        or (is_design and contains(operand, "inverse"))
    )


def is_noisy(body: Node) -> bool:
    """Whether this is a model with a noise term added at its end."""
    last = summands(body)[-1]
    return body.kind == "add" and last.kind == "sym" and spelling(last.data).letter in NOISE_LETTERS


def sample_mean(name: Name, sums: Iterable[Node]) -> Node | None:
    r"""The average that `\bar{x}` stands for beside a sum over x_i."""
    for total in sums if name.stem.startswith(r"\bar{") and not name.indices else ():
        letter, first, last = total.data
        member = sym(Name(name.stem[5:-1] + "_{#}", (Index(letter),)))
        if member in nodes(total) and first == Index("", 1) and last.letter and not last.offset:
            return Node("div", [Node("sum", [member], total.data), sym(last.letter)])
    return None


def looks_like_covariance(name: Name) -> bool:
    _, sub, _ = parts(name)
    pieces = _SUBSCRIPT_PIECE.findall(str(plain(sub))) if "|" not in sub.stem else []
    numbers = re.sub(r"\D", "", str(sub)) if not pieces else ""
    is_cross = (len(pieces) == 2 and pieces[0] != pieces[1]) or (
        len(numbers) == 2 and numbers[0] != numbers[1]
    )
    return spelling(name).letter in _COVARIANCES and not is_cross


def mirrored(name: Name, exists: Callable[[Name], bool]) -> Name | None:
    """C_{YX} for C_{XY}, if the page has it."""
    first, sub, sup = parts(name)
    if spelling(name).letter not in _COVARIANCES or sup.stem:
        return None
    if (
        sub.stem in ("##", "#,#")
        and sub.indices[0] != sub.indices[1]
        and sub.indices[0].letter not in RUNNING_LETTERS
    ):
        twin = Name(name.stem, first.indices + sub.indices[::-1])
    elif sub.stem == "#" and not sub.indices[0].letter and sub.indices[0].offset in (12, 21):
        twin = Name(name.stem, (*first.indices, sub.indices[0]._replace(offset=33 - sub.indices[0].offset)))
    else:
        pieces = re.fullmatch(r"(\\[a-z]+\{[^{}]+\}|\\[a-z]+) ?(\\[a-z]+\{[^{}]+\}|\\[a-z]+)", sub.stem)
        if pieces is None or pieces[1] == pieces[2]:
            return None
        twin = Name(f"{first.stem}_{{{pieces[2]}{pieces[1]}}}", name.indices)
    return twin if exists(twin) else None

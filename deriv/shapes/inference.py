"""Finding a shape for every symbol, and for every `I` and `0`, so that some statements fit together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import NamedTuple, Protocol

from deriv.notation.syntax import MOMENTS, Node, Unreadable, integer, nodes
from deriv.shapes import kinds as k
from deriv.shapes.sizes import Size, Sizes, size_of
from deriv.terms.sizes import ONE, Dim, Index, Name, Shape, dim
from deriv.terms.tree import Term

_ONE, _MANY = 0, 1
SURE = 6  # the confidence of bold type or a transpose


class Guess(NamedTuple):
    """What an undeclared symbol may be."""

    kinds: tuple[k.Kind, ...]  # the likeliest first
    confidence: int = 0  # the surest guess is settled first
    sizes: tuple[Dim | None, Dim | None] = (None, None)  # used where they fit
    is_complex: bool = False


class Symbols(Protocol):
    def term(self, name: Name) -> Term | None:
        """The value of a declared symbol."""

    def guess(self, node: Node) -> Guess:
        """What an undeclared symbol, a call or an opaque subterm may be."""

    def is_random(self, name: Name) -> bool: ...


@dataclass(eq=False, slots=True)
class Shaped:
    """One occurrence of a node. Its dimensions are numbers that `Kinds` and `Sizes` both know them by."""

    node: Node
    rows: int
    columns: int
    parts: list[Shaped] = field(default_factory=list)
    term: Term | None = None


class Inference:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        self.kinds, self.sizes = k.Kinds(), Sizes()
        self.sizes.bound[_ONE] = (ONE,)
        self.shared: dict[Node, Shaped] = {}  # symbols and named values have one shape wherever they stand
        self.deferred: list[Shaped] = []  # products and gradients, whose sizes depend on the kinds
        self.choices: list[tuple[int, k.Choice]] = []
        self.hints: list[tuple[int, Dim]] = []
        self.fillers: list[Shaped] = []  # each 0
        self.identities: list[Shaped] = []
        self.traced: list[Shaped] = []  # the operand of each trace
        self.barred: list[Shaped] = []  # each a of |a|, which for a matrix is a determinant
        self.indices: dict[str, Index] = {}  # the last value of each sum that is open
        self.fits = True
        self.has_variables = False  # some symbol is summed over, differentiated by or conditioned on
        self.used: set[Name] = set()
        self._letters: Iterator[Name] | None = None

    def same(self, first: int, second: int) -> None:
        if first == second:
            return
        if self.kinds.tie(first, second):
            self.sizes.equate((first,), (second,))
        else:
            self.fits = False

    def _equate(self, first: int, second: int) -> None:
        """A size that is not 1 must not shrink to 1 just to make a faulty product fit."""
        if bool(self.kinds.value(first)) == bool(self.kinds.value(second)):
            self.sizes.equate((first,), (second,))

    def alike(self, first: Shaped, second: Shaped) -> None:
        self.same(first.rows, second.rows)
        self.same(first.columns, second.columns)

    def scalar(self, part: Shaped) -> None:
        self.same(part.rows, _ONE)
        self.same(part.columns, _ONE)

    def sized(self, size: Size, many: bool | None) -> int:
        dimension = self.kinds.new()
        self.sizes.bound[dimension] = size
        if many is not None:
            self.kinds.tie(dimension, _MANY if many else _ONE)
        return dimension

    def fixed(self, size: Dim) -> int:
        self.used.update(size.letters)
        return _ONE if size == ONE else self.sized(size_of(size), True)

    def free(self, node: Node, parts: list[Shaped] | None = None) -> Shaped:
        return Shaped(node, self.kinds.new(), self.kinds.new(), parts or [])

    def prefer(self, part: Shaped, confidence: int, kinds: Sequence[k.Kind]) -> None:
        self.choices.append((confidence, ((part.rows, part.columns), kinds)))

    def visit(self, node: Node) -> Shaped:
        if node.kind in ("sym", "named", "call", "opaque"):
            if (shaped := self.shared.get(node)) is None:
                shaped = self.shared[node] = self._symbol(node)
            return shaped
        if not node.args:
            return self._constant(node)
        self.has_variables |= node.kind in ("sum", "grad", "limit", "given")
        if node.kind == "sum":
            self.indices[node.data.letter] = node.data.last
            self.used.update(Name(letter) for letter in (node.data.letter, node.data.last.letter))
        return self._operation(node, [self.visit(arg) for arg in node.args])

    def _symbol(self, node: Node) -> Shaped:
        if node.kind == "named":
            body = self.visit(node.args[0])
            shaped = Shaped(node, body.rows, body.columns, [body])
            self.prefer(shaped, -1, self.symbols.guess(node).kinds + k.KINDS)
            return shaped
        if node.kind == "sym":
            self.used.add(node.data)
            if (term := self.symbols.term(node.data)) is not None:
                return Shaped(node, self.fixed(term.shape[0]), self.fixed(term.shape[1]), [], term)
        parts = [self.visit(arg) for arg in node.args]
        if node.kind == "call" and (term := self.symbols.term(node.data)) is not None:
            return Shaped(node, self.fixed(term.shape[0]), self.fixed(term.shape[1]), parts)
        shaped, guess = self.free(node, parts), self.symbols.guess(node)
        self.prefer(shaped, guess.confidence, guess.kinds)
        pairs = zip((shaped.rows, shaped.columns), guess.sizes, strict=True)
        self.hints += [(dimension, size) for dimension, size in pairs if size is not None]
        return shaped

    def _constant(self, node: Node) -> Shaped:
        if node.kind == "num" and integer(node) != 0:
            return Shaped(node, _ONE, _ONE)
        shaped = self.free(node)
        if node.kind == "num":
            self.fillers.append(shaped)
            return shaped
        self.same(shaped.columns, shaped.rows if node.kind == "identity" else _ONE)
        self.prefer(shaped, 5, (k.MATRIX, k.COLUMN, k.SCALAR))
        if node.kind == "identity":
            self.identities.append(shaped)
        if node.kind == "unit":
            self._runs_over(shaped.rows, node.data)
        elif node.data:
            size = dim(int(node.data) if node.data.isdigit() else node.data)
            known = self.symbols.term(Name(node.data))
            if known is not None and known.op == "size":
                self.same(shaped.rows, self.fixed(size))
            self.hints.append((shaped.rows, size))
        return shaped

    def _operation(self, node: Node, parts: list[Shaped]) -> Shaped:
        kind, first = node.kind, parts[0]
        if kind in ("mul", "grad"):
            return self._deferred(node, parts)
        if kind in ("block", "tuple"):
            return self._block(node, parts, node.data or len(parts))
        if kind in ("transpose", "pinv"):
            return Shaped(node, first.columns, first.rows, parts)
        if kind in ("inverse", "trace", "det", "power"):
            self.same(first.rows, first.columns)
        if kind == "trace":
            self.traced.append(first)
        if kind in ("add", "inner"):
            for part in parts[1:]:
                self.alike(first, part)
        elif kind in ("div", "power"):
            self.scalar(parts[1])
        elif kind == "limit" and len(parts) == 3:
            self.alike(parts[1], parts[2])
        elif kind == "bars":
            self.barred.append(first)
        elif kind == "entry":
            self._entry(first, node.data)
        elif kind in ("sqrt", "log", "exp"):
            if self.kinds.value(first.rows) and self.kinds.value(first.columns):
                raise Unreadable(f"`{kind}` of a matrix is not read")
            self.scalar(first)
        elif kind in ("var", "cov"):
            second = parts[1] if kind == "cov" else first
            self.same(first.columns, _ONE)
            self.same(second.columns, _ONE)
            return Shaped(node, first.rows, second.rows, parts)
        if kind in ("add", "neg", "div", "power", "inverse", "sum", "limit", *MOMENTS):
            return Shaped(node, first.rows, first.columns, parts)
        return Shaped(node, _ONE, _ONE, parts)

    def _entry(self, whole: Shaped, indices: tuple[Index, ...]) -> None:
        if len(indices) == 1:
            self.same(whole.columns, _ONE)
        self.prefer(whole, 9, (k.MATRIX, k.COLUMN, k.SCALAR))
        for dimension, index in zip((whole.rows, whole.columns), indices, strict=False):
            self._runs_over(dimension, index)

    def _runs_over(self, dimension: int, index: Index) -> None:
        """A sum over the index most likely covers the whole dimension."""
        if (last := self.indices.get(index.letter)) is not None and last.letter and not last.offset:
            self.hints.insert(0, (dimension, dim(last.letter)))

    def _deferred(self, node: Node, parts: list[Shaped]) -> Shaped:
        shaped = self.free(node, parts)
        dimensions = [d for part in (*parts, shaped) for d in (part.rows, part.columns)]
        self.kinds.rules.append((k.product_rule if node.kind == "mul" else k.gradient_rule, dimensions))
        self.deferred.append(shaped)
        for part in (*parts, shaped):
            if part.term is None:
                self.prefer(part, -9, k.KINDS)
        return shaped

    def _block(self, node: Node, cells: list[Shaped], width: int) -> Shaped:
        for place, cell in enumerate(cells):
            self.same(cell.rows, cells[place - place % width].rows)
            self.same(cell.columns, cells[place % width].columns)
        heights, widths = [cell.rows for cell in cells[::width]], [cell.columns for cell in cells[:width]]
        rows, columns = (d[0] if len(d) == 1 else self.sized(tuple(d), True) for d in (heights, widths))
        return Shaped(node, rows, columns, cells)

    def kind(self, part: Shaped) -> k.Kind:
        return bool(self.kinds.value(part.rows)), bool(self.kinds.value(part.columns))

    def solve(self) -> None:
        """Settle every dimension. If nothing fits, the likeliest shapes are kept, for the terms to refuse."""
        choices = [choice for _, choice in sorted(self.choices, key=lambda pair: -pair[0])]
        if not (self.fits and self.kinds.solve(choices)) or self._is_contrived():
            self._settle_blindly()
        for dimension in range(2, len(self.kinds.parent)):
            if self.kinds.value(dimension) is False:
                self.sizes.equate((dimension,), (ONE,))
        for shaped in self.deferred:
            self._chain(shaped) if shaped.node.kind == "mul" else self._gradient(shaped)
        for inside in self.barred:
            if self.kind(inside) == k.MATRIX and self.sizes.unknowns((inside.rows, inside.columns)):
                self.sizes.equate((inside.rows,), (inside.columns,))
        self.sizes.settle(match_blocks=True)
        self._fill()

    def _is_contrived(self) -> bool:
        """Making a sure column a row and a sure matrix a vector fits almost anything, and nobody means it."""
        value = self.kinds.value
        changes = {
            (kinds[0], (value(rows), value(columns)))
            for confidence, ((rows, columns), kinds) in self.choices
            if confidence >= SURE
        }
        return (k.COLUMN, k.ROW) in changes and (k.MATRIX, k.COLUMN) in changes

    def _settle_blindly(self) -> None:
        values = self.kinds.values = {0: False, 1: True}
        for _, (dimensions, kinds) in sorted(self.choices, key=lambda pair: -pair[0]):
            if kinds is not k.KINDS:
                for dimension, value in zip(dimensions, kinds[0], strict=True):
                    values.setdefault(self.kinds.find(dimension), value)
        # Each product now stands alone, so that the fault is found where it is made.
        for shaped in self.deferred:
            known = [self.kinds.value(d) for part in shaped.parts for d in (part.rows, part.columns)]
            rule = k.product_rule if shaped.node.kind == "mul" else k.gradient_rule
            found = rule((*known, None, None)) or (None, None)
            for dimension, forced in zip((shaped.rows, shaped.columns), found[-2:], strict=True):
                if forced is not None:
                    values.setdefault(self.kinds.find(dimension), forced)

    def _chain(self, product: Shaped) -> None:
        outer: list[tuple[Shaped, k.Kind]] = []
        for part in product.parts:
            if (kind := self.kind(part)) == k.SCALAR:
                continue
            if outer and outer[-1][1][1] and kind[0]:
                self._equate(outer[-1][0].columns, part.rows)
            outer.append((part, kind))
            if kind == k.COLUMN:
                rows = [at for at, (_, earlier) in enumerate(outer) if earlier == k.ROW]
                del outer[rows[-1] if rows else len(outer) :]
        for (left, _), (right, _) in pairwise(outer):
            self._equate(left.columns, right.rows)
        if outer:
            self._equate(product.rows, outer[0][0].rows)
            self._equate(product.columns, outer[-1][0].columns)

    def _gradient(self, gradient: Shaped) -> None:
        function, variable = gradient.parts
        like = variable if self.kind(function) == k.SCALAR else function
        is_jacobian = k.SCALAR not in (self.kind(function), self.kind(variable))
        self._equate(gradient.rows, like.rows)
        self._equate(gradient.columns, variable.rows if is_jacobian else like.columns)

    def _fill(self) -> None:
        """Sizes that nothing forces take the letters that the page uses, and a 0 among numbers is one too."""
        for dimension, size in self.hints:
            parts = self.sizes.expanded((dimension,))
            if len(parts) == 1 and isinstance(parts[0], int) and size != ONE and not self.sizes.waiting:
                self.sizes.equate(parts, size_of(size))
                self.used.update(size.letters)
        # Nothing round the I of tr(I) tells its size, so it takes that of another I, or of another trace.
        lone = [identity for identity in self.identities if identity in self.traced]
        others = [square for square in self.identities + self.traced if square not in lone]
        for identity in lone if others else ():
            if self.sizes.unknowns((identity.rows,)):
                self.sizes.equate((identity.rows,), (others[0].rows,))
        for zero in self.fillers:
            for dimension, other in ((zero.rows, zero.columns), (zero.columns, zero.rows)):
                if self.kinds.value(dimension) is None and not self.kinds.value(other):
                    for unknown in self.sizes.unknowns((dimension,)):
                        self.sizes.equate((unknown,), (ONE,))
                    self.sizes.settle(match_blocks=False)

    def shape(self, part: Shaped) -> Shape:
        if self._letters is None:
            plenty = (Name("n_{#}", (Index("", number),)) for number in count(1))
            usual = (Name(letter) for letter in "nmpqrs")
            self._letters = (name for names in (usual, plenty) for name in names if name not in self.used)
        return self.sizes.dimension((part.rows,), self._letters), self.sizes.dimension(
            (part.columns,), self._letters
        )


def size_letters(*roots: Node) -> set[Name]:
    """The letters that the nodes use as indices or as bounds of sums."""
    ranges = [node.data for node in nodes(*roots) if node.kind == "sum"]
    return {Name(letter) for r in ranges for letter in (r.letter, r.first.letter, r.last.letter) if letter}

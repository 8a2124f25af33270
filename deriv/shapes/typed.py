"""From syntax to typed terms."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from deriv.notation.syntax import Node, Unreadable, integer, unsigned
from deriv.printing.latex import latex
from deriv.shapes.inference import Inference, Shaped, Symbols, size_letters
from deriv.terms import build
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, SCALAR, Index, Name, shape_text
from deriv.terms.tree import ShapeError, Term, make

_NEED_NO_SQUARE = frozenset(
    {"full column rank", "full row rank", "sparse", "gaussian", "independent", "white"}
)
_PAIRS = frozenset({"=", ">=", ">"})


class Statement(NamedTuple):
    """A Fact or a relation, in syntax. The kind "" says nothing of its nodes."""

    kind: str
    nodes: tuple[Node, ...]


class Misfit(Exception):
    """The shapes do not fit. `node` is where that shows, or None if it is between the sides."""

    def __init__(self, reason: str, node: Node | None) -> None:
        super().__init__(reason)
        self.reason, self.node = reason, node


class Typed(NamedTuple):
    facts: list[Fact]  # one for each statement
    symbols: dict[Node, Term]  # the symbols, named values, calls and opaque subterms


def typed(statements: Sequence[Statement], symbols: Symbols) -> Typed:
    """The statements with the most general shapes that fit them all. Raises Misfit or Unreadable."""
    inference = Inference(symbols)
    shaped = [[inference.visit(node) for node in statement.nodes] for statement in statements]
    for statement, parts in zip(statements, shaped, strict=True):
        if statement.kind in _PAIRS:
            inference.alike(*parts)
        elif statement.kind and statement.kind not in _NEED_NO_SQUARE:
            inference.same(parts[0].rows, parts[0].columns)
    inference.solve()
    letters = size_letters(*(node for s in statements for node in s.nodes)) if inference.indices else set()
    builder = _Builder(inference, letters)
    facts = []
    for statement, parts in zip(statements, shaped, strict=True):
        terms = tuple(builder.term(part) for part in parts)
        if statement.kind in _PAIRS and terms[0].shape != terms[1].shape:
            left, right = (shape_text(term.shape) for term in terms)
            raise Misfit(f"the left side is {left}, but the right side is {right}", None)
        if statement.kind not in _NEED_NO_SQUARE | _PAIRS | {""} and terms[0].shape[0] != terms[0].shape[1]:
            raise Misfit(f"only a square matrix is {statement.kind}", statement.nodes[0])
        facts.append(Fact(statement.kind, terms))
    return Typed(facts, {node: builder.term(part) for node, part in inference.shared.items()})


class _Builder:
    def __init__(self, inference: Inference, letters: set[Name]) -> None:
        self.inference, self.symbols, self.letters = inference, inference.symbols, letters
        self.opaque = 0
        self.keeps_arguments = inference.has_variables

    def term(self, part: Shaped) -> Term:
        if part.term is None:
            args = [self.term(inner) for inner in part.parts]
            try:
                part.term = self._made(part, args) if args else self._leaf(part)
            except ShapeError as error:
                raise Misfit(str(error), part.node) from None
        return part.term

    def _leaf(self, part: Shaped) -> Term:
        node = part.node
        if node.kind == "num" and integer(node) != 0:
            return make("decimal", (), node.data) if "." in node.data else build.number(int(node.data))
        shape = self.inference.shape(part)
        if node.kind == "num":
            return build.number(0) if shape == SCALAR else build.zero(shape)
        if node.kind == "opaque":
            return build.symbol(self._opaque_name(), shape)
        if node.kind != "sym":
            return make(node.kind, (), node.data if node.kind == "unit" else None, shape)
        if shape == SCALAR and (node.data in self.letters or self._is_size(node.data)):
            return make("size", (), node.data)
        return build.symbol(node.data, shape, self.symbols.is_random(node.data))

    def _is_size(self, name: Name) -> bool:
        return any(name in size for size in self.inference.sizes.bound.values())

    def _opaque_name(self) -> Name:
        self.opaque += 1
        return Name(r"\mathrm{opaque}_{#}", (Index("", self.opaque),))

    def _made(self, part: Shaped, args: list[Term]) -> Term:
        node, first = part.node, args[0]
        match node.kind:
            case "named":
                return build.named(node.data, first)
            case "call" | "opaque":
                name = node.data if node.kind == "call" else self._opaque_name()
                if self.keeps_arguments or (node.kind == "call" and self.symbols.term(name) is not None):
                    return make("apply", args, name, self.inference.shape(part))
                # Where no argument varies, the value of an unknown function is one more unknown.
                name = Name(latex(make("apply", args, name, SCALAR))) if node.kind == "call" else name
                return build.symbol(name, self.inference.shape(part), any(arg.random for arg in args))
            case "mul":
                return _product(args)
            case "bars":
                is_square = first.shape[0] == first.shape[1]
                return build.call("abs" if first.shape == SCALAR else "det" if is_square else "norm", first)
            case "inner":
                inner = build.mul(build.transpose(first), args[1])
                return inner if inner.shape == SCALAR else build.call("trace", inner)
            case "block" | "tuple":
                return make("block", args, node.data or len(args))
            case "entry":
                return _entry(first, node.data)
            case "given":
                return first
            case "expect" | "var" | "cov" if node.args[-1].kind == "given":
                return make(node.kind, [*args[:-1], *(self.term(given) for given in part.parts[-1].parts)])
            case "norm" if node.data == "2" and ONE not in first.shape:
                raise Unreadable("the spectral norm `\\|_2` of a matrix is not read")
            case "power" if first.shape != SCALAR and (half := _half(args[1])):
                return make("power", [first, half])
            case "power" if first.shape != SCALAR and _is_fractional(node.args[1]):
                raise Unreadable("a fractional power `^` of a matrix is not read")
            case "sqrt" | "exp" | "log" if first.shape != SCALAR and first.shape[0] == first.shape[1]:
                raise Unreadable(f"`{node.kind}` of a matrix is not read")
            case "power" if (exponent := integer(node.args[1])) is not None:
                return make("power", [first, build.number(exponent)])
            case "grad" if args[1].op not in ("sym", "random"):
                raise Unreadable(f"`{args[1].data}` is not a variable that a derivative can be taken by")
        return make(node.kind, args, node.data if node.kind == "sum" else None)


def _half(exponent: Term) -> Term | None:
    """The exponent as a number, if it is 1/2 or -1/2: a matrix then stands for its semidefinite root."""
    one, two = build.number(1), build.number(2)
    half, minus_one = build.call("div", one, two), build.call("neg", one)
    signs = {half: 1, build.call("neg", half): -1, build.call("div", minus_one, two): -1}
    return build.number(Fraction(signs[exponent], 2)) if exponent in signs else None


def _is_fractional(exponent: Node) -> bool:
    exponent = unsigned(exponent)
    return exponent.kind == "div" or (exponent.kind == "num" and "." in exponent.data)


def _product(factors: list[Term]) -> Term:
    """A run `row ... column` is a scalar, and is set apart where the factors do not chain without that."""
    try:
        return make("mul", factors)
    except ShapeError as error:
        grouped: list[Term] = []
        for factor in factors:
            grouped.append(factor)
            rows = [at for at, term in enumerate(grouped) if term.shape[0] == ONE and term.shape != SCALAR]
            if rows and factor.shape[1] == ONE and factor.shape != SCALAR:
                grouped[rows[-1] :] = [make("mul", grouped[rows[-1] :])]
                if any(term.shape[0] == ONE and term.shape != SCALAR for term in grouped):
                    raise error from None
        return build.mul(*grouped)


def _entry(whole: Term, indices: tuple[Index, ...]) -> Term:
    row = build.transpose(make("unit", (), indices[0], (whole.shape[0], ONE)))
    column = [make("unit", (), index, (whole.shape[1], ONE)) for index in indices[1:]]
    return build.mul(row, whole, *column)

"""Print a term as LaTeX that reads back as the same term, with no more brackets than that takes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from deriv.terms.sizes import SCALAR, Name
from deriv.terms.tree import FIRST_GIVEN, Term, subterms

# How tightly a printed form binds. An operand that binds less tightly than its place needs gets brackets.
SUM, OPEN, PRODUCT, FRACTION, CALL, POWER, ATOM = range(7)  # OPEN: a prefix like \sum that runs rightwards

_CONSTANTS = {"identity": "I", "zero": "0", "ones": r"\mathbf{1}"}
_FUNCTIONS = {"det": r"\det", "log": r"\log", "exp": r"\exp"}
_TALL = re.compile(r"\\(frac|sum|lim|[Bb]igg?l)(?![a-zA-Z])")


@dataclass(frozen=True)
class Style:
    """An author's spellings. They are printed as they stand, so none may be raw text of the input."""

    transpose: str = "^T"  # the whole suffix, such as `^\top` or `'`
    expectation: str = "E"
    brackets: tuple[str, str] = ("[", "]")  # around the argument of an expectation
    var: str = r"\operatorname{Var}"
    cov: str = r"\operatorname{Cov}"
    trace: str = r"\operatorname{tr}"
    matrix: str = "bmatrix"
    names: Mapping[Name, str] = field(default_factory=dict, hash=False)


PLAIN = Style()


def latex(term: Term, style: Style = PLAIN) -> str:
    """The term in the given style. Abbreviations are printed by name."""
    return _Printer(style).show(term)[0]


def fenced(text: str, left: str = "(", right: str = ")") -> str:
    r"""Brackets of a fitting height. Only a matrix gets `\left`, because a line cannot break inside it."""
    if r"\begin" in text:
        return rf"\left{left} {text} \right{right}"
    if _TALL.search(text):
        return rf"\Bigl{left} {text} \Bigr{right}"
    return f"{left}{text}{right}"


def _has_superscript(text: str) -> bool:
    depth = 0
    for character in text:
        depth += (character == "{") - (character == "}")
        if depth == 0 and character in "^'":
            return True
    return False


def _number(value: Fraction) -> tuple[str, int]:
    if value < 0:
        return "-" + _number(-value)[0], SUM
    if value.denominator == 1:
        return str(value), ATOM
    return rf"\frac{{{value.numerator}}}{{{value.denominator}}}", FRACTION


class _Printer:
    def __init__(self, style: Style, sized: bool = False) -> None:
        self.style = style
        self.sized = sized  # identities carry their size

    def text(self, term: Term, need: int = SUM) -> str:
        text, binding = self.show(term)
        return text if binding >= need else fenced(text)

    def show(self, term: Term) -> tuple[str, int]:
        op, args = term.op, term.args
        if op in ("sym", "random", "named", "size"):
            name = self.name(term.data)
            return name, POWER if _has_superscript(name) else ATOM
        if op == "identity" and self.sized:
            return f"I_{{{term.shape[0]}}}", ATOM
        if op in _CONSTANTS:
            return _CONSTANTS[op], ATOM
        match op:
            case "num":
                return _number(term.data)
            case "decimal":
                return term.data, SUM if term.data.startswith("-") else ATOM
            case "unit":
                return rf"\mathbf{{e}}_{{{term.data}}}", ATOM
            case "add":
                return self.sum(args), SUM
            case "neg":
                return "-" + self.text(args[0], OPEN), SUM
            case "mul":
                return self.product(args)
            case "div":
                return rf"\frac{{{self.text(args[0])}}}{{{self.text(args[1])}}}", FRACTION
            case "transpose" | "inverse" | "pinv" | "power":
                closed = op == "transpose" and args[0].op in ("apply", "expect", "cov")
                return self.text(args[0], CALL if closed else ATOM) + self.superscript(term), POWER
            case "sqrt":
                return rf"\sqrt{{{self.text(args[0])}}}", CALL
            case "abs" | "norm":
                bar = "|" if op == "abs" else r"\|"
                return fenced(self.text(args[0]), bar, bar), ATOM
            case "block":
                return self.block(term), ATOM
            case "grad" | "sum" | "limit":
                return self.prefixed(term), OPEN
        return self.call(term), CALL

    def name(self, name: Name) -> str:
        return self.style.names.get(name) or str(name)

    def sum(self, terms: Sequence[Term]) -> str:
        parts = [self.summand(term) for term in terms]
        return parts[0] + "".join(f" - {p[1:]}" if p.startswith("-") else f" + {p}" for p in parts[1:])

    def summand(self, term: Term) -> str:
        return self.text(term, OPEN if term.op == "add" else SUM)

    def product(self, factors: Sequence[Term]) -> tuple[str, int]:
        pieces: list[str] = []
        binding = PRODUCT
        for place, factor in enumerate(factors):
            text, strength = self.show(factor)
            if place == 0 and factor.op == "num" and factor.data < 0:
                binding = SUM
            elif place == len(factors) - 1 and strength == OPEN:
                binding = min(binding, OPEN)
            elif strength < PRODUCT or _is_inner_product(factor):
                text = fenced(text)
            if pieces and (text[0].isdigit() or (pieces[-1][-1].isdigit() and text.startswith(r"\frac"))):
                pieces.append(r"\cdot")
            pieces.append(text)
        return " ".join(pieces), binding

    def superscript(self, term: Term) -> str:
        if term.op == "transpose":
            return self.style.transpose.strip()
        if term.op == "power":
            exponent = self.text(term.args[1])
            return f"^{exponent}" if len(exponent) == 1 else f"^{{{exponent}}}"
        return "^{-1}" if term.op == "inverse" else "^{+}"

    def block(self, term: Term) -> str:
        cells = [self.text(cell) for cell in term.args]
        rows = [" & ".join(cells[start : start + term.data]) for start in range(0, len(cells), term.data)]
        body = r" \\ ".join(rows)
        return rf"\begin{{{self.style.matrix}}} {body} \end{{{self.style.matrix}}}"

    def prefixed(self, term: Term) -> str:
        body = term.args[0]
        if term.op == "grad" and body.op in ("sym", "named"):
            return rf"\frac{{\partial {self.text(body)}}}{{\partial {self.text(term.args[1])}}}"
        if term.op == "grad":
            return rf"\frac{{\partial}}{{\partial {self.text(term.args[1])}}} {fenced(self.text(body))}"
        if term.op == "sum":
            index = term.data
            return rf"\sum_{{{index.letter}={index.first}}}^{{{index.last}}} {self.text(body, OPEN)}"
        point = self.text(term.args[2]) if len(term.args) > 2 else r"\infty"
        return rf"\lim_{{{self.text(term.args[1])} \to {point}}} {self.text(body, OPEN)}"

    def call(self, term: Term) -> str:
        style = self.style
        first_given = FIRST_GIVEN.get(term.op, len(term.args))
        groups = (term.args[:first_given], term.args[first_given:])
        inside = r" \mid ".join(", ".join(map(self.text, group)) for group in groups if group)
        if term.op in ("trace", "det") and all(
            p.op == "identity" or p.shape == SCALAR for p in subterms(term) if not p.args
        ):
            # Nothing else in tr(I) or det(2 I) tells the size, and the value depends on it.
            inside = _Printer(style, sized=True).text(term.args[0])
        if term.op == "expect":
            return style.expectation + fenced(inside, *style.brackets)
        if term.op == "apply":
            return self.name(term.data) + fenced(inside)
        heads = {**_FUNCTIONS, "trace": style.trace, "var": style.var, "cov": style.cov}
        return heads[term.op] + fenced(inside)


def _is_inner_product(factor: Term) -> bool:
    """A 1 x 1 product of matrices, which keeps its brackets among other factors."""
    return factor.op == "mul" and factor.shape == SCALAR and any(a.shape != SCALAR for a in factor.args)

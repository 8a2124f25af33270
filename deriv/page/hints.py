r"""Hypotheses and shapes that a page states in passing: in its prose, or with `\in` and `\sim`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from deriv.notation import vocabulary as v
from deriv.notation.cursor import Cursor, split, unbraced
from deriv.notation.declarations import BadDeclaration, size
from deriv.notation.lexicon import Lexicon
from deriv.notation.names import spelling
from deriv.notation.parser import parse
from deriv.notation.syntax import ZERO, Node, Unreadable, Words
from deriv.page.beliefs import STATED, Premise
from deriv.page.conventions import looks_like_covariance
from deriv.page.sheet import Block, Line
from deriv.reading.document import Boundary, Item, Prose
from deriv.shapes.typed import Statement
from deriv.terms.sizes import ONE, SCALAR, Dim, Name, Shape

_SLOT = r"\x00(\d+)\x01"
_SUBJECTS = re.compile(r"\x00\d+\x01(?:\s*(?:,\s*and|,|and|&)\s*\x00\d+\x01){0,12}")
_PREDICATE = re.compile(
    r"\s*,?\s*(?:is|are|be|being|an?|denotes?|represents?|has|have|to be|must be|with|as|[-:])\s"
    r"((?:[^\x00\x02.;:]|\x00\d+\x01(?=\s*(?:real |symm|posi|matri|vector|diag|orth|cov))){0,90})"
)
_ATTRIBUTE = re.compile(
    r"((?:[a-z-]+,? ){0,5}(?:matri(?:x|ces)|vectors?|scalars?|covariance|variables?|noise|constants?|numbers?"
    r"|symmetric|definite|invertible|orthogonal|diagonal|projector)) ?$"
)
_ADJECTIVE = re.compile(  # as in "with D diagonal"
    r" (diagonal|symmetric|invertible|idempotent|orthogonal|positive (?:semi-?)?definite)"
    r"(?=\s*(?:[.,;:)]|(?:and|with|where|then|so|hence|thus|we)\b|$))"
)
_CLAUSE = re.compile(
    r"\b(?:if|then|so|when|but|since|because|of|for|to|onto|into|by|from|we|not|nor|whose|in|on|the)\b"
)
_PROPERTIES = {
    "positive semidefinite": r"semi-? ?definite|non-?negative[- ]definite|\bpsd\b",
    "positive definite": r"positive[- ]definite|\bspd\b",
    "symmetric": r"(?<![-a-z])(?<!skew )symmetric|hermitian|hessian|orthogonal project|precision matri",
    "invertible": r"(?<![-a-z])invertible|non-?singular",
    "idempotent": r"idempotent|projection matri|projector|hat matri",
    "orthogonal": r"(?:orthogonal|orthonormal|rotation|unitary)(?: matri| *$|,| and)",
    "diagonal": r"(?<!block[- ])(?<![a-z-])diagonal(?: matri| *$|,| and| with)",
    "lower triangular": r"lower[- ]triangular",
    "upper triangular": r"upper[- ]triangular",
    "full column rank": r"full[- ]column[- ]rank|independent columns",
    "full row rank": r"full[- ]row[- ]rank",
}
_MOMENT_AFTER = re.compile(rf"(mean|expectation|(?:co)?variance)(?: matrix| vector)?(?: of| is)?\s*{_SLOT}")


class Where(NamedTuple):
    position: int
    section: int
    part: int


@dataclass
class Hints:
    premises: list[Premise] = field(default_factory=list)
    shapes: dict[str, list[tuple[Where, Shape]]] = field(default_factory=dict)  # by stem
    random: set[str] = field(default_factory=set)
    scalars: set[str] = field(default_factory=set)
    vectors: set[str] = field(default_factory=set)
    speaks_of_bases: bool = False
    speaks_of_projections: bool = False

    def shape(self, name: Name, position: int) -> tuple[Where, Shape] | None:
        """The shape that was stated last, or else just after."""
        stated = self.shapes.get(name.stem, ())
        earlier = [pair for pair in stated if pair[0].position <= position]
        return earlier[-1] if earlier else next((p for p in stated if p[0].position <= position + 12), None)


def gather(items: Sequence[Item | Block], lexicon: Lexicon) -> Hints:
    hints, pieces = Hints(), []
    slots: dict[int, tuple[Block, list[tuple[Node, str]]]] = {}
    for slot, item in enumerate(items):
        if isinstance(item, Block):
            subjects = _formula_hints(hints, item, lexicon)
            slots[slot] = item, subjects
            pieces.append("\x02" if item.formula.display else f"\x00{slot}\x01")
        elif isinstance(item, Prose | Boundary):
            text = re.sub(r"[\x00-\x02]", "", item.text) if isinstance(item, Prose) else ". "
            pieces.append(re.sub(r"\s+", " ", text.replace("\n\n", " ; ")).lower())
    prose = "".join(pieces)
    hints.speaks_of_bases = bool(re.search("orthonormal|orthogonal|unit|eigen", prose))
    hints.speaks_of_projections = bool(re.search("idempotent|project", prose))
    for match in _SUBJECTS.finditer(prose):
        _prose_hints(hints, match, slots)
    return hints


def _formula_hints(hints: Hints, block: Block, lexicon: Lexicon) -> list[tuple[Node, str]]:
    """Record what the formula states, and return what a sentence round it would be about."""
    subjects: list[tuple[Node, str]] = []
    listed: list[Node] = []
    for line in block.lines:
        node = line.sides[0].read(lexicon)
        listed = [*(listed if line.opener == "," else []), *([node] if node and node.kind == "sym" else [])]
        if node is not None and node.kind != "opaque":
            subjects.append((node, line.sides[0].text))
        for sign, side in zip(line.signs, line.sides[1:], strict=True):
            if sign.text == r"\in" and (shape := space(side.words)) is not None:
                for symbol in listed:
                    where = Where(block.position, block.section, block.part)
                    hints.shapes.setdefault(symbol.data.stem, []).append((where, shape))
            elif sign.text == r"\sim":
                hints.random.update(symbol.data.stem for symbol in listed)
        listed = [] if line.signs else listed
    return subjects


def space(words: Words) -> Shape | None:
    r"""The shape of the members of `\mathbb{R}^{m \times n}`."""
    cursor = Cursor(unbraced(tuple(word for word in words if word.text != "&")))
    name = unbraced(cursor.argument()) if cursor.peek() else ()
    if len(name) != 1 or name[0].text not in ("R", r"\Re") or name[0].font == "cal":
        return None
    try:
        _, sizes = cursor.scripts()
        if cursor.peek():
            return None
        if sizes is None or sizes[0].text == "+":
            return SCALAR
        found: list[Dim] = [size(part) for part in split(sizes, {r"\times", "x", ",", "*"})]
    except (Unreadable, BadDeclaration, IndexError):
        return None
    return (found[0], found[-1] if len(found) == 2 else ONE) if len(found) < 3 else None


def distribution(line: Line, at: int, lexicon: Lexicon) -> list[Statement]:
    r"""What `x \sim N(m, P)` says: the mean, the covariance, and perhaps that x is Gaussian."""
    subject = line.sides[at].read(lexicon)
    if len(split(line.sides[at].words, v.BARS)) > 1:
        return []  # a conditional distribution says nothing of the moments themselves
    words = tuple(word for word in line.sides[at + 1].words if word.text != "&")
    start = next((place for place, word in enumerate(words) if word.text in ("(", "[")), None)
    if subject is None or start is None:
        return []
    family = (
        "".join(word.name or word.text for word in words[:start] if word.text not in "{}")
        .lower()
        .partition("_")[0]
    )
    is_gaussian = family.endswith(("n", "normal", "gaussian")) and family not in (
        "bin",
        "wn",
        "ln",
        "lognormal",
    )
    if not is_gaussian and family not in ("", "iid", "wn"):
        return []
    try:
        inside = Cursor(words[start:]).inside()
        arguments = split(split(inside, {"|", r"\mid", ";"})[-1], {","})
        mean, covariance = (parse(argument, lexicon) for argument in arguments)
    except (Unreadable, ValueError):
        return []
    moments = [
        Statement("=", (Node("expect", [subject]), mean)),
        Statement("=", (Node("var", [subject]), covariance)),
    ]
    return moments + ([Statement("gaussian", (subject,))] if is_gaussian and subject.kind == "sym" else [])


def _prose_hints(
    hints: Hints, match: re.Match[str], slots: dict[int, tuple[Block, list[tuple[Node, str]]]]
) -> None:
    found = [slots[int(number)] for number in re.findall(_SLOT, match[0])]
    block, subjects = found[-1][0], [subject for _, listed in found for subject in listed]
    text = match.string
    before = _ATTRIBUTE.search(text[max(match.start() - 80, 0) : match.start()])
    after = _PREDICATE.match(text, match.end())
    phrases = [_CLAUSE.split(before[1])[-1]] if before and " not " not in before[1] else []
    if after:
        phrases.append(_CLAUSE.split(re.sub(r"^(?:assumed to be |the )+", "", after[1]))[0])
    elif adjective := _ADJECTIVE.match(text, match.end()):
        phrases.append(adjective[1])
    stated = [pair for phrase in phrases for pair in _statements(hints, phrase.strip(), subjects)]
    if len(subjects) == 1 and subjects[0][0].kind == "sym" and not spelling(subjects[0][0].data).capital:
        stated += _stated_moments(text[match.end() : match.end() + 140], subjects[0], slots)
    hints.premises += [
        Premise(statement, STATED, said, block.position, block.part) for statement, said in stated
    ]


def _stated_moments(
    text: str, subject: tuple[Node, str], slots: dict[int, tuple[Block, list[tuple[Node, str]]]]
) -> Iterator[tuple[Statement, str]]:
    """`x has mean m and covariance P`."""
    at = 0
    for match in _MOMENT_AFTER.finditer(re.split(r"[.;\x02]", text)[0]):
        block, values = slots[int(match[2])]
        joiner = "with|has|have|and" if at else "with|has|have"  # "mean m and covariance P" is not about m
        if "\x00" in text[at : match.start()] or not re.search(joiner, text[at : match.start()]):
            return
        at = match.end()
        if len(values) == 1 and not block.lines[0].signs:
            moment = Node("var" if "variance" in match[1] else "expect", [subject[0]])
            yield Statement("=", (moment, values[0][0])), f"{subject[1]} has {match[1]} {values[0][1]}"


def _statements(
    hints: Hints, phrase: str, subjects: list[tuple[Node, str]]
) -> Iterator[tuple[Statement, str]]:
    symbols = [(node, text) for node, text in subjects if node.kind == "sym"]
    if re.search(r"(?<!linearly )\bindependent(?! col| var| row| vec)|uncorrelated", phrase):
        for (a, first), (b, second) in combinations(symbols[:6], 2):
            yield Statement("=", (Node("cov", [a, b]), ZERO)), f"{first} and {second} are uncorrelated"
    for node, text in symbols:
        is_capital = spelling(node.data).capital
        if re.search(r"zero[- ]mean|mean[- ]zero|white", phrase) and "covariance" not in phrase[:20]:
            yield Statement("=", (Node("expect", [node]), ZERO)), f"{text} has mean 0"
        if re.search(r"\brandom (?:vec|var)|noise$", phrase) and not (is_capital and "noise" in phrase):
            hints.random.add(node.data.stem)
        if re.search(r"\bscalars?$|real numbers?$", phrase):
            hints.scalars.add(node.data.stem)
        elif re.search(r"\bvectors?$", phrase):
            hints.vectors.add(node.data.stem)
        if not is_capital:
            if re.search(r"unit (?:vector|length|norm)", phrase):
                square = Node("mul", [Node("transpose", [node]), node])
                yield Statement("=", (square, Node("num", (), "1"))), f"{text} has length 1"
            continue
        if re.search(r"(?<!cross[- ])covariance", phrase) and (
            looks_like_covariance(node.data) or not node.data.indices
        ):
            yield Statement("positive semidefinite", (node,)), f"{text} is a covariance"
        if "orthonormal columns" in phrase:
            gram = Node("mul", [Node("transpose", [node]), node])
            yield Statement("=", (gram, Node("identity", (), ""))), f"{text} has orthonormal columns"
        for name, pattern in _PROPERTIES.items():
            if re.search(pattern, phrase) and "negative definite" not in phrase.replace("non-negative", ""):
                yield Statement(name, (node,)), f"{text} {'has' if 'rank' in name else 'is'} {name}"

r"""What a formula states beside its equations: `\in`, `\sim`, `\perp`, and a decomposition by its name."""

from __future__ import annotations

from collections.abc import Iterator

from deriv.notation import vocabulary as v
from deriv.notation.cursor import Cursor, split, unbraced
from deriv.notation.declarations import BadDeclaration, size
from deriv.notation.lexicon import Lexicon
from deriv.notation.names import spelling
from deriv.notation.parser import parse
from deriv.notation.syntax import IDENTITY, ZERO, Node, Unreadable, Words, factors
from deriv.page.discourse.cues import says
from deriv.shapes.typed import Statement
from deriv.terms.sizes import ONE, SCALAR, Shape

Stated = tuple[Statement, str]  # with the words in which a report gives it

PERPENDICULAR = frozenset({r"\perp", r"\bot", r"\Perp", r"\upmodels"})
_TURNED = {"<=": ">=", "<": ">"}
# Each decomposition, its form (T is a transposed factor, I an inverted one) and what its factors are.
_DECOMPOSITIONS = (
    ("svd", "abT", ("orthonormal", "diagonal", "orthonormal")),
    ("eigen", "abT", ("orthogonal", "diagonal", "")),
    ("eigen", "abI", ("", "diagonal", "")),
    ("cholesky", "aT", ("lower triangular", "")),
    ("cholesky", "Tb", ("", "upper triangular")),
    ("cholesky", "abT", ("lower triangular", "diagonal", "")),
    ("qr", "ab", ("orthonormal", "upper triangular")),
)


def oriented(lhs: Node, relation: str, rhs: Node) -> Statement:
    """The relation with its larger side first."""
    return (
        Statement(_TURNED[relation], (rhs, lhs)) if relation in _TURNED else Statement(relation, (lhs, rhs))
    )


def product(first: Node, second: Node, value: Node) -> Statement:
    """That the first, transposed, times the second has this value."""
    return Statement("=", (Node("mul", [Node("transpose", [first]), second]), value))


def uncorrelated(first: Node, second: Node) -> Statement:
    return Statement("=", (Node("cov", [first, second]), ZERO))


def space(words: Words) -> tuple[Shape, bool] | None:
    r"""The shape of the members of `\mathbb{R}^{m \times n}` or its like, and whether they are complex."""
    cursor = Cursor(unbraced(tuple(word for word in words if word.text != "&")))
    name = unbraced(cursor.argument()) if cursor.peek() else ()
    if len(name) != 1 or name[0].font == "cal":
        return None
    is_complex = name[0].text == "C" and bool(name[0].font)
    try:
        _, sizes = cursor.scripts()
        if cursor.peek() or not (is_complex or name[0].text in ("R", r"\Re")):
            return None
        if sizes is None or sizes[0].text == "+":
            return SCALAR, is_complex
        found = [size(part) for part in split(sizes, {r"\times", "x", ",", "*"})]
    except (Unreadable, BadDeclaration, IndexError):
        return None
    return ((found[0], found[-1] if len(found) == 2 else ONE), is_complex) if len(found) < 3 else None


def distribution(left: Words, subject: Node | None, right: Words, lexicon: Lexicon) -> list[Statement]:
    r"""What `x \sim N(m, P)` says: the mean, the covariance, and perhaps that x is Gaussian."""
    words = tuple(word for word in right if word.text != "&")
    start = next((place for place, word in enumerate(words) if word.text in ("(", "[")), None)
    # A conditional distribution says nothing of the moments themselves.
    if subject is None or start is None or len(split(left, v.BARS)) > 1:
        return []
    family = "".join(w.name or w.text for w in words[:start] if w.text not in "{}").lower().partition("_")[0]
    is_gaussian = family.endswith(("n", "normal", "gaussian")) and family not in (
        "bin",
        "wn",
        "ln",
        "lognormal",
    )
    if not is_gaussian and family not in ("", "iid", "wn"):
        return []
    try:
        arguments = split(split(Cursor(words[start:]).inside(), {"|", r"\mid", ";"})[-1], {","})
        mean, covariance = (parse(argument, lexicon) for argument in arguments)
    except (Unreadable, ValueError):
        return []
    moments = {"expect": mean, "var": covariance}
    stated = [Statement("=", (Node(kind, [subject]), value)) for kind, value in moments.items()]
    return stated + [Statement("gaussian", (subject,))] * is_gaussian


def decomposed(sentence: str, body: Node) -> Iterator[Stated]:
    """The properties of the factors of a product, if the sentence names it as a decomposition."""
    parts = factors(body)
    marks = {"transpose": "T", "inverse": "I"}
    bases = [part.args[0] if part.kind in marks else part for part in parts]
    if len(parts) > 3 or not all(base.kind == "sym" and spelling(base.data).capital for base in bases):
        return
    form = "".join(marks.get(part.kind, letter) for part, letter in zip(parts, "abc", strict=False))
    for cue, wanted, properties in _DECOMPOSITIONS:
        if form == wanted and (bases[0] == bases[-1]) == ("" in properties) and says(cue, sentence):
            for base, kind in zip(bases, properties, strict=True):
                if kind == "orthonormal":
                    yield product(base, base, IDENTITY), f"{base.data} has orthonormal columns"
                elif kind:
                    yield Statement(kind, (base,)), f"{base.data} is {kind}"

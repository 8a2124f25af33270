"""The spellings that an author prefers, chosen from a fixed list so that no input reaches the output."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from deriv.printing.latex import Style
from deriv.reading.document import Token

_UPRIGHT = (r"\mathrm", r"\mathsf", r"\text", r"\operatorname", r"\rm", r"\sf")
_SPELLED = {
    "transpose": {
        "^T": "^T",
        r"^\top": r"^\top",
        r"^\intercal": r"^\intercal",
        r"^\prime": "'",
        "'": "'",
        r"^\mathsfT": r"^{\mathsf{T}}",
        r"^\sfT": r"^{\mathsf{T}}",
        **{f"^{font}T": r"^{\mathrm{T}}" for font in (r"\mathrm", r"\text", r"\rm")},
    },
    "expectation": {
        r"\mathbbE": r"\mathbb{E}",
        r"\operatornameE": r"\operatorname{E}",
        r"\mathrmE": r"\mathrm{E}",
    },
    **{
        field: {font + name: rf"\operatorname{{{name}}}" for font in _UPRIGHT for name in spellings}
        for field, spellings in (
            ("var", ("Var", "var")),
            ("cov", ("Cov", "cov")),
            ("trace", ("tr", "Tr", "trace")),
        )
    },
    "matrix": {r"\begin{pmatrix}": "pmatrix", r"\begin{bmatrix}": "bmatrix"},
}
_BRACKETS = {"[": "]", "(": ")", r"\{": r"\}"}
_SAMPLE = 20_000  # tokens are enough to tell


def style_of(formulas: Iterable[Sequence[Token]]) -> Style:
    pieces: list[str] = []
    for tokens in formulas:
        pieces += [token.text for token in tokens if token.text not in ("{", "}")] + [" "]
        if len(pieces) > _SAMPLE:
            break
    text = "".join(pieces)
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for field, spellings in _SPELLED.items():
        for typed, printed in spellings.items():
            votes[field][printed] += text.count(typed)
    brackets = Counter({opener: text.count("E" + opener) for opener in _BRACKETS})
    votes["expectation"]["E"] = brackets.total() - votes["expectation"].total()
    chosen: dict[str, Any] = {
        field: count.most_common(1)[0][0] for field, count in votes.items() if max(count.values()) > 0
    }
    opener = brackets.most_common(1)[0][0]
    return Style(brackets=(opener, _BRACKETS[opener]), names={}, **chosen)

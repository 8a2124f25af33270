"""How wide printed LaTeX will be, and where to break it. Widths are in em and err on the wide side."""

from __future__ import annotations

import re
from collections.abc import Iterator

from deriv.handouts.document import Inlines, Math

INDENT = 2.0  # of a continued row
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\S")
_OPENING = ("(", "[", r"\{")
_CLOSING = (")", "]", r"\}")
_SCRIPT = 0.76
_UNSEEN = frozenset(
    r"""\hat \bar \tilde \check \dot \ddot \vec \breve \widehat \widetilde \overline \underline
    \mathcal \mathbb \mathrm \mathsf \mathit \mathfrak""".split()  # noqa: SIM905
)
_WIDTHS = {
    **dict.fromkeys(("+", "-", r"\times"), 1.23),
    **dict.fromkeys(
        ("=", "<", ">", r"\succeq", r"\preceq", r"\succ", r"\prec", r"\geq", r"\leq", r"\to"), 1.45
    ),
    **dict.fromkeys((r"\left", r"\right"), 0.45),
    **dict.fromkeys((r"\Bigl", r"\Bigr", r"\mathbf", r"\boldsymbol", r"\,"), 0.2),
    **dict.fromkeys((r"\det", r"\ln", r"\log", r"\exp", r"\lim", r"\sum"), 1.7),
    **dict.fromkeys("()[]|,'iljtrf", 0.44),
    **dict.fromkeys("MWm", 1.08),
    r"\operatorname": 0.2,
    r"\quad": 1.0,
    r"\sqrt": 1.0,
    r"\mid": 0.85,
    r"\cdot": 0.75,
    r"\infty": 1.0,
    r"\intercal": 0.7,
}


def width(latex: str) -> float:
    return _Measure(_TOKEN.findall(latex)).run(())


def text_width(content: Inlines) -> float:
    return sum(
        width(p.latex) if isinstance(p, Math) else 0.46 * len(p if isinstance(p, str) else p.text or "(1.10)")
        for p in content
    )


class _Measure:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens[::-1]

    def run(self, stops: tuple[str, ...], script: bool = False) -> float:
        total = 0.0
        while self.tokens and not self.tokens[-1].startswith(stops):
            total += self.item(script) if self.tokens[-1] not in "^_" else self.scripts()
        return total

    def scripts(self) -> float:
        widest = 0.0
        while self.tokens and self.tokens[-1] in "^_":
            self.tokens.pop()
            widest = max(widest, _SCRIPT * self.item(script=True) + 0.05)
        return widest

    def item(self, script: bool = False) -> float:
        token = self.tokens.pop() if self.tokens else ""
        if token == "{":
            inside = self.run(("}",), script)
            del self.tokens[-1:]
            return inside
        if token == r"\frac":
            return max(self.item(), self.item()) + 0.3
        if token.startswith(r"\begin"):
            return self.matrix()
        if token in _UNSEEN:
            return 0.0
        if script and token in "+-=":
            return 0.8
        return _WIDTHS.get(token, 0.84 if token.lstrip("\\")[:1].isupper() else 0.56)

    def matrix(self) -> float:
        columns: dict[int, float] = {}
        place = 0
        while self.tokens:
            columns[place] = max(columns.get(place, 0), self.run(("&", r"\\", r"\end")))
            stop = self.tokens.pop() if self.tokens else ""
            if stop.startswith(r"\end"):
                break
            place = place + 1 if stop == "&" else 0
        return sum(columns.values()) + len(columns) + 0.7


def _breaks(latex: str) -> Iterator[tuple[int, int]]:
    """The places where a row may end, each with how bad a break there is."""
    sealed = depth = 0
    before = ""
    for match in _TOKEN.finditer(latex):
        token = match[0]
        if (
            not sealed
            and before
            and latex[match.start() - 1] == " "
            and before not in (*_OPENING, "+", "-", ",", r"\cdot", r"\mid")
        ):
            if token in "+-":
                yield match.start(), 3 * depth
            elif token not in (*_CLOSING, r"\Bigr", r"\mid", r"\cdot", r"\|", "|") and not _after_prefix(
                latex[: match.start()]
            ):
                yield match.start(), 3 * depth + (2 if before in (*_CLOSING, "}") or token in _OPENING else 5)
        sealed += token in ("{", r"\left") or token.startswith(r"\begin")
        sealed -= token in ("}", r"\right") or token.startswith(r"\end")
        depth += (token in _OPENING) - (token in _CLOSING)
        before = token


def _after_prefix(text: str) -> bool:
    """An operator stays with the start of what it acts on."""
    return bool(re.search(r"(\\sum_\S+|\\lim_\{[^$]{0,40}\\to [^ ]+|\\partial \S+\}|\\Bigl\S+) $", text))


def broken(latex: str, room: float) -> list[str]:
    """The formula in rows. A row that goes on with a product starts with a multiplication sign."""
    places = [(0, 0), *_breaks(latex), (len(latex), 0)] if width(latex) > room else []
    best: dict[int, tuple[float, list[str]]] = {0: (0.0, [])}
    for number, (end, badness) in enumerate(places[1:], 1):
        options: list[tuple[float, list[str]]] = []
        for start, _ in places[:number][::-1]:
            row = latex[start:end].strip()
            row = rf"\times {row}" if start and row[0] not in "+-" else row
            slack = room - width(row) - INDENT * bool(start)
            if slack < 0 and options:
                break
            penalty = 1000 * -slack if slack < 0 else (slack / room) ** 2
            options.append((best[start][0] + 4 + badness + penalty, [*best[start][1], row]))
        best[end] = min(options)
    return best[len(latex)][1] if places else [latex]

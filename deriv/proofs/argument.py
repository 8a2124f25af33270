"""What a proof is made of: sentences and chains."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from deriv.forms import weight
from deriv.proofs.reasons import merged
from deriv.rules.phrases import Phrase
from deriv.rules.rule import LEMMA, TRICK, Line, distinct
from deriv.terms.tree import Term

DETAILS = ("brief", "normal", "full")
DEMANDING = {TRICK: 3.5, LEMMA: 1.75}  # in ordinary lines; such a step shares its line with no other
FOLDING = 0.3  # extra, since it is easier to write a name out than to spot one
MOST_REASONS = {"brief": 4, "normal": 3}


class Chain(NamedTuple):
    """`start = lines[0] = lines[1] ...`."""

    start: Term
    lines: tuple[Line, ...]

    @property
    def end(self) -> Term:
        return self.lines[-1].term if self.lines else self.start

    def terms(self) -> list[Term]:
        return [self.start, *(line.term for line in self.lines)]

    def links(self) -> Iterator[tuple[Term, Line]]:
        return zip(self.terms(), self.lines, strict=False)

    def reversed(self) -> Chain:
        links = [
            Line(before, tuple(r.reversed() for r in line.reasons), _backwards(line.idea))
            for before, line in self.links()
        ]
        return Chain(self.end, tuple(links[::-1]))

    def then(self, other: Chain) -> Chain:
        return Chain(self.start, self.lines + other.lines)

    def ending(self, term: Term) -> Chain:
        """With the last line written as `term`, which differs from it only in order and grouping."""
        if not self.lines:
            return Chain(term, ())
        return self._replace(lines=(*self.lines[:-1], self.lines[-1]._replace(term=term)))


def shown(lhs: Term, rhs: Term, relation: str = "=") -> Chain:
    """A relation on display, with no reason beside it."""
    return Chain(lhs, (Line(rhs, (), relation=relation),))


def _backwards(idea: str) -> str:
    """A step read backwards shares no line with one read forwards."""
    return idea if idea in ("", *DEMANDING) else idea[1:] if idea.startswith("-") else f"-{idea}"


Argument = tuple[Phrase | Chain, ...]


def announced(words: Phrase, equations: Iterable[Sequence[Term]]) -> Argument:
    """Words and the equations that they lead to, or nothing if there is none."""
    displays: Argument = tuple(shown(lhs, rhs) for lhs, rhs in equations)
    return (words, *displays) if displays else ()


def definitions(words: Phrase, names: Iterable[Term]) -> Argument:
    return announced(words, ((name, name.args[0]) for name in names))


def effort(lines: Sequence[Line]) -> float:
    """What lines cost a reader: each one something, and a long one more."""
    total, before = 0.0, ""
    for line in lines:
        total += DEMANDING.get(line.idea, 0.5 if line.idea and line.idea == before else 1)
        total += FOLDING * (line.idea == "-substitute")
        total, before = total + weight(line.term) / 25 + (weight(line.term) / 50) ** 2, line.idea
    return total


def cost(argument: Argument) -> float:
    return sum(
        effort(part.lines) + weight(part.start) / 25 if isinstance(part, Chain) else 0.5 for part in argument
    )


def condensed(chain: Chain, detail: str) -> Chain:
    """Fewer lines: steps with one idea share a line, and in brief so do any that have few reasons."""
    kept: list[Line] = []
    for line in chain.lines:
        if kept and detail != "full" and line.relation == kept[-1].relation == "=":
            reasons = distinct((*kept[-1].reasons, *line.reasons))
            related = detail == "brief" or (line.idea not in ("", *DEMANDING) and line.idea == kept[-1].idea)
            if related and len(merged(reasons)) <= MOST_REASONS[detail]:
                kept[-1] = line._replace(reasons=reasons)
                continue
        kept.append(line)
    return chain._replace(lines=tuple(kept))

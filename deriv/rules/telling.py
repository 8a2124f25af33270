"""A combination of known equations, told as lines: factor, substitute, cancel."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from deriv.rules import forms, scalars
from deriv.rules.forms import key, node, product, total
from deriv.rules.products import COLLECT, MULTIPLY_OUT, OPPOSITE, cancelling
from deriv.rules.relations import Relations, Use
from deriv.rules.rule import TRICK, Line, Phrase, say
from deriv.rules.scalars import PRIME, fingerprint, residue
from deriv.rules.traces import CYCLIC
from deriv.rules.words import TRACE, Part
from deriv.terms import build
from deriv.terms.sizes import SCALAR, Shape
from deriv.terms.tree import Term

_SHARES = {residue(Fraction(a, b)): Fraction(a, b) for b in (4, 3, 2, 1) for a in range(-4, 5) if a}
FACTOR = say("factor", backward="multiply out")


class _Move(NamedTuple):
    """Take `times` the use from one side. The parts in `gone` stand there, and the others do not."""

    use: Use
    side: int
    times: Term
    gone: tuple[int, ...]
    result: list[Part]


def joined(a: Term, b: Term, relations: Relations, budget: int, most: int) -> tuple[list[Line], list[Line]] | None:
    """Lines from each of two expanded terms to a common one, using at most `most` equations."""
    alphabet = relations.alphabet
    sides = [alphabet.parts(a), alphabet.parts(b)]
    uses = relations.combination(sides[0] + alphabet.parts(forms.negated(b)), budget)
    if not uses or len(uses) > most:
        return None
    teller = _Teller(relations, a.shape)
    told: tuple[list[Line], list[Line]] = ([], [])
    while uses:
        moves = [
            move
            for use, times in uses.items()
            for side in (0, 1)
            if (move := teller.move(use, times if side == 0 else -times % PRIME, side, sides[side]))
        ]
        if not moves:
            return None
        best = min(moves, key=lambda move: (_size(move.result) - _size(sides[move.side]), move.side))
        told[best.side].extend(teller.lines(best, sides[best.side]))
        sides[best.side] = best.result
        del uses[best.use]
    return told


def _size(parts: list[Part]) -> int:
    return sum(len(part.word) + 2 for part in parts)


class _Teller:
    def __init__(self, relations: Relations, shape: Shape) -> None:
        self.alphabet, self.shape = relations.alphabet, shape

    def members(self, use: Use, times: Term) -> list[Part]:
        found = []
        for part in use.relation.parts:
            pulled, word = self.alphabet.reduced(use.before + part.word + use.after)
            found.append(Part(product(times, part.coefficient, *pulled), word))
        return found

    def move(self, use: Use, value: int, side: int, parts: list[Part]) -> _Move | None:
        """The use as a step that removes one of the terms at hand, or a simple share of one."""
        options = []
        for member in self.members(use, forms.ONE):
            same = [part.coefficient for part in parts if part.word == member.word]
            for there in [*same, total(same, SCALAR)] if fingerprint(member.coefficient) else []:
                if fingerprint(there):
                    share = value * fingerprint(member.coefficient) * pow(fingerprint(there), -1, PRIME) % PRIME
                    if share in _SHARES:
                        options.append(product(build.number(_SHARES[share]), node("div", there, member.coefficient)))
        if not options:
            return None
        times = min((*options, scalars.simplest(options[0])), key=forms.weight)
        members = self.members(use, times)
        present = {part.word for part in parts}
        gone = [n for n, member in enumerate(members) if member.word in present and _shrinks(parts, member)]
        gone = gone or [n for n, member in enumerate(members) if member.word in present][:1]
        left, right = ([n for n in gone if (n < use.relation.head) == first] for first in (True, False))
        if left and right:
            # One side of the equation is replaced, and the other's terms then cancel.
            whole_right = len(right) == len(members) - use.relation.head
            gone = right if use.relation.reason is None or (whole_right and len(right) > 1) else left
        result = parts
        place = min(n for n, part in enumerate(parts) if part.word in {members[g].word for g in gone})
        for member in members[::-1]:
            result = _without(result, member, place)
        return _Move(use, side, times, tuple(gone), result)

    def sum(self, parts: list[Part], shape: Shape) -> Term:
        return total((self.alphabet.term(part, shape) for part in parts), shape)

    def lines(self, move: _Move, parts: list[Part]) -> list[Line]:
        relation = move.use.relation
        members = self.members(move.use, move.times)
        place = min(n for n, part in enumerate(parts) if part.word in {members[g].word for g in move.gone})
        rest = parts
        for number in move.gone:
            rest = _without(rest, members[number], place)
        # The bracket is shown with the signs that the equation's sides have.
        flip = min(move.gone) >= relation.head
        old = [part for number, part in enumerate(relation.parts) if number in move.gone]
        new = [part for number, part in enumerate(relation.parts) if number not in move.gone]
        old_sum, new_sum = self.sum(old, relation.shape), self.sum(new, relation.shape)
        old_sum, new_sum = (forms.negated(old_sum), new_sum) if flip else (old_sum, forms.negated(new_sum))
        if relation.reason is None and flip:
            new_sum = build.add(*(self.alphabet.term(part, relation.shape) for part in new))
        elif relation.reason is None:
            new_sum = self.alphabet.terms[relation.parts[0].word[0]]

        def around(middle: Term) -> Term:
            factors = [*self.alphabet.factors(move.use.before), middle, *self.alphabet.factors(move.use.after)]
            whole = build.mul(*factors) if middle.op == "identity" else product(*factors)
            whole = node("trace", whole) if TRACE in move.use.before else whole
            shown = product(forms.negated(move.times) if flip else move.times, whole)
            before, after = (self.sum(some, self.shape) for some in (rest[:place], rest[place:]))
            return total((before, shown, after), self.shape)

        start, end = self.sum(parts, self.shape), self.sum(move.result, self.shape)
        cyclic = (CYCLIC,) if TRACE in move.use.before else ()
        found = []
        if relation.reason is None:
            found = self._with_inverse(move, around(new_sum), cyclic)
        else:
            if len(old) > 1:
                found.append(Line(around(old_sum), (FACTOR, *cyclic)))
            found.append(Line(around(new_sum), (relation.reason,), TRICK if flip and len(new) > relation.head else "-" * flip + "substitute"))
        place = min(place, len(rest))
        others = [Part(forms.negated(m.coefficient), m.word) for n, m in enumerate(members) if n not in move.gone]
        spread = self.sum([*rest[:place], *others, *rest[place:]], self.shape)
        found.append(Line(spread, self._tidying(move), "cancel"))
        vanish = len(move.result) <= len(rest) + len(others) - 2
        found.append(Line(end, (OPPOSITE if vanish else COLLECT,), "collect"))
        kept: list[Line] = []
        for line in found:
            if key(line.term) != key(start):
                kept.append(line)
                start = line.term
            elif kept and line is found[-1]:
                kept[-1] = kept[-1]._replace(term=end)
        return kept

    def _with_inverse(self, move: _Move, shown: Term, cyclic: tuple[Phrase, ...]) -> list[Line]:
        """The line in which an inverted sum stands beside its inverse."""
        relation = move.use.relation
        inverted = self.alphabet.terms[relation.parts[0].word[0]]
        if move.gone == (0,):
            return [Line(shown, (say("insert a matrix and its inverse", backward="a matrix cancels its inverse"),), TRICK)]
        if len(move.gone) == len(relation.parts) - 1 and 0 not in move.gone:
            return [Line(shown, (FACTOR, *cyclic))]
        added = [part for number, part in enumerate(relation.parts) if number and number not in move.gone]
        term = forms.negated(self.sum(added, inverted.shape))
        term = forms.negated(term) if forms.monomials(term) and forms.monomials(term)[0].number < 0 else term
        if added and forms.weight(term) <= 6:
            return [Line(shown, (say("add and subtract ${}$", term, backward="${}$ cancels"),), TRICK)]
        return [Line(shown, (say("complete the inverted sum", backward="opposite terms cancel"),), TRICK)]

    def _tidying(self, move: _Move) -> tuple[Phrase, ...]:
        use = move.use
        kept = [part for number, part in enumerate(use.relation.parts) if number not in move.gone]
        reasons = [MULTIPLY_OUT] if len(kept) > 1 or use.relation.reason is None and move.gone == (0,) else []
        for part in kept:
            word = [letter for letter in use.before + part.word + use.after if letter != TRACE]
            for a, b in zip(word, word[1:] + word[: TRACE in use.before], strict=False):
                if self.alphabet.inverse.get(a) == b:
                    reasons.append(cancelling(build.mul(*self.alphabet.factors((a, b)))))
        otherwise = CYCLIC if TRACE in use.before else say("scalars commute and equal their transposes")
        return tuple(dict.fromkeys(reasons)) or (otherwise,)


def _shrinks(parts: list[Part], member: Part) -> bool:
    return len(_without(parts, member, 0)) < len(parts)


def _without(parts: list[Part], member: Part, place: int) -> list[Part]:
    """The parts less one more. A new word goes in at `place`."""
    value = fingerprint(member.coefficient)
    same = [number for number, part in enumerate(parts) if part.word == member.word]
    for number in same:
        if fingerprint(parts[number].coefficient) == value:
            return parts[:number] + parts[number + 1 :]
    left = total((*(parts[number].coefficient for number in same), forms.negated(member.coefficient)), SCALAR)
    left = scalars.simplest(left) if same else left
    others = [part for part in parts if part.word != member.word]
    place = same[0] if same else place
    return [*others[:place], *[Part(left, member.word)] * bool(fingerprint(left)), *others[place:]]

"""Which uses of the definitions, hypotheses and inverses turn one expanded term into another.

Each use is a multiple a (lhs - rhs) b of a known equation. Uses that touch the words at hand are gathered,
nearest first, until linear algebra finds the difference of the two terms among their combinations.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from math import prod
from typing import NamedTuple

from deriv import forms
from deriv.proofs.alphabet import TRACE, Alphabet, Part, Word
from deriv.rules.context import MOMENTS, Context, cleared
from deriv.rules.phrases import Equation, Phrase, say
from deriv.rules.scalars import PRIME, fingerprint
from deriv.rules.simplifier import normal
from deriv.terms import build
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term

Row = dict[int, int]  # coefficients by the number of the word

STEPS_PER_USE = 100  # of elimination, which count against the budget as one use does
_OPAQUE = (*MOMENTS, "grad", "block")  # a word cannot look into these


@dataclass(frozen=True, eq=False)
class Relation:
    """Parts that add up to zero. The first `head` of them are the equation's left side."""

    parts: tuple[Part, ...]
    head: int
    sides: tuple[Term, Term]  # as they are written
    reason: Phrase | None  # None where the left side is the sum inside an inverse, and the right its terms


class Use(NamedTuple):
    relation: Relation
    before: Word
    after: Word


class _Handle(NamedTuple):
    """Where `letters` stand in a word, the relation applies, with these extra letters on either side."""

    letters: Word
    relation: Relation
    before: Word
    after: Word


class Relations:
    """The equations of one context, indexed by the letters that they can start from."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.alphabet = Alphabet(context)
        self._relations: dict[int, list[Relation]] = {}
        self._stated = [self._both_ways(found) for found in (*context.hypotheses, *context.results)]

    def add(self, found: Equation) -> None:
        self._stated.append(self._both_ways(found))

    def _both_ways(self, found: Equation) -> list[Relation]:
        if found.lhs.shape == SCALAR or any(forms.contains(side, *_OPAQUE) for side in found[:2]):
            return []
        # A hypothesis must not be used to simplify itself away.
        return self._with_mirror(found, self.context.bare)

    def _with_mirror(self, found: Equation, context: Context) -> list[Relation]:
        """The equation and its transpose, multiplied out."""
        left, right = (
            self.alphabet.parts(normal(side, context)) for side in (found.lhs, forms.negated(found.rhs))
        )
        relation = Relation((*left, *right), len(left), (found.lhs, found.rhs), found.reason)
        words = [word for part in relation.parts if (word := self.alphabet.mirrored(part.word)) is not None]
        if len(words) < len(relation.parts) or sorted(words) == sorted(part.word for part in relation.parts):
            return [relation]
        parts = tuple(Part(part.coefficient, word) for part, word in zip(relation.parts, words, strict=True))
        lhs, rhs = (forms.transposed(side) for side in relation.sides)
        return [relation, Relation(parts, relation.head, (lhs, rhs), relation.reason)]

    def _of_letter(self, letter: int) -> list[Relation]:
        """What an abbreviation stands for, or what the sum inside an inverse is made of."""
        if letter not in self._relations:
            term = self.alphabet.terms[letter]
            found = []
            if term.op == "transpose":
                found = self._of_letter(self.alphabet.letter(term.args[0]))
            elif term.op == "named" and not _is_opaque(term, self.context):
                definition = Equation(term, forms.body(term), say("definition of ${}$", term))
                found = [
                    r
                    for each in (definition, *cleared(term))
                    for r in self._with_mirror(each, self.context.plain)
                ]
            elif term.op in ("add", "mul") and letter in self.alphabet.inverse:
                parts = (Part(forms.ONE, (letter,)), *self.alphabet.parts(forms.negated(term)))
                found = [Relation(parts, 1, (term, term), None)]
            self._relations[letter] = found
        return self._relations[letter]

    def _relevant(self, words: list[Word]) -> tuple[list[Relation], set[int]]:
        """The relations that lead on from these words, and the letters that they hold."""
        found: dict[Relation, None] = {}
        letters: set[int] = set()
        pending = [letter for word in words for letter in word if letter != TRACE]
        waiting = [relation for pair in self._stated for relation in pair]
        while pending:
            while pending:
                letter = pending.pop()
                if letter not in letters:
                    letters.add(letter)
                    if self.alphabet.terms[letter].op == "inverse":
                        pending.append(self.alphabet.inverse[letter])
                    for relation in self._of_letter(letter):
                        found[relation] = None
                        pending += [other for part in relation.parts for other in part.word]
            for relation in waiting:
                if relation not in found and any(
                    part.word and set(part.word) <= letters for part in relation.parts
                ):
                    found[relation] = None
                    pending += [other for part in relation.parts for other in part.word]
        return list(found), letters

    def _handles(self, relation: Relation, letters: set[int]) -> Iterator[_Handle]:
        inverse = {a: b for a, b in self.alphabet.inverse.items() if b in letters}
        head = relation.parts[0].word if relation.parts else ()
        sides: list[tuple[Word, Word]] = [((), ())] if relation.reason else []
        if relation.head == 1 and len(head) == 1 and head[0] in inverse:
            sides += [((inverse[head[0]],), ()), ((), (inverse[head[0]],))]
        for before, after in sides:
            for part in relation.parts:
                word = self.joined(self.joined(before, part.word), after)
                # An invertible letter at either end need not stand in the word: it comes with its inverse.
                for start in range(len(word)):
                    for end in range(len(word), start, -1):
                        if start < len(before) or end > len(word) - len(after) or not (before or after):
                            left = tuple(inverse[letter] for letter in word[:start][::-1])
                            right = tuple(inverse[letter] for letter in word[end:][::-1])
                            yield _Handle(
                                word[start:end],
                                relation,
                                self.joined(left, before),
                                self.joined(after, right),
                            )
                        if word[end - 1] not in inverse:
                            break
                    if word[start] not in inverse:
                        break

    def joined(self, left: Word, right: Word) -> Word:
        while left and right and self.alphabet.inverse.get(left[-1]) == right[0]:
            left, right = left[:-1], right[1:]
        return left + right

    def applied(self, use: Use, part: Part) -> tuple[tuple[Term, ...], Word]:
        """One part of the relation between the factors of the use, as scalars and a word."""
        word = use.before + part.word + use.after
        if word == (TRACE,):
            return (build.size(use.relation.sides[0].shape[0]),), ()
        return self.alphabet.reduced(word)

    def row(self, use: Use) -> dict[Word, int]:
        row: dict[Word, int] = {}
        for part in use.relation.parts:
            scalars, word = self.applied(use, part)
            row[word] = (row.get(word, 0) + prod(map(fingerprint, (part.coefficient, *scalars)))) % PRIME
        return {word: value for word, value in row.items() if value}

    def combination(self, difference: list[Part], budget: int) -> dict[Use, int] | None:
        """Multiples of uses that add up to the difference, found among at most `budget` uses."""
        relations, letters = self._relevant([part.word for part in difference])
        handles: dict[int, list[_Handle]] = defaultdict(list)
        for handle in dict.fromkeys(h for relation in relations for h in self._handles(relation, letters)):
            handles[handle.letters[0]].append(handle)
        target: dict[Word, int] = {}
        for part in difference:
            target[part.word] = (target.get(part.word, 0) + fingerprint(part.coefficient)) % PRIME
        span = _Span({word: value for word, value in target.items() if value})
        queue: list[tuple[int, int, int, Use]] = []
        seen: set[Use] = set()

        def reach(word: Word, depth: int) -> None:
            for use, extra in self._uses(word, handles):
                if use not in seen:
                    seen.add(use)
                    size = len(use.before) + len(use.after)
                    heappush(queue, (depth + extra + size, len(seen), depth + extra, use))

        for word in list(span.numbers):
            reach(word, 0)
        while span.rest and queue and len(span.uses) + span.work // STEPS_PER_USE < budget:
            _, _, depth, use = heappop(queue)
            for word in span.add(use, self.row(use)):
                reach(word, depth + 2)
        return None if span.rest else span.solution()

    def _uses(self, word: Word, handles: dict[int, list[_Handle]]) -> Iterator[tuple[Use, int]]:
        traced = word[:1] == (TRACE,)
        for place, letter in enumerate(word):
            before, rest = (
                ((TRACE,), word[place:] + word[1:place]) if traced else (word[:place], word[place:])
            )
            for handle in handles.get(letter, ()):
                if rest[: len(handle.letters)] == handle.letters:
                    left = self.joined(before, handle.before)
                    right = self.joined(handle.after, rest[len(handle.letters) :])
                    extra = len(handle.before) + len(handle.after) - (handle.relation.reason is None)
                    yield Use(handle.relation, left, right), extra


def _is_opaque(name: Term, context: Context) -> bool:
    body = forms.body(name)
    return (
        forms.is_vast(name)
        or forms.contains(body, *_OPAQUE)
        or forms.contains(normal(body, context), *_OPAQUE)
    )


class _Span:
    """Sparse elimination, with the newest word of each row as its pivot, so that most rows need none."""

    def __init__(self, target: dict[Word, int]) -> None:
        self.numbers = {word: number for number, word in enumerate(target)}
        self.rest: Row = dict(enumerate(target.values()))
        self.uses: list[Use] = []
        self._pivots: dict[int, tuple[int, Row, int]] = {}  # the number of the use, its row, 1 / its lead
        self._taken: list[Row] = []  # the multiples of earlier rows that each row was reduced by
        self._found: Row = {}
        self.work = 0  # entries updated

    def add(self, use: Use, by_word: dict[Word, int]) -> list[Word]:
        new = [word for word in by_word if word not in self.numbers]
        for word in new:
            self.numbers[word] = len(self.numbers)
        row = {self.numbers[word]: value for word, value in by_word.items()}
        self._taken.append({})
        self._reduce(row, self._taken[-1])
        if row:
            lead = max(row)
            self._pivots[lead] = len(self.uses), row, pow(row[lead], -1, PRIME)
            if lead in self.rest:
                self._reduce(self.rest, self._found)
        self.uses.append(use)
        return new

    def _reduce(self, row: Row, taken: Row) -> None:
        while row and (lead := max(row)) in self._pivots:
            number, other, scale = self._pivots[lead]
            times = row[lead] * scale % PRIME
            taken[number] = (taken.get(number, 0) + times) % PRIME
            self.work += len(other)
            for word, value in other.items():
                if left := (row.get(word, 0) - times * value) % PRIME:
                    row[word] = left
                else:
                    del row[word]

    def solution(self) -> dict[Use, int]:
        multiples = dict(self._found)
        for number in range(len(self.uses) - 1, -1, -1):
            if times := multiples.get(number):
                for earlier, value in self._taken[number].items():
                    multiples[earlier] = (multiples.get(earlier, 0) - times * value) % PRIME
        return {self.uses[number]: times for number, times in sorted(multiples.items()) if times}

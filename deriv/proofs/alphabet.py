"""Expanded terms as sums of words over numbered letters, which are quick to multiply and compare.

A letter is a symbol, an abbreviation, a transposed one, an inverse, or the sum that stands inside an
inverse. A letter beside its inverse cancels. A word that starts with TRACE stands under a trace.
"""

from __future__ import annotations

from typing import NamedTuple

from deriv import forms
from deriv.forms import key, node, product
from deriv.rules.context import Context
from deriv.rules.simplifier import normal
from deriv.rules.traces import rank
from deriv.terms import build
from deriv.terms.sizes import ONE, SCALAR, Shape
from deriv.terms.tree import Term

Word = tuple[int, ...]
TRACE = -1


class Part(NamedTuple):
    coefficient: Term
    word: Word


class Alphabet:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.terms: list[Term] = []
        self.inverse: dict[int, int] = {}
        self._letters: dict[tuple[str, Shape], int] = {}
        self._mirrors: dict[int, int | None] = {}
        self._rows: set[int] = set()
        self._columns: set[int] = set()
        self._reduced: dict[Word, tuple[tuple[Term, ...], Word]] = {}

    def letter(self, term: Term) -> int:
        name = key(term), term.shape
        if name not in self._letters:
            letter = self._letters[name] = len(self.terms)
            self.terms.append(term)
            for side, ends in zip(term.shape, (self._rows, self._columns), strict=True):
                ends.update([letter] * (side == ONE))
            if term.op == "inverse":
                inside = self.letter(term.args[0])
                self.inverse[letter], self.inverse[inside] = inside, letter
        return self._letters[name]

    def parts(self, term: Term) -> list[Part]:
        found = []
        for whole in forms.monomials(term):
            traces = [base for base, count in whole.scalars if base.op == "trace" and count == 1]
            if term.shape == SCALAR and not whole.factors and len(traces) == 1:
                coefficient = node("div", whole.term(), traces[0])
                word = (TRACE, *map(self.letter, forms.monomial(traces[0].args[0]).factors))
            else:
                coefficient, word = whole.coefficient(), tuple(map(self.letter, whole.factors))
            scalars, word = self.reduced(word)
            found.append(Part(product(coefficient, *scalars), word))
        return found

    def factors(self, word: Word) -> list[Term]:
        return [self.terms[letter] for letter in word if letter != TRACE]

    def term(self, part: Part, shape: Shape) -> Term:
        if part.word[:1] == (TRACE,):
            return product(part.coefficient, node("trace", product(*self.factors(part.word))))
        return product(part.coefficient, forms.chain(self.factors(part.word), shape))

    def mirrored(self, word: Word) -> Word | None:
        """The word of the transpose, if each letter's transpose is a letter."""
        for letter in word:
            if letter not in self._mirrors:
                whole = forms.monomial(normal(node("transpose", self.terms[letter]), self.context))
                simple = len(whole.factors) == 1 and whole.coefficient() is forms.ONE
                self._mirrors[letter] = self.letter(whole.factors[0]) if simple else None
        letters = [mirror for letter in word[::-1] if (mirror := self._mirrors[letter]) is not None]
        return tuple(letters) if len(letters) == len(word) else None

    def reduced(self, word: Word) -> tuple[tuple[Term, ...], Word]:
        """The scalars that come out of a word, and the standard form of what is left."""
        if word not in self._reduced:
            self._reduced[word] = self._reduce(word)
        return self._reduced[word]

    def _reduce(self, word: Word) -> tuple[tuple[Term, ...], Word]:
        traced = word[:1] == (TRACE,)
        letters = word[traced:]
        kept: list[int] = []
        scalars = []
        start = None
        for place, letter in enumerate(letters):
            if kept and self.inverse.get(letter) == kept[-1]:
                kept.pop()
                continue
            start = len(kept) if letter in self._rows else start
            kept.append(letter)
            if letter in self._columns and start is not None and (start or place + 1 < len(letters)):
                scalars.append(normal(product(*self.factors(tuple(kept[start:]))), self.context))
                del kept[start:]
                start = None
        while traced and len(kept) > 1 and self.inverse.get(kept[0]) == kept[-1]:
            kept = kept[1:-1]
        word = tuple(kept)
        if traced and not word:
            return (*scalars, build.size(self.terms[letters[0]].shape[0])), ()
        if traced or (word and word[0] in self._rows and word[-1] in self._columns):
            ways = [word, self.mirrored(word) or word]
            ways = [way[cut:] + way[:cut] for way in ways for cut in range(len(way) if traced else 1)]
            word = (TRACE,) * traced + min(ways, key=lambda way: rank(tuple(self.factors(way)), self.context))
        return tuple(scalars), word

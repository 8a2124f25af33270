"""Kronecker products and stacked columns of words. Neighbours whose factors fit are multiplied out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from itertools import product
from math import prod

from deriv.kernel.scalars import UNITY, Coefficient
from deriv.kernel.words import Part, Poly, Words, plus, scaled
from deriv.terms.build import call
from deriv.terms.sizes import ONE, SCALAR, Dim, Shape

Factor = tuple[str, Shape]  # a word needs its shape, since the identity has no letters


def _shape(factors: Sequence[Factor]) -> Shape:
    rows, columns = (reduce(Dim.__mul__, (shape[side] for _, shape in factors), ONE) for side in (0, 1))
    return rows, columns


class Tensors(Words):
    def __init__(self, capacity: int) -> None:
        super().__init__(capacity)
        self.tensors: dict[str, tuple[Factor, ...]] = {}  # the factors of each letter that is a product
        self.stacks: dict[str, Factor] = {}  # the matrix of each letter that is its stacked columns

    def kron(self, p: Poly, first: Shape, q: Poly, second: Shape) -> Poly:
        pairs = product(p.items(), q.items())
        return plus(*(scaled(self._kron([(u, first), (v, second)]), a * b) for (u, a), (v, b) in pairs))

    def vec(self, p: Poly, shape: Shape) -> Poly:
        return plus(*(scaled(self._vec(word, shape), c) for word, c in p.items()))

    def _flipped(self, factors: Sequence[Factor]) -> tuple[Factor, ...]:
        return tuple((self.flip(word), shape[::-1]) for word, shape in factors)

    def _outer(self, word: str, shape: Shape) -> tuple[Factor, Factor] | None:
        """The word as a column times a row, either of which may be the number 1."""
        widths = [shape[0], *(self.meaning[letter].shape[1] for letter in word)]
        if ONE not in widths:
            return None
        cut = widths.index(ONE)
        return (word[:cut], (shape[0], ONE)), (word[cut:], (ONE, shape[1]))

    def _widened(self, letter: str, by: Dim) -> tuple[Poly, Dim] | None:
        """The Kronecker product of a selector and an identity, and the selector's own width."""
        part = self.parts.get(letter)
        if not part or part.whole.minus(part.offset + part.size) is None:
            return None
        return self.part(Part(*(length * by for length in part))), part.size

    def _kron(self, nested: Sequence[Factor]) -> Poly:
        self.spend(30)
        factors: list[Factor] = []
        for word, shape in (f for outer in nested for f in self.tensors.get(outer[0], [outer])):
            if factors and not word and not factors[-1][0]:
                factors[-1] = "", _shape([factors[-1], (word, shape)])
            elif shape != SCALAR:
                factors.append((word, shape))
        if len(factors) < 2:
            return {factors[0][0] if factors else "": UNITY}
        halves = [half for factor in factors if (half := self._outer(*factor))]
        if len(halves) == len(factors) and ONE not in _shape(factors):
            return self.times(*map(self._kron, zip(*halves, strict=True)))
        for turned in (False, True):
            (word, shape), *rest = self._flipped(factors) if turned else factors
            if widened := self._widened(word[:1], _shape(rest)[0]):
                p = self.times(widened[0], self._kron([(word[1:], (widened[1], shape[1])), *rest]))
                return self.transposed(p) if turned else p
        term = reduce(partial(call, "kron"), (self.word_term(*factor) for factor in factors))
        p = self.atom(tuple(factors), term, self._flipped(factors))
        (letter,) = p
        self.tensors |= {self.flip(letter): self._flipped(factors), letter: tuple(factors)}
        self.joining.update((letter, self.flip(letter)))
        return p

    def _vec(self, word: str, shape: Shape) -> Poly:
        if halves := self._outer(word, shape):
            return self._kron([*self._flipped(halves[1:]), halves[0]])
        if widened := self._widened(self.flip(word[-1:]), shape[0]):
            return self.times(widened[0], self._vec(word[:-1], (shape[0], widened[1])))
        p = self.atom(("vec", word, shape), call("vec", self.word_term(word, shape)))
        (letter,) = p
        self.stacks[letter] = word, shape
        self.joining.update((letter, self.flip(letter)))
        return p

    def joined(self, a: str, b: str) -> Poly | None:
        if self.meaning[a].shape[1] == ONE or not (a in self.tensors or self.flip(a) in self.stacks):
            return super().joined(a, b)
        if a not in self.tensors:
            (x, shape), (y, other) = self.stacks[self.flip(a)], self.stacks.get(b, ("", None))
            return (
                self.trace(self.times({self.flip(x): UNITY}, {y: UNITY}), shape[1])
                if shape == other
                else None
            )
        self.spend(30)
        left, right = self.tensors[a], self.tensors.get(b, ((b, self.meaning[b].shape),))
        for i in range(1, len(left)) if b in self.stacks else ():
            (x, shape), first, second = self.stacks[b], _shape(left[:i]), _shape(left[i:])
            if shape == (second[1], first[1]):
                inner = self.times(self._kron(left[i:]), {x: UNITY}, self.transposed(self._kron(left[:i])))
                return self.vec(inner, (second[0], first[0]))
        for i, j in product(range(len(left) + 1), range(len(right) + 1)):
            if 0 < i + j < len(left) + len(right) and _shape(left[:i])[1] == _shape(right[:j])[0]:
                return self.kron(*self._product(left[:i], right[:j]), *self._product(left[i:], right[j:]))
        return None

    def _product(self, left: Sequence[Factor], right: Sequence[Factor]) -> tuple[Poly, Shape]:
        return self.times(self._kron(left), self._kron(right)), (_shape(left)[0], _shape(right)[1])

    def square_factors(self, word: str) -> tuple[Factor, ...]:
        factors = self.tensors.get(word, ())
        return factors if all(rows == columns for _, (rows, columns) in factors) else ()

    def _cycle(self, word: str) -> Coefficient:
        if factors := self.square_factors(word):
            return prod(self._trace(inner, shape[0]) for inner, shape in factors)
        return super()._cycle(word)

"""Reading a polynomial as a linear or a quadratic function of one letter."""

from __future__ import annotations

from collections.abc import Iterator

from deriv.kernel.scalars import UNITY, Coefficient, Ratio, monomials, ratio, variables
from deriv.kernel.words import Poly, Words, plus, total
from deriv.terms.sizes import ONE


def opened(words: Words, c: Coefficient) -> tuple[Poly, Coefficient]:
    """A scalar as a sum over the words of its traces and inner products, and a rest.

    Of a product of such variables, the last is opened. One that is also in the denominator is not.
    """
    if not isinstance(c, Ratio):
        return {}, c
    closed = set(variables(c.bottom))
    parts, below = [], ratio(c.top**0, c.bottom)
    for rational, powers in monomials(c.top):
        chosen = max((v for v, _ in powers if v in words.cycles and v not in closed), default=None)
        for v, power in powers:
            rational = rational * words.variable(v) ** (power - (v == chosen))
        parts.append(("" if chosen is None else words.cycles[chosen], rational * below))
    poly = total(parts)
    return poly, poly.pop("", UNITY * 0)


def spellings(words: Words, cycle: str) -> Iterator[str]:
    """The words that have the same trace."""
    closed = words.meaning[cycle[0]].shape[0] == ONE
    for word in dict.fromkeys((cycle, words.flip(cycle))):
        yield from (word[k:] + word[:k] for k in range(1 if closed else len(word)))


def quadratic_parts(words: Words, p: Poly, u: str) -> tuple[Poly, Poly]:
    """S and B in p = u S u^T + u B + B^T u^T + what does not start with u."""
    end = words.flip(u)
    starting = {word[1:]: c for word, c in p.items() if word[:1] == u}
    middle = {word[:-1]: c for word, c in starting.items() if word[-1:] == end}
    return middle, {word: c for word, c in starting.items() if word[-1:] != end}


def quadratic_parts_of_scalar(words: Words, c: Coefficient, u: str) -> tuple[Poly, Poly]:
    """The same for the trace of such a polynomial."""
    end, half = words.flip(u), UNITY / 2
    turned = []
    for cycle, d in opened(words, c)[0].items():
        starting = [word for word in spellings(words, cycle) if word[0] == u]
        if starting:
            turned.append((max(starting, key=lambda word: word[-1] == end), d * half))
    middle, linear = quadratic_parts(words, total(turned), u)
    return plus(middle, words.transposed(middle)), linear

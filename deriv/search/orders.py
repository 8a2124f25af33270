"""Orders on words. Which one makes completion end soon differs from claim to claim."""

from __future__ import annotations

from collections.abc import Callable

from deriv.kernel.normal import Normaliser
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term, subterms

Weights = Callable[["Order", Term], int]
UNEVALUATED = 12  # the weight of a moment or a limit, which is replaced by its value where that is known


class _Spelling(dict[int, str]):
    """For `str.translate`: each letter repeated as often as it weighs."""

    def __init__(self, weight: Callable[[str], int]) -> None:
        self.weight = weight

    def __missing__(self, code: int) -> str:
        self[code] = chr(code) * self.weight(chr(code))
        return self[code]


class Order(dict[str, int]):
    """The rank of each word: by weight, then alphabetically, in which later letters come last."""

    def __init__(self, words: Normaliser, weights: Weights) -> None:
        self.words = words

        def weight(letter: str) -> int:
            term = words.meaning[letter]
            term = term.args[0] if term.op == "transpose" else term
            if term.op == "sum":  # of two that are equal, the one with fewer sums inside is kept
                return weights(self, term) + 2 * sum(part.op == "sum" for part in subterms(*term.args))
            return (
                UNEVALUATED
                if term.op in ("expect", "var", "cov", "limit", "integral", "series", "expm", "sinm", "cosm")
                else weights(self, term)
            )

        self._spelling = _Spelling(weight)

    def __missing__(self, word: str) -> int:
        self[word] = int.from_bytes(word.translate(self._spelling).encode("utf-16-be", "surrogatepass"))
        return self[word]

    def weight(self, word: str) -> int:
        return len(word.translate(self._spelling))


def spells_entries(term: Term) -> bool:
    """Whether it is a sum that puts a matrix together from its entries."""
    if term.op != "sum" or term.shape == SCALAR:
        return False
    return any(part.op == "unit" and part.data.letter == term.data.letter for part in subterms(term))


def by_length(order: Order, term: Term) -> int:
    return 1


def light_inverses(order: Order, term: Term) -> int:
    """Rewrites toward the inverses of sums, which abbreviate much."""
    return 1 if term.op == "inverse" and term.args[0].op != "sym" else 2


def heavy_inverses(order: Order, term: Term) -> int:
    """An inverse or an abbreviation outweighs what it is made of, so it is eliminated where it can be."""
    if term.op not in ("inverse", "pinv", "named"):
        return 1
    return min(40, 1 + max(map(order.weight, order.words.normal(term.args[0]))))


ORDERS: tuple[Weights, ...] = (by_length, heavy_inverses, light_inverses)

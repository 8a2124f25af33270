"""Breaking a determinant into those of simpler matrices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import takewhile

from deriv.kernel.scalars import UNITY, Ratio
from deriv.kernel.words import Part, Poly, plus, scaled
from deriv.search.blocks import partitions
from deriv.search.prover import Prover
from deriv.terms.build import add, block, call, identity, inverse, mul, number, sub, transpose, zero
from deriv.terms.sizes import SCALAR, Dim
from deriv.terms.tree import Term

OVERLAPS = 10  # a factorisation is true by construction, and seldom needs any


def det(a: Term) -> Term:
    return call("det", a)


def relate(prover: Prover, a: Term) -> None:
    """Draw the equations that tie det(a) to other determinants."""
    k, p = prover.k, prover.k.normal(a)
    if not p or not prover.once("determinant", a):
        return
    _from_equations(prover, a.shape[0])
    if _as_written(prover, a):
        return
    if any(word[:1] in k.parts for word in p):
        _blocks(prover, a)
    if len(p) == 1:
        _monomial(prover, a)
    elif "" in p:
        _rotate(prover, a)
    elif not (_common_beginning(prover, a) or _common_beginning(prover, transpose(a))):
        for pivot, inverted in _pivots(prover, a):
            rest = k.term(prover.reduced(k.normal(mul(inverted, sub(a, pivot)))), a.shape)
            _factor(prover, a, pivot, add(identity(a.shape[0]), rest))


def _as_written(prover: Prover, a: Term) -> bool:
    """A product is split where its author split it, which multiplying out would hide."""
    while a.op in ("named", "transpose"):
        a = a.args[0]
    parts = list(a.args) if a.op == "mul" else [number(-1), *a.args] if a.op == "neg" else []
    if a.op == "div":
        parts = [inverse(a.args[1]), a.args[0]]
    if a.op == "power" and a.args[1].op == "num" and a.args[1].data in range(2, 9):
        parts = [a.args[0]] * int(a.args[1].data)
    parts.sort(key=lambda part: part.shape != SCALAR)
    for cut in range(1, len(parts)):
        first, second = mul(*parts[:cut]), mul(*parts[cut:])
        if second.shape == a.shape != SCALAR and prover.apply("determinant_of_product", first, second):
            relate(prover, first)
            relate(prover, second)
            return True
    return False


def _beginning(words: Iterable[str]) -> str:
    return "".join(
        letters[0] for letters in takewhile(lambda xs: len(set(xs)) == 1, zip(*words, strict=False))
    )


def _common_beginning(prover: Prover, a: Term) -> bool:
    k, p = prover.k, prover.k.normal(a)
    prefix = _beginning(p)
    for cut in range(1, len(prefix) + 1):
        if k.meaning[prefix[cut - 1]].shape[1] == a.shape[0]:
            rest = {word[cut:]: c for word, c in p.items()}
            _factor(prover, a, k.word_term(prefix[:cut], a.shape), k.term(rest, a.shape))
            return True
    return False


def _factor(prover: Prover, a: Term, first: Term, second: Term) -> None:
    if prover.equate(det(a), det(mul(first, second)), OVERLAPS):
        prover.apply("determinant_of_product", first, second)


def _from_equations(prover: Prover, order: Dim) -> None:
    """Both sides of a hypothesis have one determinant, which is how that of an orthogonal matrix is known."""
    for relation in prover.given:
        if relation.term and relation.shape == (order, order) and prover.once("determinants", relation.term):
            lhs, negated = relation.term.args
            rhs = negated.args[0]
            prover.apply("congruence", det(lhs), det(rhs))


def _monomial(prover: Prover, a: Term) -> None:
    k = prover.k
    ((word, c),) = k.normal(a).items()
    plain = [k.meaning[letter] for letter in word]
    if isinstance(c, Ratio) or c != 1:
        prover.apply("determinant_of_product", k.scalar_term(c), k.word_term(word, a.shape))
    elif len(word) > 1:
        _as_written(prover, mul(*plain))
    elif word and (letter := k.meaning[min(word, k.flip(word))]).op == "inverse":
        _factor(prover, identity(a.shape[0]), letter, letter.args[0])
    elif word and letter.op == "power":
        _factor(prover, letter.args[0], letter, letter)


def _rotate(prover: Prover, a: Term) -> None:
    """det(c I + U V) is c^n det(I + V U / c)."""
    k = prover.k
    p = k.normal(a)
    c = p[""]
    if isinstance(c, Ratio) or c != 1:
        scale = k.scalar_term(c)
        if k.invertible(scale) or _make_invertible(prover, scale):
            prover.apply("determinant_of_product", scale, mul(inverse(scale), a))
        return
    rest = plus(p, {"": -UNITY})
    for side in (rest, k.transposed(rest)):
        prefix = _beginning(side)
        for cut in range(1, len(prefix) + 1):
            u = k.word_term(prefix[:cut], SCALAR)
            prover.apply("sylvester", u, k.term({word[cut:]: d for word, d in side.items()}, u.shape[::-1]))


def _make_invertible(prover: Prover, a: Term) -> bool:
    """By continuity, where the claim allows it."""
    k = prover.k
    alone = [
        term for term in (*k.meaning.values(), *k.scalars) if term.op == "sym" and k.key(term) == k.key(a)
    ]
    return any(prover.apply("generic", x, x) for x in alone)


def _pivots(prover: Prover, a: Term) -> Iterator[tuple[Term, Term]]:
    """Invertible parts of a sum, with their inverses."""
    k = prover.k
    p = k.normal(a)
    for word, c in p.items():
        letters = [k.meaning[x] for x in word]
        square = all(x.shape == a.shape and k.invertible(x) for x in letters)
        if square and prover.basis.scalars.is_nonzero(c):
            inverses = [_inverse(prover, x) for x in letters[::-1]]
            yield k.term({word: c}, a.shape), mul(k.scalar_term(c**-1), *inverses)
    for letter in list(k.meaning.values()):
        if letter.op == "inverse" and letter.shape == a.shape:
            part = k.normal(letter.args[0])
            if 1 < len(part) < len(p) and len(plus(p, scaled(part, -UNITY))) == len(p) - len(part):
                yield letter.args[0], letter


def _inverse(prover: Prover, a: Term) -> Term:
    if a.op == "transpose":
        return transpose(_inverse(prover, a.args[0]))
    if a.op == "inverse":
        return a.args[0]
    prover.apply("inverses", a)
    return inverse(a)


def _blocks(prover: Prover, whole: Term) -> None:
    """A factorisation into two triangular matrices, through either diagonal block."""
    k, order = prover.k, whole.shape[0]
    cuts = [sizes for sizes in partitions(k) if sum(sizes, Dim()) == order]
    for first in dict.fromkeys(size for sizes in cuts[:2] for size in (sizes[0], sum(sizes[:-1], Dim()))):
        second = order.minus(first) or Dim()
        picks = [(k.part(Part(order, Dim(), first)), first), (k.part(Part(order, first, second)), second)]
        prover.apply("partition", *(zero((size, size)) for _, size in picks))

        def cell(i: int, j: int, picks: list[tuple[Poly, Dim]] = picks) -> Term:
            p = k.times(k.transposed(picks[i][0]), k.normal(whole), picks[j][0])
            return k.term(prover.reduced(p), (picks[i][1], picks[j][1]))

        a, b, c, d = cell(0, 0), cell(0, 1), cell(1, 0), cell(1, 1)
        if not k.normal(b) or not k.normal(c):
            upper = (a, b, d) if k.normal(b) else tuple(map(transpose, (a, c, d)))
            prover.apply("block_triangular", *upper)
            prover.equate(det(whole), det(block([[a, b], [c, d]])))
            return
        if not (k.invertible(a) or k.invertible(d)):
            _make_invertible(prover, a)
        one, other, none = identity(first), identity(second), zero(c.shape)
        if k.invertible(a) and prover.apply("inverses", a):
            solved = mul(inverse(a), b)
            lower, upper = (transpose(a), transpose(c), other), (one, solved, sub(d, mul(c, solved)))
            _triangular_product(prover, whole, [lower, upper], none, lower_first=True)
        if k.invertible(d) and prover.apply("inverses", d):
            solved = mul(inverse(d), c)
            upper, lower = (sub(a, mul(b, solved)), b, d), (one, transpose(solved), other)
            _triangular_product(prover, whole, [upper, lower], none, lower_first=False)


def _triangular_product(
    prover: Prover, whole: Term, cells: list[tuple[Term, ...]], none: Term, lower_first: bool
) -> None:
    """Each factor is given as an upper triangle, and one of them is transposed."""
    first, second = (block([[a, b], [none, d]]) for a, b, d in cells)
    for triangle in cells:
        prover.apply("block_triangular", *triangle)
    _factor(prover, whole, *((transpose(first), second) if lower_first else (first, transpose(second))))

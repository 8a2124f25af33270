"""Breaking a determinant into those of simpler matrices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import takewhile

from deriv.kernel.scalars import UNITY, Ratio
from deriv.kernel.words import Part, Poly, plus, scaled
from deriv.search.blocks import partitions
from deriv.search.prover import Prover
from deriv.terms.build import add, block, call, identity, inverse, mul, number, sub, symbols, transpose, zero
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


def split_product(prover: Prover, a: Term) -> None:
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
            split_product(prover, first)
            split_product(prover, second)
            return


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
        split_product(prover, mul(*plain))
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
        if make_invertible(prover, scale):
            prover.apply("determinant_of_product", scale, mul(inverse(scale), a))
        return
    rest = plus(p, {"": -UNITY})
    for side in (rest, k.transposed(rest)):
        prefix = _beginning(side)
        for cut in range(1, len(prefix) + 1):
            u = k.word_term(prefix[:cut], SCALAR)
            prover.apply("sylvester", u, k.term({word[cut:]: d for word, d in side.items()}, u.shape[::-1]))


def make_invertible(prover: Prover, a: Term) -> bool:
    """By continuity, where the claim allows it."""
    k = prover.k
    for x in symbols(a):
        if not k.invertible(a) and not k.invertible(x):
            prover.apply("generic", x, x)
    return k.invertible(a)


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
        one, other = identity(first), identity(second)
        if first == second and not prover.reduced(k.normal(sub(add(a, c), add(b, d)))):
            # Adding one row of blocks to the other, and undoing that on the columns, makes it triangular.
            shears = [(one, sign, one) for sign in (call("neg", one), one)]
            triangle = (transpose(add(a, c)), transpose(c), transpose(sub(d, c)))
            before, middle, after = (_upper(prover, *cells) for cells in (shears[0], triangle, shears[1]))
            _factor(prover, whole, before, mul(transpose(middle), after))
            split_product(prover, mul(transpose(middle), after))
            return
        if not (k.invertible(a) or k.invertible(d)):
            make_invertible(prover, a)
        if k.invertible(a) and prover.apply("inverses", a):
            solved = mul(inverse(a), b)
            lower = transpose(_upper(prover, transpose(a), transpose(c), other))
            _factor(prover, whole, lower, _upper(prover, one, solved, sub(d, mul(c, solved))))
        if k.invertible(d) and prover.apply("inverses", d):
            solved = mul(inverse(d), c)
            lower = transpose(_upper(prover, one, transpose(solved), other))
            _factor(prover, whole, _upper(prover, sub(a, mul(b, solved)), b, d), lower)


def _upper(prover: Prover, a: Term, b: Term, d: Term) -> Term:
    """A block triangular matrix, whose determinant is known from here on."""
    prover.apply("block_triangular", a, b, d)
    return block([[a, b], [zero(b.shape[::-1]), d]])

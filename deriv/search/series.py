"""Summing series, from the bases of the powers in their terms."""

from __future__ import annotations

from itertools import product

from deriv.kernel.indices import at_index, mentions
from deriv.kernel.laws.functions import series_term
from deriv.search.atoms import occurring
from deriv.search.prover import Prover
from deriv.terms.build import add, call, function, identity, index_value, mul, number, transpose
from deriv.terms.sizes import SCALAR, Index
from deriv.terms.tree import Term

OVERLAPS = 10


def sum_series(prover: Prover, whole: Term) -> None:
    k, (body,), letter = prover.k, whole.args, whole.data.letter
    p = k.normal(body)
    if len(p) != 1:
        return
    letters = [k.meaning[x] for x in min(p)]
    varying = [place for place, term in enumerate(letters) if mentions(term, letter)]
    powers = [t for t in occurring(k, p) if t.op == "power" and mentions(t.args[1], letter)]
    scalars = list(dict.fromkeys(t.args[0] for t in powers if t.shape == SCALAR))
    bases = [base for place in varying if (base := _base(letters[place]))]
    if len(bases) != len(varying):
        return
    if not any(t.op == "gamma" for t in occurring(k, p)) and _geometric(prover, whole, bases):
        return
    # A factor beside the powers may be one more of them.
    cuts = (
        product(*({end, end + step} for end, step in ((varying[0], -1), (varying[-1] + 1, 1))))
        if varying
        else [(0, 0)]
    )
    unsigned = [base for base in scalars if base is not number(-1)]
    for (start, end), factors in product(cuts, {tuple(scalars): None, tuple(unsigned): None}):
        sides = (mul(number(1), *part) for part in (letters[: max(start, 0)], letters[end:]))
        if _known_series(prover, whole, mul(number(1), *factors, *bases[:1]), *sides):
            return


def _base(letter: Term) -> Term | None:
    if letter.op == "transpose":
        return (base := _base(letter.args[0])) and transpose(base)
    return letter.args[0] if letter.op == "power" else None


def _geometric(prover: Prover, whole: Term, bases: list[Term]) -> bool:
    """Each term is the one before between fixed factors."""
    (body,), letter = whole.args, whole.data.letter
    following = at_index(body, letter, Index(letter, 1))
    if not prover.has_value(following) or len(prover.k.normal(following)) != 1:
        return False
    (after,), (before,) = (prover.k.normal(t).values() for t in (following, body))
    scalars = [prover.k.scalar_term(after * before**-1)]
    options = [(bases[:1], bases[1:2]), ([], bases[:1])]
    for left, right in ((mul(number(1), *scalars, *first), mul(number(1), *last)) for first, last in options):
        if left.shape[1] in (body.shape[0], SCALAR[0]) and right.shape[0] in (body.shape[1], SCALAR[0]):
            for base in bases:
                prover.apply("intertwining", call("power", base, index_value(Index(letter))), base, base)
            proof = (
                prover.show(following, mul(left, body, right), OVERLAPS) if prover.has_value(left) else None
            )
            if proof is not None and prover.apply("series_recursion", whole, left, right, needs=proof):
                return True
    return False


def _known_series(prover: Prover, whole: Term, a: Term, left: Term, right: Term) -> bool:
    k, p = prover.k, prover.k.normal(whole.args[0])
    totals = [function(op, a) for op in ("exp", "sin", "cos")]
    totals += [function("log", add(identity(a.shape[0]), b)) for b in (a, call("neg", a))]
    for total, start in product(filter(prover.has_value, totals), map(number, range(3))):
        summand = series_term(whole, total, left, right, start)
        if prover.has_value(summand) and (q := k.normal(summand)).keys() == p.keys():
            scale = k.scalar_term(p[min(p)] * q[min(p)] ** -1)
            if not mentions(scale, whole.data.letter):
                return prover.apply("power_series", whole, total, mul(scale, left), right, start)
    return False

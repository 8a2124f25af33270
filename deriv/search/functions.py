"""Drawing the laws of elementary functions, powers and functions of matrices."""

from __future__ import annotations

from itertools import combinations_with_replacement, permutations, product

from deriv.kernel.definitions import HALF, IMAGINARY, PI
from deriv.kernel.indices import mentions
from deriv.kernel.laws.functions import series_term
from deriv.kernel.normal import OF_MATRIX, value
from deriv.kernel.scalars import UNITY, Coefficient, Ratio, factors, monomials, ratio
from deriv.kernel.words import Poly, plus, scaled
from deriv.search.atoms import occurring, radicand
from deriv.search.prover import Goal, Prover
from deriv.terms.build import call, function, identity, inverse, mul, number, sub, transpose, zero
from deriv.terms.sizes import SCALAR
from deriv.terms.tree import Term, subterms

OVERLAPS = 10
MOST_PARTS = 4  # a longer exponent is compared through logarithms, and not split
MOST_NEIGHBOURS = 12


def _first_part(c: Coefficient) -> tuple[Coefficient, int]:
    """The first monomial of a scalar, and how many it has."""
    if not isinstance(c, Ratio):
        return c, 1
    return ratio(c.top.context().from_dict(dict([next(iter(c.top.terms()))])), c.bottom), len(c.top)


def _parts_of_exponent(prover: Prover, a: Term) -> tuple[Term, Term] | None:
    """Two parts whose exponentials are simpler, or the exponent and its negative."""
    k, p = prover.k, prover.k.normal(a)
    word = min(p)
    first, count = _first_part(p[word])
    rational = monomials(first.top)[0][0] if isinstance(first, Ratio) else first
    if count * len(p) > MOST_PARTS:
        return None
    if count * len(p) == 1 and rational < 0:
        return a, call("neg", a)
    if count * len(p) == 1 and not 1 < rational.p <= 8:
        return None
    part = k.term({word: first if count * len(p) > 1 else first * (UNITY / rational.p)}, a.shape)
    return part, sub(a, part)


def exponential(prover: Prover, term: Term) -> None:
    k, (a,) = prover.k, term.args
    if k.normal(a) and (parts := _parts_of_exponent(prover, a)):
        prover.apply("exponential_of_sum", *parts)
    if a.complex and PI in k.atoms:
        turns = value(k.normal(call("div", a, mul(HALF, PI, IMAGINARY))))
        if k.linear_in_letters(turns):
            prover.apply("whole_turns", k.scalar_term(turns))


def gamma(prover: Prover, term: Term) -> None:
    k, (a,) = prover.k, term.args
    others = (t.args[0] for t in subterms(*prover.claim.terms()) if t.op in ("gamma", "factorial"))
    gaps = [value(k.normal(sub(a, b))) for b in (HALF, *others) if prover.has_value(b)]
    if any(not isinstance(gap, Ratio) and gap.q == 1 and 0 <= gap <= 8 for gap in gaps):
        prover.apply("gamma_function", sub(a, number(1))) or prover.apply("gamma_function", a)


def series(prover: Prover, whole: Term) -> None:
    """Guess the argument of a known series from the bases of the powers in its terms."""
    k, (body,), letter = prover.k, whole.args, whole.data.letter
    p = k.normal(body)
    if len(p) != 1:
        return
    word = min(p)
    powers = [t for t in occurring(k, p) if t.op == "power" and mentions(t.args[1], letter)]
    bases = list({k.key(t.args[0]): t.args[0] for t in powers}.values())
    varying = [place for place, x in enumerate(word) if mentions(k.meaning[x], letter)]
    square = next((t.shape for t in bases if t.shape != SCALAR), SCALAR)
    if varying and k.meaning[word[varying[0]]].op == "transpose":
        bases = [transpose(base) for base in bases]
    left, right = (word[: varying[0]], word[varying[-1] + 1 :]) if varying else ("", word)
    sides = k.word_term(left, square), k.word_term(right, square if varying else whole.shape)
    unsigned = [base for base in bases if base is not number(-1)]
    for a, start, op in product(
        dict.fromkeys((mul(number(1), *bases), mul(number(1), *unsigned))),
        range(3),
        ("exp", "sin", "cos", ""),
    ):
        total = function(op, a) if op else inverse(sub(identity(a.shape[0]), a))
        summand = series_term(whole, total, *sides, number(start))
        if (
            prover.has_value(total)
            and prover.has_value(summand)
            and (q := k.normal(summand)).keys() == p.keys()
        ):
            scale = k.scalar_term(p[word] * q[word] ** -1)
            if not mentions(scale, letter) and prover.apply(
                "power_series", whole, total, mul(scale, sides[0]), sides[1], number(start)
            ):
                return


def relate_functions(prover: Prover, goal: Goal) -> None:
    k = prover.k
    terms = occurring(k, prover.reduced(goal.remainder))
    _relate_powers(prover, [t for t in terms if t.op == "power" and not radicand(t)])
    exponents = [value(k.normal(t.args[0])) for t in terms if t.op == "exp"]
    for whole, part in permutations(exponents[:8], 2):
        times = whole * part**-1 if part else UNITY
        if (
            not isinstance(times, Ratio)
            and times in (2, 3, 4)
            and prover.once("multiple", str(whole), str(part))
        ):
            for count in range(1, int(times)):
                prover.apply("exponential_of_sum", k.scalar_term(part), k.scalar_term(part * count))
    functions = [
        t for t in terms if t.shape != SCALAR and (t.op in OF_MATRIX or (t.op == "power" and not radicand(t)))
    ]
    for term in functions:
        if not _by_minimal_polynomial(prover, term):
            _intertwine(prover, term, functions)
            if term.op == "expm":
                _split_exponential(prover, term)
    for term in terms:
        if term.op == "det" and prover.once("liouville", term):
            for inner in (t for t in occurring(k, k.normal(term.args[0])) if t.op == "expm"):
                prover.apply("determinant_of_exponential", inner.args[0])


def _relate_powers(prover: Prover, powers: list[Term]) -> None:
    k = prover.k
    for s, t in combinations_with_replacement(powers[:8], 2):
        if k.key(a := s.args[0]) == k.key(t.args[0]) and prover.once("powers", s, t):
            m, n = s.args[1], t.args[1]
            # A lone exponent such as n - 1 is tied to the next.
            lone = [(m, number(1))] * (_first_part(value(k.normal(m)))[1] > 1)
            for pair in lone if s is t else [(m, n), (m, sub(n, m)), (n, sub(m, n))]:
                if all(map(k.normal, pair)):
                    prover.apply("power_of_sum", a, *pair)
                    prover.apply("power_of_sum", a, *pair[::-1])


def _split_exponential(prover: Prover, term: Term) -> None:
    parts = _parts_of_exponent(prover, term.args[0])
    if (
        parts
        and (proof := prover.show(mul(*parts), mul(*parts[::-1]), OVERLAPS)) is not None
        and prover.once("split", term)
    ):
        prover.apply("commuting_exponentials", *parts, needs=proof)
        prover.apply(
            "commuting_exponentials", *parts[::-1], needs=prover.show(mul(*parts[::-1]), mul(*parts)) or []
        )


def _multiple(p: Poly, of: Poly) -> Coefficient | None:
    """The scalar that `of` is multiplied by to give p."""
    c = p.get(min(of), UNITY * 0) * of[min(of)] ** -1 if of else None
    return c if c is not None and not plus(p, scaled(of, -c)) else None


def _pass_through(prover: Prover, term: Term, x: Term, b: Term) -> bool:
    if not prover.has_value(b) or (proof := prover.show(mul(term.args[0], x), mul(x, b))) is None:
        return False
    return not prover.once("intertwine", term, x, b) or prover.apply("intertwining", term, x, b, needs=proof)


def _intertwine(prover: Prover, term: Term, functions: list[Term]) -> None:
    """Move the function past each letter that its argument moves past."""
    k, a = prover.k, term.args[0]
    letters = [t for t in k.meaning.values() if t.shape[0] == a.shape[0]]
    others = [
        t.args[0] for t in functions if t.op == term.op and t.args[1:] == term.args[1:] and t is not term
    ]
    for x in [*letters[:MOST_NEIGHBOURS], *(t for t in functions if t.shape == term.shape)]:
        if x is term:
            continue
        c = _multiple(prover.reduced(k.normal(mul(a, x))), prover.reduced(k.normal(x)))
        scalars = [mul(k.scalar_term(c), identity(x.shape[1]))] if c is not None else []
        for b in (*scalars, a, *others, *map(transpose, others)):
            if b.shape[0] == x.shape[1] and _pass_through(prover, term, x, b):
                break
    _pass_through(prover, term, a, a)


def _by_minimal_polynomial(prover: Prover, term: Term) -> bool:
    """Evaluate the function where its argument satisfies a short equation."""
    k, a, shape = prover.k, term.args[0], term.shape
    p = k.normal(a)
    if term.op == "expm" and "" in p and prover.once("shift", term):
        shift = k.term({"": p[""]}, shape)
        return prover.apply("commuting_exponentials", shift, sub(a, shift))
    powers = [{"": UNITY}, p]
    for order in range(2, 5 if len(p) <= 9 else 0):
        powers.append(prover.reduced(k.times(powers[-1], p)))
        if (
            not powers[-1]
            and (proof := prover.show(call("power", a, number(order)), zero(shape))) is not None
        ):
            return prover.apply("nilpotent", term, number(order), needs=proof)
    if len(powers) < 4 or not (p := prover.reduced(p)):
        return False
    if (rate := _multiple(powers[2], p)) is not None:  # the eigenvalues are that and 0
        scaled_identity = mul(k.scalar_term(rate), identity(shape[0]))
        unit = scaled(p, rate**-1) if rate else {}
        x = k.term(unit, shape)
        if rate and prover.has_value(x):
            return _pass_through(prover, term, x, scaled_identity) and _pass_through(
                prover, term, sub(identity(shape[0]), x), zero(shape)
            )
    if term.op == "expm" and (square := _multiple(powers[3], p)) is not None and square:
        content, parts = factors(-square)
        if content.p.is_square() and content.q.is_square() and all(n % 2 == 0 for _, n in parts):
            angle = UNITY * content.p.isqrt() / content.q.isqrt()
            for factor, n in parts:
                angle = angle * factor ** (n // 2)
            j = k.term(scaled(k.normal(a), angle**-1), shape)
            if prover.has_value(j) and (proof := prover.show(mul(j, j, j), call("neg", j))) is not None:
                return prover.apply("rotation", k.scalar_term(angle), j, needs=proof)
    return False

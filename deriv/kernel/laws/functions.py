"""Elementary functions and powers, of scalars and of matrices."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from deriv.kernel.definitions import HALF, IMAGINARY, PI, defined, exp
from deriv.kernel.functions import OF_MATRIX
from deriv.kernel.indices import at_index, mentions, moved, renamed
from deriv.kernel.knowledge import DEFINITE, Knowledge
from deriv.kernel.normal import value
from deriv.kernel.rules import require, rule
from deriv.kernel.scalars import Rejected
from deriv.terms.build import (
    add,
    adjoint,
    call,
    identity,
    index_value,
    inverse,
    mul,
    number,
    sub,
    zero,
)
from deriv.terms.sizes import SCALAR, Index
from deriv.terms.tree import Term

ONE, TWO = number(1), number(2)
SQUARED_SINES = {2: Fraction(1), 3: Fraction(3, 4), 4: Fraction(1, 2), 6: Fraction(1, 4)}  # of pi over these


def power(a: Term, exponent: Term) -> Term:
    return call("power", a, exponent)


def _taylor(a: Term, n: Term) -> Term:
    return call("div", power(a, n), call("factorial", n))


# The term at n = 0, 1, 2, ... of each function's series.
SERIES: dict[str, Callable[[Term, Term], Term]] = {
    "exp": _taylor,
    "cos": lambda a, n: mul(power(number(-1), n), _taylor(a, mul(TWO, n))),
    "sin": lambda a, n: mul(power(number(-1), n), _taylor(a, add(mul(TWO, n), ONE))),
    "log": lambda a, n: call(
        "div", mul(power(number(-1), n), power(sub(a, identity(a.shape[0])), add(n, ONE))), add(n, ONE)
    ),
}


@rule
def definition(k: Knowledge, term: Term) -> list[Term]:
    if not (meaning := defined(term)):
        raise Rejected("a rule needs a function with a definition")
    return [sub(term, meaning)]


@rule
def imaginary_unit(k: Knowledge) -> list[Term]:
    return [add(mul(IMAGINARY, IMAGINARY), ONE)]


@rule
def whole_turns(k: Knowledge, count: Term, parts: Term) -> list[Term]:
    """So many halves, thirds, quarters or sixths of pi."""
    require(k.is_natural(value(k.normal(count))) and count.shape == SCALAR, "a whole number")
    require(parts.op == "num" and parts.data in SQUARED_SINES, "a part of a turn with a known sine")
    sine, cosine = (
        call("sqrt", number(x)) for x in (SQUARED_SINES[parts.data], 1 - SQUARED_SINES[parts.data])
    )
    return [
        sub(
            exp(call("div", mul(PI, IMAGINARY, count), parts)),
            power(add(cosine, mul(IMAGINARY, sine)), count),
        )
    ]


@rule
def inverse_function(k: Knowledge, term: Term) -> list[Term]:
    """An arc or a sign, with the functions that undo it."""
    if term.op == "atan2" and not term.complex:
        y, x = term.args
        radius = call("sqrt", add(mul(x, x), mul(y, y)))
        return [sub(mul(radius, call("cos", term)), x), sub(mul(radius, call("sin", term)), y)]
    if term.op == "sign" and not term.complex:
        return [sub(mul(term, *term.args), call("abs", *term.args)), sub(mul(term, term, term), term)]
    require(term.op in ("asin", "acos", "atan") and not term.complex, "the arc of a real number")
    (a,) = term.args
    if term.op == "atan":
        cosine = inverse(call("sqrt", add(ONE, mul(a, a))))
        return [sub(call("cos", term), cosine), sub(call("sin", term), mul(a, cosine))]
    own, other = ("sin", "cos") if term.op == "asin" else ("cos", "sin")
    k.learn_grade(rest := sub(ONE, mul(a, a)), 1)
    return [sub(call(own, term), a), sub(call(other, term), call("sqrt", rest))]


@rule
def gamma_function(k: Knowledge, a: Term) -> list[Term]:
    return [
        sub(call("gamma", add(a, ONE)), mul(a, call("gamma", a))),
        sub(call("gamma", HALF), call("sqrt", PI)),
    ]


@rule
def equal_logarithms(k: Knowledge, a: Term, b: Term) -> list[Term]:
    require(k.grade(a) == k.grade(b) == DEFINITE, "positive scalars")
    k.require_equal(call("log", a), call("log", b))
    return [sub(a, b)]


@rule
def power_of_sum(k: Knowledge, a: Term, m: Term, n: Term) -> list[Term]:
    exponents = [value(k.normal(t)) for t in (m, n)]
    whole = k.invertible(a) and all(map(k.linear_in_letters, exponents))
    require(whole or any(map(k.is_natural, exponents)) or k.grade(a) == DEFINITE, "powers that add up")
    return [sub(power(a, add(m, n)), mul(power(a, m), power(a, n)))]


@rule
def intertwining(k: Knowledge, term: Term, x: Term, b: Term) -> list[Term]:
    """A X = X B gives f(A) X = X f(B). So f keeps similarity and eigenvectors, and commutes as A does."""
    require(term.op in (*OF_MATRIX, "power"), "a function of a matrix")
    a, *exponent = term.args
    whole = all(k.linear_in_letters(value(k.normal(n))) for n in exponent)
    require((whole and term.op != "logm") or (k.grade(a) and k.grade(b)), "one branch for both matrices")
    k.require_equal(mul(a, x), mul(x, b))
    return [sub(mul(term, x), mul(x, call(term.op, b, *exponent)))]


@rule
def commuting_exponentials(k: Knowledge, a: Term, b: Term) -> list[Term]:
    k.require_equal(mul(a, b), mul(b, a))
    return [sub(call("expm", add(a, b)), mul(call("expm", a), call("expm", b)))]


@rule
def nilpotent(k: Knowledge, term: Term, order: Term) -> list[Term]:
    """The series ends where the powers vanish."""
    require(
        term.op in ("expm", "sinm", "cosm") and order.op == "num" and order.data in range(1, 17), "a series"
    )
    k.require_equal(power(term.args[0], order), zero(term.shape))
    return [
        sub(term, add(*(SERIES[OF_MATRIX[term.op]](term.args[0], number(n)) for n in range(int(order.data)))))
    ]


@rule
def rotation(k: Knowledge, angle: Term, j: Term) -> list[Term]:
    """Rodrigues' formula, for J^3 = -J."""
    require(angle.shape == SCALAR, "an angle")
    k.require_equal(mul(j, j, j), call("neg", j))
    turned = add(identity(j.shape[0]), mul(call("sin", angle), j), mul(sub(ONE, call("cos", angle)), j, j))
    return [sub(call("expm", mul(angle, j)), turned)]


@rule
def determinant_of_exponential(k: Knowledge, a: Term) -> list[Term]:
    return [sub(call("det", call("expm", a)), exp(call("trace", a)))]


@rule
def matrix_logarithm(k: Knowledge, a: Term) -> list[Term]:
    logarithm = call("logm", a)
    traces = [sub(call("trace", logarithm), call("log", call("det", a)))] if k.grade(a) == DEFINITE else []
    return [sub(call("expm", logarithm), a), *traces]


@rule
def cholesky(k: Knowledge, a: Term) -> list[Term]:
    return [sub(mul(call("chol", a), adjoint(call("chol", a))), a)]


def series_term(whole: Term, total: Term, left: Term, right: Term, start: Term) -> Term:
    """What the summand must be: the term of the series of `total`, counted from `start`, between factors."""
    letter, first, _ = whole.data
    n = add(sub(index_value(Index(letter)), index_value(first)), start)
    return mul(left, SERIES[OF_MATRIX.get(total.op, total.op)](total.args[0], n), right)


@rule
def power_series(k: Knowledge, whole: Term, total: Term, left: Term, right: Term, start: Term) -> list[Term]:
    require(whole.op == "series" and start.op == "num" and start.data in range(9), "a series and its start")
    general, op = renamed(whole), OF_MATRIX.get(total.op, total.op)
    letter, first, _ = general.data
    require(not any(mentions(t, letter) for t in (total, left, right)), "factors that are fixed")
    # That of the logarithm converges only if the claim's does, and a singular factor would hide that.
    require(op in SERIES and (op != "log" or (k.invertible(left) and k.invertible(right))), "a known series")
    summand = series_term(general, total, left, right, start)
    k.require_equal(general.args[0], summand)
    before = (at_index(summand, letter, moved(first, -n - 1)) for n in range(int(start.data)))
    return [sub(add(whole, *before), mul(left, total, right))]


@rule
def series_recursion(k: Knowledge, whole: Term, left: Term, right: Term) -> list[Term]:
    """Where each term is the one before between fixed factors, so is the series without its first term."""
    require(whole.op == "series", "a series")
    general = renamed(whole)
    (body,), (letter, first, _) = general.args, general.data
    require(not any(mentions(t, letter) for t in (left, right)), "factors that are fixed")
    k.require_equal(at_index(body, letter, Index(letter, 1)), mul(left, body, right))
    return [sub(whole, add(at_index(body, letter, first), mul(left, whole, right)))]


@rule
def function_of_kronecker(k: Knowledge, term: Term, a: Term, one: Term) -> list[Term]:
    """f(A kron I) is f(A) kron I, and likewise with the identity first."""
    require(
        term.op in ("expm", "sinm", "cosm") and one.op == "identity", "an entire function and an identity"
    )
    step = 1 if k.key(term.args[0]) == k.key(call("kron", a, one)) else -1
    k.require_equal(term.args[0], call("kron", *[a, one][::step]))
    return [sub(term, call("kron", *[call(term.op, a), one][::step]))]

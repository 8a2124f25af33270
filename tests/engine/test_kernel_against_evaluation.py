"""Whatever the kernel says of a random term, exact evaluation must confirm. The two share only the tree."""

import inspect
from contextlib import suppress
from fractions import Fraction
from random import Random

import pytest

from deriv.exact import trials
from deriv.kernel import rules, theorem
from deriv.kernel.normal import Mode
from deriv.kernel.scalars import Rejected
from deriv.terms.build import (
    add,
    adjoint,
    block,
    call,
    identity,
    mul,
    named,
    number,
    size,
    sub,
    symbols,
    transpose,
    zero,
)
from deriv.terms.claims import Claim
from deriv.terms.operators import OPERATORS, having
from deriv.terms.sizes import ONE, SCALAR, Index, dim
from deriv.terms.tree import RANGED, Range, ShapeError, make, subterms
from tests.engine import vocabulary as known
from tests.engine.vocabulary import m, n, over, power, stated
from tests.exact import language

FIXED = [*(getattr(known, name) for name in "ABPQSUDLMJHGRuvabs"), known.ones, known.eye, size(n)]
FIXED += [number(2), number(Fraction(-1, 3)), make("unit", (), Index("", 1), (n, ONE)), identity(m)]
FIXED += [known.symbol("T", (dim(2), dim(2))), known.symbol("t", (dim(2), ONE))]
RANDOM = [known.x, known.y, known.w, known.g, known.h]
INDEXED = [known.A_i, known.u_i, known.e_i]
UNARY = (
    "neg",
    "transpose",
    "transpose",
    "inverse",
    "trace",
    "det",
    "pinv",
    "norm",
    "abs",
    "sqrt",
    "log",
    "exp",
)


def random_term(rng, leaves, depth):
    if depth == 0:
        return rng.choice(leaves)

    def part():
        return random_term(rng, leaves, rng.randrange(depth))

    def fitting(make_term):
        first = random_term(rng, leaves, depth - 1)
        for _ in range(30):
            try:
                return make_term(first, part())
            except ShapeError:
                continue
        return first

    builders = [
        add,
        sub,
        mul,
        mul,
        lambda a, b: mul(b, a),
        lambda a, b: mul(transpose(a), b),
        lambda a, b: mul(a, transpose(b)),
        lambda a, b: mul(a, b, transpose(a)),
        lambda a, b: call(rng.choice(UNARY), a),
        lambda a, b: call(rng.choice(UNARY), a),
        lambda a, b: call("div", a, b),
        lambda a, b: named("K", a),
        lambda a, b: power(a, rng.choice([2, 3, -1, 0, Fraction(1, 2), size(n), sub(size(m), size(n))])),
        lambda a, b: block(rng.choice([[[a], [b]], [[a, b]], [[a, b], [transpose(b), a]]])),
        lambda a, b: call("grad", a, rng.choice([x for x in symbols(a, known.a) if x.op == "sym"])),
    ]
    if RANDOM[0] in leaves:
        builders += [
            lambda a, b: call(rng.choice(["expect", "var"]), a),
            lambda a, b: call("expect", mul(a, transpose(b))),
            lambda a, b: call("cov", a, b),
            lambda a, b: call(rng.choice(["expect", "var"]), a, rng.choice([b, *RANDOM])),
        ]
    if INDEXED[0] in leaves:
        builders += [lambda a, b: over(a)] * 4
    return fitting(rng.choice(builders))


def draw(rng, depth=3):
    few = rng.sample(FIXED, 6)
    leaves = rng.choice([FIXED, few, few + RANDOM * 2, few + RANDOM[:1] + INDEXED * 2])
    term = random_term(rng, leaves, depth)
    return over(term) if any(x in INDEXED for x in symbols(term)) else term


def knowledge(rng, term):
    claim = stated(term, "=", term)
    return claim, theorem.start(claim, Mode(capacity=96, entrywise=rng.random() < 0.3, folded=True))


def confirm(claim, lhs, relation, rhs):
    """1 if there was an instance to confirm it on. What the claim writes must exist there too."""
    written = zero(lhs.shape) if claim.lhs is lhs else mul(number(0), call("norm", claim.lhs), lhs)
    tester = trials.Tester(Claim(add(lhs, written), relation, rhs, claim.facts))
    assert tester.run(4, 10) is None, (claim.lhs, lhs, relation, rhs)
    return int(bool(tester.passed))


def check_term(rng):
    term = draw(rng)
    try:
        claim, k = knowledge(rng, term)
        normal, grade, injective = k.term(k.normal(term), term.shape), k.grade(term), k.injective(term)
    except Rejected:
        return 0
    if grade:
        confirm(claim, term, ">" if grade == 2 else ">=", zero(term.shape))
    if injective:
        confirm(claim, call("det", mul(transpose(term), term)), ">", number(0))
    return confirm(claim, term, "=", normal)


def check_rule(rng, name):
    parameters = list(inspect.signature(rules.RULES[name]).parameters.values())[1:]
    leaves = rng.choice([FIXED[:10], FIXED[:4] + RANDOM * 2, FIXED[13:18], RANDOM])
    terms = [random_term(rng, leaves, rng.choice([0, 0, 1, 2])) for _ in parameters]
    whole = add(number(0), *(call("norm", term) for term in terms))
    try:
        claim, k = knowledge(rng, whole)
        zeros = rules.apply(k, name, *terms)
    except (Rejected, ShapeError):
        return 0
    if not zeros and terms[0].shape == SCALAR and name != "generic" and k.grade(terms[0]):
        zeros = [sub(terms[0], call("abs", terms[0]))]
    return sum(confirm(claim, term, "=", zero(term.shape)) for term in zeros)


@pytest.mark.parametrize("seed", range(4))
def test_normal_forms_signs_and_ranks_hold(seed):
    assert sum(check_term(Random(100 * seed + k)) for k in range(60)) > 20


def test_what_a_rule_gives_vanishes():
    assert sum(check_rule(Random(seed), name) for name in rules.RULES for seed in range(12)) > 50


WIDE = "a s u y A H S P z c Z F C U I n i 2 -1 1/2 imaginary pi unit(i) unit(1) ones e d a_[i] [[a,b],[s,t]]"
UNBOUND = sorted(OPERATORS.keys() - {"named", "apply", "block", "series", "limit", *having("binds")})
COMMON = ["mul"] * 12 + ["add", "conj", "transpose", "kron", "sum", "grad", "power", "trace"] * 3


def any_operator(rng, leaves, depth):
    for op in rng.sample(UNBOUND + COMMON, 40) if depth else ():
        args = [any_operator(rng, leaves, rng.randrange(depth)) for _ in range(OPERATORS[op].arity[0])]
        with suppress(ShapeError):
            if op == "mul" and rng.random() < 0.3:  # a square, of which only the Hermitian one has a sign
                return mul(rng.choice([adjoint, transpose])(args[0]), args[0])
            if args:
                return make(op, args, Range("i", Index("", 1), Index("n")) if op in RANGED else None)
    return rng.choice(leaves)


def test_normal_forms_and_signs_hold_for_every_operator():
    confirmed, leaves = set(), [language.term(text) for text in WIDE.split()]
    for seed in range(600):
        rng = Random(seed)
        term = any_operator(rng, rng.sample(leaves, 5), 2)
        claim = Claim(term, "=", term, tuple(f for x in symbols(term) for f in language.FACTS.get(x, ())))
        try:
            k = theorem.start(claim, Mode(capacity=96))
            normal, grade = k.term(k.normal(term), term.shape), k.grade(term)
        except Rejected:
            continue
        if grade:
            confirm(claim, term, ">" if grade == 2 else ">=", zero(term.shape))
        if confirm(claim, term, "=", normal):
            confirmed.update(part.op for part in subterms(term))
    assert len(confirmed & set(UNBOUND)) > 0.8 * len(UNBOUND)

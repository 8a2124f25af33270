"""Random true identities and their mutants. The search runs alone here, with no trials to stop it first."""

from random import Random

import pytest

from deriv.exact import trials
from deriv.search.budget import QUICK
from deriv.search.find import find
from deriv.terms import build
from deriv.terms.build import add, block, call, identity, inverse, mul, number, size, sub, zero
from deriv.terms.build import transpose as tr
from deriv.terms.sizes import Index
from deriv.terms.tree import ShapeError, make, subterms
from tests.engine.vocabulary import (
    SQUARE,
    A,
    A_i,
    B,
    D,
    E,
    G,
    H,
    J,
    L,
    M,
    P,
    Q,
    R,
    S,
    U,
    X,
    a,
    b,
    count,
    cov,
    det,
    div,
    e_i,
    exp,
    eye,
    g,
    grad,
    h,
    log,
    m,
    mean,
    n,
    neg,
    norm,
    ones,
    over,
    pinv,
    power,
    s,
    sqrt,
    stated,
    trace,
    u,
    u_i,
    v,
    var,
    w,
    x,
    y,
)


def matrix(rng, depth=1):
    if depth == 0 or rng.random() < 0.4:
        return rng.choice([A, A, B, B, P, Q, S, U, D, L, J])
    first, second = matrix(rng, depth - 1), matrix(rng, depth - 1)
    return rng.choice([add(first, second), mul(first, second), tr(first), mul(a, first), mul(tr(H), R, H)])


def laws(rng):
    """Each is true for any square F and K and any column z."""
    F, K = matrix(rng), matrix(rng)
    z = rng.choice([u, mul(F, v), sub(u, v), ones])
    V = add(mul(H, P, tr(H)), R)
    centred = sub(g, E(g))
    schur = sub(B, mul(K, inverse(P), F))
    gap = sub(x, mul(F, y))
    return {
        "transpose": (tr(mul(F, K)), "=", mul(tr(K), tr(F))),
        "square": (power(add(F, K), 2), "=", add(mul(F, F), mul(F, K), mul(K, F), mul(K, K))),
        "inverse": (inverse(mul(P, add(A, F))), "=", mul(inverse(add(A, F)), inverse(P))),
        "push-through": (mul(inverse(add(eye, mul(A, F))), A), "=", mul(A, inverse(add(eye, mul(F, A))))),
        "woodbury": (
            inverse(add(inverse(P), mul(tr(H), inverse(R), H))),
            "=",
            sub(P, mul(P, tr(H), inverse(V), H, P)),
        ),
        "rank one": (
            mul(inverse(add(P, mul(z, tr(z)))), z),
            "=",
            div(mul(inverse(P), z), add(number(1), mul(tr(z), inverse(P), z))),
        ),
        "trace": (trace(mul(F, K, B)), "=", trace(mul(tr(K), tr(F), tr(B)))),
        "size": (trace(sub(identity(m), mul(G, inverse(mul(tr(G), G)), tr(G)))), "=", sub(size(m), size(n))),
        "norm": (
            power(norm(sub(z, v)), 2),
            "=",
            add(mul(tr(z), z), mul(number(-2), tr(v), z), mul(tr(v), v)),
        ),
        "triangular": (trace(mul(L, M, D, L)), "=", trace(mul(M, L, L, D))),
        "orthogonal": (mul(U, F, tr(U), U, K), "=", mul(U, F, K)),
        "idempotent": (mul(power(sub(eye, J), 2), F), "=", sub(F, mul(J, F))),
        "ones": (mul(ones, tr(ones), ones, tr(z)), "=", mul(size(n), ones, tr(z))),
        "block": (mul(block([[F, K]]), block([[A], [B]])), "=", add(mul(F, A), mul(K, B))),
        "block inverse": (
            mul(
                block([[zero(SQUARE), eye]]), inverse(block([[P, F], [K, B]])), block([[zero(SQUARE)], [eye]])
            ),
            "=",
            inverse(schur),
        ),
        "explicit": (det(block([[a, b], [s, trace(F)]])), "=", sub(mul(a, trace(F)), mul(b, s))),
        "determinant": (det(mul(a, F, K)), "=", mul(power(a, size(n)), det(K), det(F))),
        "sylvester": (det(add(eye, mul(F, tr(H), G))), "=", det(add(identity(m), mul(G, F, tr(H))))),
        "block determinant": (det(block([[P, F], [K, B]])), "=", mul(det(P), det(schur))),
        "logarithm": (log(det(mul(s, P))), "=", add(mul(size(n), log(s)), log(det(P)))),
        "exponential": (exp(sub(a, trace(F))), "=", div(exp(a), exp(trace(F)))),
        "root": (sqrt(mul(s, s, a, a)), "=", mul(s, call("abs", a))),
        "pseudo-inverse": (mul(tr(F), F, pinv(F)), "=", tr(F)),
        "mean": (E(mul(tr(x), F, x)), "=", add(trace(mul(F, Q)), mul(tr(mean), F, mean))),
        "covariance": (
            var(gap),
            "=",
            add(Q, neg(mul(F, cov(y, x))), neg(mul(cov(x, y), tr(F))), mul(F, var(y), tr(F))),
        ),
        "independence": (E(mul(x, tr(w), F, w)), "=", mul(mean, E(mul(tr(w), F, w)))),
        "fourth moment": (
            var(mul(tr(centred), S, centred)),
            "=",
            mul(number(2), trace(mul(S, P, S, P))),
        ),
        "tower": (E(mul(F, E(x, y), tr(y))), "=", mul(F, E(mul(x, tr(y))))),
        "conditioning": (var(h, g), "=", sub(var(h), mul(cov(h, g), inverse(P), cov(g, h)))),
        "gradient": (grad(trace(mul(X, F, tr(X), K)), X), "=", add(mul(K, X, F), mul(tr(K), X, tr(F)))),
        "log-determinant": (grad(log(det(add(X, F))), X), "=", tr(inverse(add(X, F)))),
        "jacobian": (grad(add(mul(H, F, mean), mul(G, v)), mean), "=", mul(H, F)),
        "sum": (over(add(mul(F, A_i, K), B)), "=", add(mul(F, over(A_i), K), mul(size(count), B))),
        "last term": (over(mul(A_i, u_i), 1), "=", add(over(mul(A_i, u_i)), next_term(mul(A_i, u_i)))),
        "white noise": (var(over(mul(A_i, e_i))), "=", over(mul(A_i, P, tr(A_i)))),
        "limit": (
            call("limit", div(add(mul(size(count), F), K), add(mul(s, size(count)), number(1))), size(count)),
            "=",
            div(F, s),
        ),
        "loewner": (add(mul(F, P, tr(F)), mul(K, P, tr(K))), ">=", add(mul(F, P, tr(K)), mul(K, P, tr(F)))),
        "inverse order": (inverse(P), ">=", inverse(add(P, Q))),
        "definite": (add(mul(F, Q, tr(F)), P), ">", zero(SQUARE)),
        "scalar order": (add(mul(s, a, a), div(mul(b, b), s)), ">=", mul(number(2), a, b)),
    }


def next_term(term):
    return build.reindex(term, "i", Index("N", 1))


def mutant(rng, term):
    """The term with one slip in it."""
    while True:
        part = rng.choice(list(subterms(term)))
        twins = [t for t in (A, B, P, Q, S, U, J, H, G, u, v, a, s, x, y, g) if t.shape == part.shape]
        edits = [
            lambda t: neg(t),
            lambda t: tr(t),
            lambda t: inverse(t),
            lambda t: mul(number(2), t),
            lambda t: make(t.op, t.args[::-1], t.data, t.shape),
            lambda t: rng.choice(t.args),
            lambda t, twins=twins: rng.choice(twins),
        ]
        try:
            edited = rng.choice(edits)(part)
            if edited.shape == part.shape and (changed := replaced_once(rng, term, part, edited)) is not term:
                return changed
        except (ShapeError, IndexError):
            continue


def replaced_once(rng, term, old, new):
    if term is old:
        return new
    place = rng.choice([k for k, arg in enumerate(term.args) if old in subterms(arg)])
    args = [replaced_once(rng, arg, old, new) if k == place else arg for k, arg in enumerate(term.args)]
    return make(term.op, args, term.data, term.shape)


def is_refuted(claim):
    return trials.Tester(claim).run(12, 60) is not None


def slips(rng, claim):
    yield claim._replace(lhs=mutant(rng, claim.lhs))
    yield claim._replace(rhs=mutant(rng, claim.rhs))
    yield stated(claim.lhs, claim.relation, mutant(rng, claim.rhs))
    if claim.facts:
        dropped = rng.choice(claim.facts)
        yield claim._replace(facts=tuple(fact for fact in claim.facts if fact != dropped))
    if claim.relation == ">=":
        yield claim._replace(relation=">")


@pytest.mark.parametrize("law", laws(Random(0)))
def test_a_law_is_proved_and_no_refutable_mutant_of_it_is(law, seeds=range(3)):
    refuted = 0
    for seed in seeds:
        rng = Random(f"{law} {seed}")
        claim = stated(*laws(rng)[law])
        assert not is_refuted(claim), claim
        assert find(claim, QUICK).theorem, claim
        for slip in slips(rng, claim):
            if is_refuted(slip):
                refuted += 1
                assert find(slip, QUICK).theorem is None, slip
    assert refuted

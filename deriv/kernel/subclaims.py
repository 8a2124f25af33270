"""Rules that rest on a claim of their own. Each gives that claim, and the term that then vanishes."""

from __future__ import annotations

from collections.abc import Callable

from deriv.kernel.definitions import ANALYTIC
from deriv.kernel.dependence import Approach, holds, may_coincide
from deriv.kernel.extrema import EXTREMA
from deriv.kernel.indices import FIRST, RESERVED, at_index, binds, free_indices
from deriv.kernel.knowledge import DEFINITE, SEMIDEFINITE, Knowledge
from deriv.kernel.normal import CAPACITIES, Mode
from deriv.kernel.rules import is_continuous, require
from deriv.terms.build import inverse, number, sub, substitute, symbol, symbols, zero
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import SCALAR, Index
from deriv.terms.tree import Term, subterms


def _inverses(k: Knowledge) -> list[Fact]:
    """Those that the claim takes to exist, which a claim inside it may too."""
    written = (t for t, stated in k.stated.items() if "invertible" in stated)
    plain = (t for t in written if not any(x.data.stem.startswith(RESERVED) for x in symbols(t)))
    return [Fact("invertible", (t,)) for t in plain if not (k.ranges and free_indices(t))]


def _require_value(k: Knowledge, term: Term) -> None:
    """A normal form takes the logarithm of any scalar but zero, which an inner claim calls positive."""
    k.normal(term)
    require(all(k.grade(t.args[0]) for t in subterms(term) if t.op == "log"), "positive logarithms")


def gap_symbol(whole: Term) -> Term:
    return symbol(f"{RESERVED}gap", whole.args[1].shape)


def limit_claim(k: Knowledge, whole: Term, form: Term) -> Claim:
    """That the body equals `form`, a function of the gap, under the facts that hold all the way."""
    body, x, *point = whole.args
    approach = Approach(whole, k.claim.facts)
    moving = approach.variable
    require(moving.op in ("sym", "size") and (point or x.shape == SCALAR), "a symbol that tends somewhere")
    require(not approach.moves(form, *point), "a form in the gap alone")
    # A positive variable stays so on its way to a point that is not negative.
    signs = ("positive definite", "positive semidefinite") if all(map(k.grade, point)) else ()
    facts = (*k.claim.facts, *([] if k.ranges else _inverses(k)))
    lasting = [f for f in facts if approach.keeps(f) or (f.kind in signs and f.terms == (moving,))]
    gap = sub(x, point[0]) if point else inverse(x)
    return Claim(body, "=", substitute(form, {gap_symbol(whole): gap}), tuple(lasting))


def limit(k: Knowledge, whole: Term, form: Term) -> tuple[Claim, Term]:
    """A form that exists where the gap is zero exists near there too, and tends to that value."""
    require(whole.op == "limit", "a limit")
    gap = gap_symbol(whole)
    require(all(is_continuous(t) for t in subterms(form) if gap in subterms(t)), "a continuous form")
    _require_value(k, reached := substitute(form, {gap: zero(gap.shape)}))
    return limit_claim(k, whole, form), sub(whole, reached)


def first_case(k: Knowledge, letter: Term) -> Term:
    """What must vanish for an induction to start."""
    return at_index(sub(k.claim.lhs, k.claim.rhs), letter.data.stem, FIRST)


def next_case(k: Knowledge, letter: Term) -> Claim:
    """The claim at the next value of the letter, given it at this one."""
    lhs, relation, rhs, facts = k.claim
    sizes = (name for t in subterms(lhs, rhs) for length in t.shape for name in length.names)
    require(letter.op == "size" and relation == "=" and letter.data not in sizes, "a letter that is no size")
    name = letter.data.stem
    bound = {t.data.letter for t in subterms(lhs, rhs) if binds(t)}
    require(k.order.at_most(FIRST, Index(name)), "a letter that counts from 1")
    require(bound.isdisjoint(free_indices(sub(lhs, rhs))), "no index that is both free and bound")
    lasting = [f for f in (*facts, *_inverses(k)) if not any(holds(t, letter) for t in f.terms)]
    later_lhs, later_rhs = (at_index(side, name, Index(name, 1)) for side in (lhs, rhs))
    return Claim(later_lhs, "=", later_rhs, (*lasting, Fact("=", (lhs, rhs))))


def induction(k: Knowledge, letter: Term) -> tuple[Claim, Term]:
    """The step takes for granted what it writes, so that must be seen to exist at every value on the way."""
    step = next_case(k, letter)
    k.require_equal(base := first_case(k, letter), zero(base.shape))
    assuming = Knowledge(step, Mode(CAPACITIES[1]))
    bare = Knowledge(Claim(number(0), "=", number(0), step.facts[:-1]), assuming.mode)
    require(all(bare.order.at_most(*span) for span in assuming.order.known), "ranges that exist from 1 on")
    for term, kinds in assuming.stated.items():
        for kind in kinds if holds(term, letter) or free_indices(term) else ():
            if Fact(kind, (term,)) not in assuming.facts:
                bare.normal(term)
                grade = {"positive semidefinite": SEMIDEFINITE, "positive definite": DEFINITE}.get(kind, 0)
                shown = bare.invertible(term) if kind == "invertible" else bare.grade(term) >= grade
                require(shown, "terms that exist from 1 on")
    return step, sub(k.claim.lhs, k.claim.rhs)


def optimum(k: Knowledge, whole: Term, point: Term) -> tuple[Claim, Term]:
    """The point meets the constraints, and no other that does is better."""
    require(whole.op in EXTREMA, "a minimum or a maximum")
    cost, x, *constraints = whole.args
    holding = [t for t in subterms(cost, *constraints) if holds(t, x)]
    plain = not any(t.op in ANALYTIC or (not t.args and t is not x and may_coincide(t, x)) for t in holding)
    free = not any(holds(t, x) for fact in k.facts for t in fact.terms)
    require(plain and free and not holds(point, x), "a variable that is free to move")
    require(x.complex or not point.complex, "a real point")
    _require_value(k, best := substitute(cost, {x: point}))
    for constraint in constraints:
        k.require_equal(substitute(constraint, {x: point}), zero(constraint.shape))
    facts = [*k.claim.facts, *(f for f in _inverses(k) if not holds(f.terms[0], x))]
    facts += [Fact("=", (constraint, zero(constraint.shape))) for constraint in constraints]
    larger, smaller = (cost, best) if "min" in whole.op else (best, cost)
    return Claim(larger, ">=", smaller, tuple(facts)), sub(whole, point if "arg" in whole.op else best)


SUBCLAIMS: dict[str, Callable[..., tuple[Claim, Term]]] = {
    "limit": limit,
    "induction": induction,
    "optimum": optimum,
}

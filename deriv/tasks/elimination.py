"""Solving linear equations for matrices, vectors and scalars, one unknown after the other."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from deriv.exact.problem import degree
from deriv.forms import product
from deriv.judge.decide import decide, holds, probe
from deriv.judge.relevance import relevant
from deriv.kernel.scalars import UNITY, Rejected
from deriv.kernel.words import Poly, plus, scaled
from deriv.printing.latex import latex
from deriv.search import axioms
from deriv.search.budget import FULL, QUICK
from deriv.search.find import with_prover
from deriv.search.prover import Prover
from deriv.tasks.brevity import length
from deriv.tasks.factoring import Writer, common_factor
from deriv.tasks.outcome import TaskError
from deriv.tasks.simplify import shortest
from deriv.terms.build import call, inverse, mul, number, substitute, symbols, transpose, zero
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import ONE, SCALAR
from deriv.terms.tree import Term


class Linear(NamedTuple):
    """left * unknown * right = value"""

    left: Term
    unknown: Term
    right: Term
    value: Term

    def sides(self) -> tuple[Term, Term]:
        return product(self.left, self.unknown, self.right), self.value


def eliminate(residuals: Sequence[Term], unknowns: Sequence[Term], facts: Sequence[Fact]) -> dict[Term, Term]:
    """The only candidate for a solution. Whether it is one is for the caller to prove.

    The values come in the order found, and each may hold the unknowns after it.
    """
    residuals = [part for residual in residuals for part in _expanded(residual, unknowns, facts)]
    if any(degree(residual, unknowns, through_moments=True) > 1 for residual in residuals):
        raise TaskError("the equations are not linear in the unknowns")
    found: dict[Term, Term] = {}
    while waiting := [x for x in unknowns if x not in found]:
        options = [
            (r, form)
            for r in residuals
            for x in waiting
            if x in symbols(r) and (form := _linear(r, x, facts))
        ]
        options.sort(key=lambda option: _difficulty(option[1], facts))
        solved = next(((r, f.unknown, value) for r, f in options if (value := _solution(f, facts))), None)
        if solved is None:
            raise TaskError(_why_not(residuals, waiting, [form for _, form in options], facts))
        residual, unknown, value = solved
        found[unknown] = shortest(value, facts)
        others = (substitute(r, found) for r in residuals if r is not residual)
        residuals = [part for r in others for part in _expanded(r, waiting, facts)]
    return found


def _expanded(residual: Term, unknowns: Sequence[Term], facts: Sequence[Fact]) -> list[Term]:
    """Without moments and gradients. For scalar unknowns, each entry of a matrix is an equation."""

    def expand(prover: Prover) -> list[Term]:
        k = prover.k
        p = k.normal(residual)
        axioms.define_atoms(prover)
        p = min(p, prover.reduced(p), key=len)
        inside = [x for x in symbols(k.term(p, residual.shape)) if x in unknowns]
        if residual.shape != SCALAR and all(x.shape == SCALAR for x in inside):
            table = k.entries(k.term(p, residual.shape))
            return [
                k.scalar_term(c) for c in ([c for row in table for c in row] if table else p.values()) if c
            ]
        return [k.term(p, residual.shape)] if p else []

    try:
        return with_prover(Claim(residual, "=", residual, relevant([residual], facts)), FULL, expand)
    except Rejected as reason:
        raise TaskError(f"the equations cannot be expanded: {reason}") from None


def _linear(residual: Term, x: Term, facts: Sequence[Fact]) -> Linear | None:
    claim = Claim(residual, "=", residual, relevant([residual], facts))
    try:
        return with_prover(claim, FULL, partial(_as_linear, x))
    except Rejected:
        return None


def _as_linear(x: Term, prover: Prover) -> Linear | None:
    k, residual = prover.k, prover.claim.lhs
    writer = Writer(k)
    factored: tuple[Poly, Poly] | None
    for equation in (residual, transpose(residual)):
        value = scaled(k.normal(substitute(equation, {x: zero(x.shape)})), -UNITY)
        if x.shape[1] == ONE == equation.shape[1]:
            factored = k.normal(call("grad", equation, x)), {"": UNITY}
            if equation.shape == SCALAR:
                factored = k.transposed(factored[0]), factored[1]
        elif x.shape == SCALAR or not (
            factored := _around(plus(k.normal(equation), value), min(k.normal(x)))
        ):
            continue
        left, right = factored
        scales = [common_factor(list(side.values())) for side in (left, right)]
        if not all(map(prover.basis.scalars.is_nonzero, scales)):
            scales = [UNITY, UNITY]
        sides = (
            writer.write(scaled(left, scales[0] ** -1), (equation.shape[0], x.shape[0])),
            writer.write(scaled(right, scales[1] ** -1), (x.shape[1], equation.shape[1])),
            writer.write(scaled(value, (scales[0] * scales[1]) ** -1), equation.shape),
        )
        if x not in symbols(*sides):
            return Linear(sides[0], x, *sides[1:])
    return None


def _around(p: Poly, letter: str) -> tuple[Poly, Poly] | None:
    """L and R in p = L letter R."""
    if not p or any(word.count(letter) != 1 for word in p):
        return None
    table = {tuple(word.split(letter)): c for word, c in p.items()}
    before, after = next(iter(table))
    left = {a: c * table[before, after] ** -1 for (a, b), c in table.items() if b == after}
    right = {b: c for (a, b), c in table.items() if a == before}
    whole = {a + letter + b: c * d for a, c in left.items() for b, d in right.items()}
    return None if plus(whole, scaled(p, -UNITY)) else (left, right)


def _difficulty(form: Linear, facts: Sequence[Fact]) -> tuple[int, float]:
    sides = (form.left, form.right)
    return sum(not holds(Fact("invertible", (side,)), facts) for side in sides), sum(map(length, sides))


def _left_inverse(a: Term, facts: Sequence[Fact]) -> Term | None:
    if a.op == "identity" or a is number(1):
        return a
    if a.shape[0] == a.shape[1]:
        candidate = call("div", number(1), a) if a.shape == SCALAR else inverse(a)
        return candidate if _exists(candidate, facts) else None
    explicit = not symbols(a) and not a.shape[0].letters + a.shape[1].letters
    candidate = mul(inverse(mul(transpose(a), a)), transpose(a))
    if holds(Fact("full column rank", (a,)), facts) or explicit or a.shape[1] == ONE:
        return candidate if _exists(candidate, facts) else None
    return None


def _exists(term: Term, facts: Sequence[Fact]) -> bool:
    """For some values of general sizes."""
    return decide(Claim(term, "=", term, tuple(facts)), QUICK).verdict == "proved"


def _solution(form: Linear, facts: Sequence[Fact]) -> Term | None:
    left = _left_inverse(form.left, facts)
    square = form.right.shape[0] == form.right.shape[1]
    right = _left_inverse(form.right if square else transpose(form.right), facts)
    return left and right and product(left, form.value, right if square else transpose(right))


def _why_not(
    residuals: Sequence[Term], waiting: Sequence[Term], forms: Sequence[Linear], facts: Sequence[Fact]
) -> str:
    constant = [r for r in residuals if not set(waiting).intersection(symbols(r))]
    if any(probe(Claim(r, "=", zero(r.shape), tuple(facts))) is False for r in constant):
        return "there is no solution: the equations contradict each other"
    absent = [x for x in waiting if x not in symbols(*residuals)]
    if absent:
        return f"there are many solutions: nothing determines {latex(absent[0])}"
    if not forms:
        name = latex(waiting[0])
        return f"the equations are linear in {name}, but not of the form A {name} B = C"
    left, x, right, value = forms[0]
    attempt = mul(left, call("pinv", left), value, call("pinv", right), right)
    equation = " = ".join(map(latex, forms[0].sides()))
    solvable = probe(Claim(attempt, "=", value, tuple(facts)))
    if solvable is False:
        return f"there is no solution in general: {equation} asks for more than its left side can give"
    count = "many solutions" if solvable and len(residuals) == 1 else "many solutions or none"
    return f"there are {count}: {equation} does not determine {latex(x)}"

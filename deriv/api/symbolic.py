"""Arguments and results that are SymPy expressions."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sympy

from deriv.bridge import Bridge, Expr
from deriv.errors import InputError
from deriv.judge.decide import QUICK, certify
from deriv.terms.build import zero
from deriv.terms.claims import PROPERTIES, Claim, Fact
from deriv.terms.sizes import shape_text
from deriv.terms.tree import Term


class Translator:
    """The conversions of one call, which share their symbols."""

    def __init__(self) -> None:
        self._bridge = Bridge()

    def term(self, expr: Expr) -> Term:
        return self._bridge.from_sympy(expr)

    def equation(self, given: Expr) -> tuple[Term, Term]:
        """The sides of an `Eq` or a pair. An expression alone is set to zero, as in SymPy's `solve`."""
        if isinstance(given, bool) or given is sympy.true or given is sympy.false:
            raise InputError(
                f"SymPy has already turned this equation into {given}; give its sides as (lhs, rhs)"
            )
        sides = (
            given.args if isinstance(given, sympy.Eq) else given if isinstance(given, tuple) else (given, 0)
        )
        if len(sides) != 2:
            raise InputError("an equation is Eq(lhs, rhs) or the pair (lhs, rhs)")
        lhs, rhs = map(self.term, sides)
        lhs, rhs = (_fitted(lhs, rhs), _fitted(rhs, lhs))
        if lhs.shape != rhs.shape:
            raise InputError(f"one side is {shape_text(lhs.shape)} and the other is {shape_text(rhs.shape)}")
        return lhs, rhs

    def claim(self, given: Expr, assumptions: Any) -> Claim:
        if hasattr(given, "gts"):
            relation = ">=" if "=" in given.rel_op else ">"
            lhs, rhs = self.equation((given.gts, given.lts))
        else:
            relation, (lhs, rhs) = "=", self.equation(given)
        return Claim(lhs, relation, rhs, self.facts(assumptions))

    def facts(self, assumptions: Any) -> tuple[Fact, ...]:
        """Call it after `term`, since a symbol such as Symbol("t", positive=True) brings a fact along."""
        facts: list[Fact] = []
        for part in assumptions if isinstance(assumptions, list | tuple) else [assumptions]:
            if isinstance(part, str):
                raise InputError(
                    'SymPy takes its assumptions as Q predicates, or as {P: "positive semidefinite"}'
                )
            if isinstance(part, sympy.Expr):
                raise InputError(f"{part} is no assumption; to compare two sides, give the pair (lhs, rhs)")
            facts += self._properties(part) if isinstance(part, Mapping) else self._bridge.facts(part)
        return tuple(dict.fromkeys([*facts, *self._bridge.facts()]))

    def _properties(self, stated: Mapping[Expr, str]) -> list[Fact]:
        facts = [
            Fact(kind.strip(), (self.term(expr),)) for expr in stated for kind in str(stated[expr]).split(",")
        ]
        for fact in facts:
            if fact.kind not in PROPERTIES:
                raise InputError(f"`{fact.kind}` is no property; they are {', '.join(PROPERTIES)}")
        return facts

    def expr(self, term: Term, facts: tuple[Fact, ...] = ()) -> Expr:
        """The term as SymPy's operators would build it, if the kernel agrees that this is the same."""
        raw = self._bridge.to_sympy(term)
        with suppress(Exception):  # SymPy fails on much that is valid, and the raw form is right anyway
            usual = raw.doit()
            if usual == raw or certify(Claim(term, "=", self.term(usual), facts), QUICK):
                return usual
        return raw


def _fitted(term: Term, other: Term) -> Term:
    return zero(other.shape) if term.op == "num" and term.data == 0 else term

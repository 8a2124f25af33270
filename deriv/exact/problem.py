"""What must be chosen to get an instance of some terms and facts, and in which order."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from random import Random
from typing import NamedTuple

from deriv.exact.laws import Moment
from deriv.exact.properties import DEFINITE
from deriv.terms.build import call, number, sub, substitute, symbols
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, SCALAR, Name
from deriv.terms.tree import FIRST_GIVEN, Term, make, subterms

Unknown = Term | Moment
NONLINEAR = 99  # the degree of what is no polynomial
_KEEPS_DEGREE = ("named", "add", "neg", "transpose", "trace", "block")


def size_letters(terms: Iterable[Term]) -> list[Name]:
    """Every letter that needs an integer: in a shape, as a scalar, in a bound or as an entry's place."""
    letters: dict[Name, None] = {}
    for part in subterms(*terms):
        if not part.args or part.op == "apply":
            for letter in part.shape[0].letters + part.shape[1].letters:
                letters[letter] = None
        if part.op == "size":
            letters[part.data] = None
        elif part.op in ("sum", "unit"):
            indices = part.data[1:] if part.op == "sum" else [part.data]
            letters.update((Name(index.letter), None) for index in indices if index.letter)
    return list(letters)


def degree(term: Term, variables: Iterable[Term], through_moments: bool) -> int:
    """The degree of the term as a polynomial in the variables."""
    degrees = dict.fromkeys(variables, 1)
    for part in subterms(term):
        own = [degrees.get(arg, 0) for arg in part.args]
        if not any(own) or not (through_moments or part.random):
            continue
        if part.op in _KEEPS_DEGREE or (through_moments and part.op == "expect"):
            degrees[part] = max(own)
        elif part.op == "mul" or (part.op == "div" and not own[1]) or (through_moments and part.op == "cov"):
            degrees[part] = sum(own)
        elif part.op == "power" and part.args[1].op == "num" and (count := part.args[1].data) in range(9):
            base = part.args[0]
            smooth = base.op in ("norm", "abs") and count % 2 == 0
            degrees[part] = int(count) * (degrees[base.args[0]] if smooth else own[0])
        else:
            degrees[part] = NONLINEAR
    return degrees.get(term, 0)


def _sufficient(fact: Fact) -> list[Fact]:
    """Facts that imply this one and are easier to meet."""
    if fact.kind != "=":
        return [fact]
    moment, value = fact.terms
    if moment.op in FIRST_GIVEN and moment.random and not value.random:
        # A conditional moment is constant if its variables are independent of the condition.
        vectors, given = moment.args[: FIRST_GIVEN[moment.op]], moment.args[FIRST_GIVEN[moment.op] :]
        known = [x for x in symbols(*given) if x.random]
        if len(vectors) == 1 and vectors[0].op == "random" and vectors[0] not in known:
            return [Fact("=", (call(moment.op, *vectors), value)), Fact("independent", (*vectors, *known))]
    if moment.op != "norm" and value.op != "norm":
        return [fact]
    # Rationals can be tested against the square of a norm.
    signs = [Fact("positive semidefinite", (side,)) for side in fact.terms if side.op != "norm"]
    return [Fact("=", tuple(call("power", side, number(2)) for side in fact.terms)), *signs]


class Equation(NamedTuple):
    sides: tuple[Term, ...]
    residual: Term
    unknowns: frozenset[Unknown]
    assigned: dict[Unknown, Term]  # an unknown that stands alone on one side only, and its value


class Problem:
    """Terms without sums, and facts sorted by how they are met."""

    def __init__(self, terms: Sequence[Term], facts: Sequence[Fact]) -> None:
        self.terms, self.facts = list(terms), list(facts)
        self._eliminate_defined_symbols()
        everything = [*self.terms, *(term for fact in self.facts for term in fact.terms)]
        self.parts = list(subterms(*everything))
        self.letters = size_letters(everything)
        self.moments = [part for part in self.parts if part.op in FIRST_GIVEN]
        averaged = {x for x in symbols(*self.moments) if x.random}
        averaged.update(
            x for fact in self.facts if fact.kind == "independent" for x in fact.terms if averaged
        )
        # A random symbol that no moment mentions may as well be constant.
        self.variables = [part for part in self.parts if part in averaged and part.op == "random"]
        self.fixed = [part for part in self.parts if part.op in ("sym", "random") and part not in averaged]
        # These are drawn as squares, so that their roots are rational.
        powers = (part.args for part in self.parts if part.op == "power" and part.shape != SCALAR)
        self.rooted = {
            base for base, exponent in powers if exponent.op == "num" and exponent.data.denominator == 2
        }
        self.gaussian = {x for fact in self.facts if fact.kind == "gaussian" for x in fact.terms}
        self.independent = [fact.terms for fact in self.facts if fact.kind == "independent"]
        self.properties: dict[Term, list[str]] = {}
        for fact in self.facts:
            if fact.kind not in ("=", "gaussian", "independent", "white"):
                self.properties.setdefault(fact.terms[0], []).append(fact.kind)
        self.equations = [self._equation(fact.terms) for fact in self.facts if fact.kind == "="]
        self.equations += map(self._equation, self._property_equations())

    def _eliminate_defined_symbols(self) -> None:
        """Those whose equation no rational choice would meet: random ones, and irrational ones."""
        self.defined: dict[Term, Term] = {}
        for place in range(len(self.facts)):
            if found := self._definition(self.facts[place]):
                self.facts[place] = Fact("=", (number(0), number(0)))
                self.defined = {x: substitute(t, found) for x, t in self.defined.items()} | found
                self.terms = [substitute(term, found) for term in self.terms]
                self.facts = [Fact(k, tuple(substitute(t, found) for t in ts)) for k, ts in self.facts]
        self.facts = [part for fact in self.facts for part in _sufficient(fact)]

    def _definition(self, fact: Fact) -> dict[Term, Term] | None:
        for lone, value in (fact.terms, fact.terms[::-1]) if fact.kind == "=" else ():
            if (
                lone.op == "power"
                and lone.args[1] is number(2)
                and lone.shape == SCALAR
                and not symbols(value)
            ):
                positive = any(Fact(kind, lone.args[:1]) in self.facts for kind in DEFINITE)
                lone, value = (lone.args[0], call("sqrt", value)) if positive else (lone, value)
            irrational = any(part.op in ("log", "exp", "sqrt", "norm") for part in subterms(value))
            if (lone.op == "random" or (lone.op == "sym" and irrational)) and lone not in symbols(value):
                return {lone: value}
        return None

    def _property_equations(self) -> Iterable[tuple[Term, Term]]:
        """A draw would never make an expression symmetric or idempotent by luck."""
        for term, names in self.properties.items():
            if term.op != "sym" and term.shape[0] == term.shape[1] != ONE:
                flipped = call("transpose", term)
                if any(name in names for name in ("symmetric", "positive definite", "positive semidefinite")):
                    yield term, flipped
                if "idempotent" in names:
                    yield call("mul", term, term), term
                if "orthogonal" in names:
                    yield call("mul", flipped, term), make("identity", shape=term.shape)

    def moment_of(self, term: Term) -> Moment | None:
        """The key of a term that is just the mean or covariance of symbols."""
        if term.op not in FIRST_GIVEN or term.random or not all(x in self.variables for x in term.args):
            return None
        return term.args * 2 if term.op == "var" else tuple(sorted(term.args, key=self.variables.index))

    def _equation(self, sides: Sequence[Term]) -> Equation:
        held = [self._unknowns_in(side) for side in sides]
        assigned: dict[Unknown, Term] = {}
        for lone, value, others in zip(sides, sides[::-1], held[::-1], strict=True):
            unknown = self.moment_of(lone) or lone
            if unknown not in others:
                backwards = isinstance(unknown, tuple) and lone.op == "cov" and lone.args != unknown
                assigned[unknown] = call("transpose", value) if backwards else value
        return Equation(tuple(sides), sub(*sides), frozenset(held[0] | held[1]), assigned)

    def _unknowns_in(self, term: Term) -> set[Unknown]:
        unknowns: set[Unknown] = {x for x in symbols(term) if x not in self.variables}
        for part in subterms(term):
            if part.op not in FIRST_GIVEN:
                continue
            if key := self.moment_of(part):
                unknowns.add(key)
            else:
                inside = sorted((x for x in symbols(part) if x in self.variables), key=self.variables.index)
                if part.op == "expect":
                    unknowns.update((x,) for x in inside)
                if (
                    part.op != "expect"
                    or part.random
                    or degree(part.args[0], inside, through_moments=False) > 1
                ):
                    unknowns.update(combinations_with_replacement(inside, 2))
        return unknowns

    @cached_property
    def unknowns(self) -> list[Unknown]:
        return [
            *self.fixed,
            *((x,) for x in self.variables),
            *combinations_with_replacement(self.variables, 2),
        ]

    @cached_property
    def demands(self) -> Hashable:
        """All that a draw depends on. A step and its edits often have the same."""
        return tuple(self.unknowns), tuple(self.facts), frozenset(self.rooted), self.needs_distribution

    @cached_property
    def needs_distribution(self) -> bool:
        """Whether two moments are not enough to give every term its value."""
        for moment in self.moments:
            own = [degree(arg, self.variables, through_moments=False) for arg in moment.args]
            if moment.random or (2 * own[0] if moment.op == "var" else sum(own)) > 2:
                return True
        return False

    def is_linear(self, unknown: Unknown, equation: Equation) -> bool:
        return isinstance(unknown, tuple) or degree(equation.residual, [unknown], through_moments=True) <= 1

    def plan(self, rng: Random | None) -> list[tuple[Unknown, list[Equation]]]:
        """For which unknown to solve which equations, so that no later choice undoes an earlier one.

        The last choice is made first: an unknown, with every equation that holds it. `rng` varies the plan.
        """
        remaining, plan = list(self.equations), []

        def cost(choice: tuple[Unknown, list[Equation]]) -> float:
            unknown, equations = choice
            is_moment = isinstance(unknown, tuple)
            constrained = (
                len(unknown) == 2 and unknown[0] is unknown[1]
                if isinstance(unknown, tuple)
                else unknown in self.properties
            )
            if len(equations) == 1 and unknown in equations[0].assigned:
                return 1 if is_moment else 2 if constrained else 0
            nonlinear = sum(not self.is_linear(unknown, equation) for equation in equations)
            narrow = not isinstance(unknown, tuple) and ONE in unknown.shape
            luck = 6 * rng.random() if rng else 0
            return 2 + len(equations) + 3 * nonlinear + constrained + narrow / 2 + luck

        stated = [u for u in self.unknowns if any(u in e.unknowns for e in remaining)]
        while choices := [(u, held) for u in stated if (held := [e for e in remaining if u in e.unknowns])]:
            plan.append(min(choices, key=cost))
            remaining = [equation for equation in remaining if equation not in plan[-1][1]]
        return plan[::-1]

    @cached_property
    def usual_plan(self) -> list[tuple[Unknown, list[Equation]]]:
        return self.plan(None)

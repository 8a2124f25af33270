"""What is known under a claim's hypotheses: which terms vanish, which are definite, which are invertible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from itertools import product

from deriv.kernel.calculus import Calculus
from deriv.kernel.indices import (
    FIRST,
    RESERVED,
    Span,
    binds,
    captures,
    free_indices,
    last_index,
    mentions,
    outer_ranges,
)
from deriv.kernel.normal import Mode, value
from deriv.kernel.provisos import literal, presupposed
from deriv.kernel.scalars import Ratio, Rejected, factors
from deriv.terms.build import call, identity, mul, reindex, sub, transpose
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import ONE, SCALAR, Index, Name
from deriv.terms.tree import FIRST_GIVEN, Term, subterms

SEMIDEFINITE, DEFINITE = 1, 2  # grades; 0 means that nothing is known
GENERAL_INDICES = 4  # of one range, for sums inside sums


class Knowledge(Calculus):
    """These tests look at how a term is built. To show more, a certificate rewrites it into such a form."""

    def __init__(self, claim: Claim, mode: Mode) -> None:
        super().__init__(mode)
        self.claim = claim
        self.zeros: set[Term] = set()
        self.equations: list[Term] = []  # the zeros that the facts state
        self._grades: dict[Hashable, int] = {}
        self._injective: set[Hashable] = set()  # matrices of full column rank
        self._graded: dict[Term, int] = {}
        self._ranked: dict[Term, bool] = {}
        parts = list(subterms(*claim.terms()))
        names = [t.data.stem for t in parts if isinstance(t.data, Name)]
        if any(name.startswith(RESERVED) for name in (*names, *(i for t in parts for i in free_indices(t)))):
            raise Rejected("the claim uses a reserved name")
        self.ranges: set[Span] = set()  # of the claim's sums
        self._values: dict[str, dict[Index, None]] = {}  # those of each sum's index at which facts are stated
        for bounds in outer_ranges(*claim.terms()):
            self.order.learn(bounds.first, bounds.last)
        visited: set[tuple[Term, bool]] = set()
        for term in claim.terms():
            self._assume_defined(term, visited)
        self.facts = list(dict.fromkeys(member for fact in claim.facts for member in self._members(fact)))
        for term in (term for fact in self.facts for term in fact.terms):
            self._assume_defined(term, visited)
        for fact in self.facts:
            self._assume(fact)
        # A term's own inverses come before it, so each is normalised with all that it needs.
        for term in [t for t in subterms(*self.stated) if t in self.stated]:
            stated = self.stated[term]
            if stated & {"invertible", "positive definite", "orthogonal", "full column rank"}:
                self.learn_injective(term)
            if "full row rank" in stated:
                self.learn_injective(transpose(term))
            if stated & {"positive definite", "positive semidefinite"}:
                self.learn_grade(term, DEFINITE if "positive definite" in stated else SEMIDEFINITE)

    def _members(self, fact: Fact) -> list[Fact]:
        """The fact, and its copies for each sum whose index it names."""
        members = [fact]
        for letter, indices in self._values.items():
            for (kind, terms), index in product(members, indices):
                if any(mentions(x, letter) for x in terms) and not any(captures(x, index) for x in terms):
                    members.append(Fact(kind, tuple(reindex(x, letter, index) for x in terms)))
                    if kind == "white" and all(mentions(x, index.letter) for x in members[-1].terms):
                        self.white.append((index.letter, set(members[-1].terms)))
                self.spend(5)
        return members

    def _assume_defined(self, term: Term, visited: set[tuple[Term, bool]], reached: bool = True) -> None:
        """The claim is only about values at which all that it writes exists.

        The terms of a sum that may be empty are not surely `reached`, so nothing is assumed of them.
        """
        if (term, reached) in visited:
            return
        visited.add((term, reached))
        inner, filled = term.args, reached
        if binds(term):
            letter, first, last = bounds = term.data
            self.ranges.add((first, last))
            filled = reached and self.order.at_most(first, last)
            general = [Index(self.order.letter(bounds, copy)) for copy in range(GENERAL_INDICES)]
            indices = [i for i in general if not mentions(term, i.letter)][:2]
            indices += [end for end in (first, last) if filled and not captures(inner[0], end)]
            self._values.setdefault(letter, {}).update(dict.fromkeys(indices))
            inner = tuple(reindex(inner[0], letter, i) for i in indices)
            self.spend(20)
        for part in () if term.op == "limit" else inner:
            self._assume_defined(part, visited, filled)
        if not reached:
            return
        if term.op == "unit" and (end := last_index(term.shape[0])):
            self.order.learn(FIRST, term.data)
            self.order.learn(term.data, end)
        for kind, part in presupposed(term):
            self.stated.setdefault(part, set()).add(kind)

    def _assume(self, fact: Fact) -> None:
        a = fact.terms[0]
        zeros = []
        match fact.kind:
            case "=":
                zeros = [sub(a, fact.terms[1])]
                for lone, other in (fact.terms, fact.terms[::-1]):
                    if (
                        lone.op in FIRST_GIVEN
                        and not lone.random
                        and all(x.op == "random" for x in lone.args)
                    ):
                        vectors = lone.args * 2 if lone.op == "var" else lone.args
                        self.moments.setdefault(vectors, other)
                        self.moments.setdefault(vectors[::-1], transpose(other))
                        break
            case "gaussian":
                self.gaussian.update(x for x in fact.terms if x.op == "random")
            case "independent":
                self.independent.append({x for x in fact.terms if x.op == "random"})
            case "orthogonal":
                zeros = [
                    sub(mul(*pair), identity(a.shape[0])) for pair in ((a, transpose(a)), (transpose(a), a))
                ]
            case "idempotent":
                zeros = [sub(mul(a, a), a)]
            case "symmetric" | "positive definite" | "positive semidefinite" | "diagonal" if a.op != "sym":
                zeros = [sub(a, transpose(a))]
        if fact.kind not in ("=", "gaussian", "independent", "white"):
            self.stated.setdefault(a, set()).add(fact.kind)
        self.equations += zeros
        self.zeros.update(zeros)

    def vanishes(self, term: Term) -> bool:
        """Whether the term is built linearly from known zeros."""
        if term in self.zeros or term.op == "zero":
            return True
        if term.op in ("mul", "add", "block"):
            return (any if term.op == "mul" else all)(map(self.vanishes, term.args))
        return term.op in ("neg", "transpose", "trace", "expect", "div") and self.vanishes(term.args[0])

    def require_equal(self, a: Term, b: Term) -> None:
        if self.normal(sub(a, b)) and sub(a, b) not in self.zeros:
            raise Rejected("two terms were not shown to be equal")

    def learn_grade(self, term: Term, grade: int) -> None:
        self._grades[self.key(term)] = max(grade, self._grades.get(self.key(term), 0))
        self._graded.clear()
        self._ranked.clear()
        if grade == DEFINITE:
            self.learn_injective(term)

    def learn_injective(self, term: Term) -> None:
        square = term.shape[0] == term.shape[1]
        self._injective.update([self.key(t) for t in (term, transpose(term))[: 1 + square]])
        self._graded.clear()
        self._ranked.clear()
        if list(p := self.normal(term)) == [""]:
            self.learn_nonzero(p[""])
        elif square and self.entries(term):
            self.learn_nonzero(value(self.normal(call("det", term))))
        if term.op in ("named", "neg", "det") or (term.op == "transpose" and square):
            self.learn_injective(term.args[0])
        chain = [a for a in term.args if a.shape != SCALAR]
        if term.op == "mul" and chain:  # what the last factor sends to zero, so does the product
            ends = (
                chain
                if all(a.shape == term.shape for a in chain)
                else [chain[-1], *[transpose(chain[0])] * square]
            )
            for a in (*ends, *(a for a in term.args if a not in chain)):
                self.learn_injective(a)

    def invertible(self, term: Term) -> bool:
        return term.shape[0] == term.shape[1] and self.injective(term)

    def injective(self, term: Term) -> bool:
        if term not in self._ranked:
            self._ranked[term] = False  # so that a circular question ends
            self._ranked[term] = self._is_injective(term)
        return self._ranked.get(term, False)

    def _is_injective(self, term: Term) -> bool:
        square = term.shape[0] == term.shape[1]
        if "invertible" in self.stated.get(term, ()) or self.key(term) in self._injective:
            return True
        p = self.normal(term)
        if list(p) == [""] and all(str(f) in self.nonzero for f, k in factors(p[""])[1] if k > 0):
            return True
        match term.op, term.args:
            case ("inverse" | "exp" | "unit", _) | ("ones", ()) if (
                term.shape[1] == ONE or term.op == "inverse"
            ):
                return True
            case "named" | "neg" | "det" | "sqrt" | "abs" | "power" | "div", (a, *_) if self.injective(a):
                return True
            case "norm", (a,) if self.injective(a):
                return True
            case "transpose", (a,) if (square and self.injective(a)) or (
                a.op == "transpose" and self.injective(a.args[0])
            ):
                return True
            case "transpose", (a,) if a.op in ("mul", "named"):
                if self.injective(mul(*map(transpose, a.args[::-1]))):
                    return True
            case "mul", args if all(map(self.injective, args)):
                return True
            case "block", cells if term.data == 1 and any(map(self.injective, cells)):
                return True
        if square and term.shape != SCALAR and self.entries(term):
            return self.injective(call("det", term))
        return square and self.grade(term) == DEFINITE

    def grade(self, term: Term) -> int:
        if term.shape[0] != term.shape[1]:
            return 0
        if term not in self._graded:
            self._graded[term] = 0  # so that a circular question ends
            stated = self.stated.get(term, ())
            grade = max(self._built_grade(term), self._grades.get(self.key(term), 0))
            grade = max(
                grade, DEFINITE if "positive definite" in stated else "positive semidefinite" in stated
            )
            self._graded[term] = grade
            if grade == SEMIDEFINITE and self.injective(term):
                self._graded[term] = DEFINITE
        return self._graded.get(term, 0)

    def _built_grade(self, term: Term) -> int:
        p = self.normal(term)
        if list(p) in ([], [""]) and not isinstance(value(p), Ratio):
            return DEFINITE if value(p) > 0 else int(value(p) == 0)
        match term.op, term.args:
            case "size", ():
                return DEFINITE * self.is_size(term)
            case "exp", _:
                return DEFINITE
            case "var" | "norm" | "abs" | "sqrt", _:
                return SEMIDEFINITE
            case "trace", (a,) if a.op == "mul" and not self.grade(a):
                # That of a product of two semidefinite matrices is not negative.
                return min(self.grade(a.args[0]), self.grade(mul(*a.args[1:])))
            case "named" | "transpose" | "inverse" | "pinv" | "trace" | "det" | "expect", (a, *_):
                return self.grade(a)
            case "sum", _:
                most = DEFINITE if self.order.at_most(*term.data[1:]) else SEMIDEFINITE
                return min(most, self.grade(self.renamed(term).args[0]))
            case "div", (a, b):
                return min(self.grade(a), self.grade(b))
            case "power", (a, exponent):
                even = (literal(exponent) or 1) % 2 == 0 and not self.normal(sub(a, transpose(a)))
                return max(self.grade(a), even)
            case "add", args:
                grades = [self.grade(a) for a in args]
                return min(grades) and max(grades)
            case "block", cells if len(cells) == term.data**2:
                on_diagonal = cells[:: term.data + 1]
                if not any(self.normal(cell) for k, cell in enumerate(cells) if k % (term.data + 1)):
                    return min(map(self.grade, on_diagonal))
            case "mul", args:
                chain = [a for a in args if a.shape != SCALAR]
                scalars = Counter(a.args[0] if a.op == "transpose" else a for a in args if a.shape == SCALAR)
                grades = [self.grade(a) if n % 2 else 1 + self.injective(a) for a, n in scalars.items()]
                return min([self._sandwich(chain), *grades])
        return 0

    def _sandwich(self, chain: list[Term]) -> int:
        """The grade of M^T Q M, with M any product."""
        if len(chain) <= 1:
            return self.grade(chain[0]) if chain else DEFINITE
        if self.key(chain[0]) != self.key(transpose(chain[-1])):
            return 0
        return min(self._sandwich(chain[1:-1]), DEFINITE if self.injective(chain[-1]) else SEMIDEFINITE)

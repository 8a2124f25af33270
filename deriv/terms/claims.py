"""Statements about terms: what is assumed, and what is claimed."""

from __future__ import annotations

from typing import NamedTuple

from deriv.terms.tree import Term

# Each takes one term, which may be any expression. For a scalar, read positive, nonnegative and nonzero.
# A complex term that is definite or semidefinite is Hermitian. "symmetric" and "orthogonal" never conjugate.
PROPERTIES = (
    "positive definite",
    "positive semidefinite",
    "invertible",
    "symmetric",
    "orthogonal",
    "hermitian",
    "unitary",
    "idempotent",
    "diagonal",
    "lower triangular",
    "upper triangular",
    "toeplitz",
    "sparse",
    "full column rank",
    "full row rank",
)


class Fact(NamedTuple):
    """A hypothesis. One that names the index of a sum in the claim holds at every value of that index.

    kind           terms
    a property     the term that has it; an inequality a >= b is a property of a - b
    "="            two terms; moments are stated so: E[x] = m, Var(x) = P, Cov(x, v) = 0
    "gaussian"     a random symbol; all that are gaussian are jointly so
    "independent"  random symbols, mutually independent; one alone stands for the members of its family
    "white"        indexed random symbols, uncorrelated at different values of the index
    "rounded"      a decimal that stands for all that rounds or is cut short to it, or the number of a float
    """

    kind: str
    terms: tuple[Term, ...]


class Claim(NamedTuple):
    """`lhs relation rhs` wherever the facts hold and every inverse written in either exists.

    The relation is "=", ">=" or ">"; between matrices the last two are the Loewner order. They say too
    that the difference of the sides is real, or Hermitian.
    """

    lhs: Term
    relation: str
    rhs: Term
    facts: tuple[Fact, ...] = ()

    def terms(self) -> list[Term]:
        return [self.lhs, self.rhs, *(term for fact in self.facts for term in fact.terms)]

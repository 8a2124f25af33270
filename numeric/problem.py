"""What `numeric` is asked for: functions given as SymPy expressions, with what is known about them.

A 1 x 1 value is a SymPy scalar, and an inner product is the `Trace` of its product. An operator that SymPy
lacks is any matrix expression with the attributes `op` and `operands`: "pinv" of a matrix, "unit" of a
position from 1, or "sum" of a body, its index and both bounds.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

Expr = Any  # SymPy ships no types

DEFINITE = "positive definite"
SEMIDEFINITE = "positive semidefinite"
INVERTIBLE = "invertible"
SYMMETRIC = "symmetric"
ORTHOGONAL = "orthogonal"
IDEMPOTENT = "idempotent"
DIAGONAL = "diagonal"
LOWER = "lower triangular"
UPPER = "upper triangular"
TOEPLITZ = "toeplitz"
SPARSE = "sparse"
COLUMN_RANK = "full column rank"
ROW_RANK = "full row rank"

SIGNS = {DEFINITE: "positive", SEMIDEFINITE: "nonnegative", INVERTIBLE: "nonzero"}  # the words for a scalar

Properties = tuple[tuple[str, Expr], ...]


class Unsupported(Exception):
    """No code can be written for this request. The message is for the user."""


class CheckFailed(Exception):
    """The code was written and failed a cross-check. The message is the report."""


class Engine(Protocol):
    """A prover. False means only that there is no proof."""

    def holds(self, kind: str, expr: Expr) -> bool: ...

    def equal(self, lhs: Expr, rhs: Expr) -> bool: ...


@dataclass(frozen=True)
class Model:
    """Where the arguments of an estimator come from. Every symbol that is not a source is a parameter."""

    means: Mapping[Expr, Expr]  # of each random source
    covariances: Mapping[tuple[Expr, Expr], Expr]  # of pairs of sources; a missing pair is uncorrelated
    arguments: tuple[Expr, ...]  # the value of each argument of the function
    estimate: int  # the position of the result that is the estimate
    target: Expr  # what it estimates
    properties: Properties = ()
    families: Mapping[Expr, Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Function:
    """One function to write. A symbol's name may be any text, such as LaTeX."""

    name: str
    arguments: tuple[Expr, ...]  # an integer symbol is a size or a count
    definitions: Mapping[Expr, Expr]  # symbol and value; a value may use earlier symbols
    results: tuple[Expr, ...]  # defined symbols
    properties: Properties = ()
    families: Mapping[Expr, Expr] = field(default_factory=dict)  # symbols and sizes that vary, by index
    model: Model | None = None
    engine: Engine | None = None  # without one, the form of the formula is never changed
    notes: tuple[str, ...] = ()  # for the report


@dataclass(frozen=True)
class Options:
    sizes: Mapping[str, int] = field(default_factory=dict)  # the sizes to tune for, by letter
    numpy_only: bool = False
    literal: bool = False

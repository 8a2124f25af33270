"""Terms, and the shape rule of each operator. Only `make` builds a term, so every term is well shaped.

leaf       data              meaning
sym        Name              a fixed unknown matrix, vector or scalar
random     Name              a random one
num        Fraction          an exact number
decimal    str               digits as printed, such as "4.85": exact, or rounded or cut short
size       Name              a size's or an index's letter, as a scalar
identity, zero, ones         the constant matrices
unit       Index             the column that picks an entry, counted from 1

operator   arguments         meaning
named      body; Name        an abbreviation that stands for its body
add, mul   two or more       in `mul`, 1 x 1 factors are scalars and the others must chain
neg, transpose, inverse, pinv, trace, det, abs, sqrt, log, exp
norm       a                 the Euclidean or Frobenius norm
div        a, scalar
power      base, exponent    a matrix takes an integer exponent, a scalar any scalar
block      cells; columns    the cells row by row
expect     a, *given         E[a | given]
var        a, *given         the covariance matrix of a column
cov        a, b, *given      the cross-covariance of two columns
grad       f, x              shaped like x for a scalar f, like f for a scalar x, else the Jacobian
sum        body; Range
limit      body, x[, point]  without a point, x goes to infinity
apply      *arguments; Name  a function about which nothing is known
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Shape, shape_text

GIVEN_SHAPE = frozenset({"sym", "random", "identity", "zero", "ones", "unit", "apply"})
FIRST_GIVEN = {"expect": 1, "var": 1, "cov": 2}  # where the conditioning arguments start


class ShapeError(ValueError):
    """The operands of an operator do not fit."""


class Range(NamedTuple):
    """The index of a sum, from `first` to `last`. A letter in a bound is a size."""

    letter: str
    first: Index
    last: Index


class Term:
    """An immutable node. Equal terms are one object, so `is` compares and hashing is free."""

    __slots__ = ("__weakref__", "args", "data", "op", "random", "shape")
    op: str
    args: tuple[Term, ...]
    data: Any
    shape: Shape
    random: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return make, (self.op, self.args, self.data, self.shape)

    def __repr__(self) -> str:
        if not self.args or self.op == "named":
            return self.op if self.data is None else str(self.data)
        return f"{self.op}({', '.join(map(repr, self.args))})"


_interned: WeakValueDictionary[tuple[Any, ...], Term] = WeakValueDictionary()
# A search builds the same few terms again and again. This keeps them alive, and is quicker to ask.
_recent: dict[tuple[Any, ...], Term] = {}
_MOST_RECENT = 30_000


def make(op: str, args: Iterable[Term] = (), data: Any = None, shape: Shape | None = None) -> Term:
    """The term `op(args)`. Only the operators in GIVEN_SHAPE look at `shape`."""
    args = tuple(args)
    key = (op, args, data, shape if op in GIVEN_SHAPE else None)
    if term := _recent.get(key):
        return term
    term = _interned.get(key)
    if term is None:
        term = Term()
        term.op, term.args, term.data = op, args, data
        term.shape = _shape(op, args, data, shape)
        term.random = op == "random" or any(a.random for a in args[FIRST_GIVEN.get(op, 0) :])
        _interned[key] = term
    if len(_recent) > _MOST_RECENT:
        _recent.clear()
    _recent[key] = term
    return term


def subterms(*terms: Term) -> Iterator[Term]:
    """Each distinct subterm once, the parts before the whole, from left to right."""
    if len(terms) == 1:
        return iter(_parts(terms[0]))
    return iter(_parts_of_all(terms))


@lru_cache(maxsize=256)
def _parts_of_all(terms: tuple[Term, ...]) -> tuple[Term, ...]:
    return tuple(dict.fromkeys(chain.from_iterable(map(_parts, terms))))


@lru_cache(maxsize=8192)
def _parts(whole: Term) -> tuple[Term, ...]:
    found: dict[Term, None] = {}
    stack = [(whole, iter(whole.args))]
    while stack:
        for arg in stack[-1][1]:
            if arg not in found:
                if arg.args:
                    stack.append((arg, iter(arg.args)))
                    break
                found[arg] = None
        else:
            found[stack.pop()[0]] = None
    return tuple(found)


def _need(holds: bool, problem: str, *operands: Term) -> None:
    if not holds:
        raise ShapeError(problem.format(*(shape_text(term.shape) for term in operands)))


def _shape(op: str, args: tuple[Term, ...], data: Any, given: Shape | None) -> Shape:
    if op in GIVEN_SHAPE and given is not None:
        _need(all(d.const >= 0 and d != Dim() for d in given), "a size is at least 1")
        _need(op == "apply" or not args, "a leaf takes no arguments")
        _need(op != "identity" or given[0] == given[1], "the identity is square")
        _need(op != "unit" or given[1] == ONE, "a unit vector is a column")
        return given
    match op, args:
        case "num" | "decimal" | "size", ():
            return SCALAR
        case ("named" | "neg" | "sum", (a,)) | ("expect", (a, *_)):
            return a.shape
        case "add", (a, _, *_):
            for b in args:
                _need(a.shape == b.shape, "{} and {} cannot be added", a, b)
            return a.shape
        case "mul", (_, _, *_):
            matrices = [a for a in args if a.shape != SCALAR]
            for a, b in pairwise(matrices):
                _need(a.shape[1] == b.shape[0], "{} cannot multiply {}", a, b)
            return (matrices[0].shape[0], matrices[-1].shape[1]) if matrices else SCALAR
        case "transpose" | "pinv", (a,):
            return a.shape[1], a.shape[0]
        case "inverse" | "trace" | "det", (a,):
            _need(a.shape[0] == a.shape[1], f"`{op}` needs a square matrix, not {{}}", a)
            return a.shape if op == "inverse" else SCALAR
        case "norm", (_,):
            return SCALAR
        case "abs" | "sqrt" | "log" | "exp", (a,):
            _need(a.shape == SCALAR, f"`{op}` needs a scalar, not {{}}", a)
            return SCALAR
        case "div", (a, b):
            _need(b.shape == SCALAR, "a denominator is a scalar, not {}", b)
            return a.shape
        case "power", (a, b):
            _need(a.shape[0] == a.shape[1], "a power needs a square matrix, not {}", a)
            _need(b.shape == SCALAR, "an exponent is a scalar, not {}", b)
            return a.shape
        case "block", (_, *_) if data >= 1 and len(args) % data == 0:
            for place, cell in enumerate(args):
                left, top = args[place - place % data], args[place % data]
                _need(cell.shape[0] == left.shape[0], "blocks {} and {} cannot share a row", left, cell)
                _need(cell.shape[1] == top.shape[1], "blocks {} and {} cannot share a column", top, cell)
            return sum((a.shape[0] for a in args[::data]), Dim()), sum(
                (a.shape[1] for a in args[:data]), Dim()
            )
        case ("var", (b, *_)) | ("cov", (_, b, *_)):
            for a in (args[0], b):
                _need(a.shape[1] == ONE, "a covariance needs a column, not {}", a)
            return args[0].shape[0], b.shape[0]
        case "grad", (f, x) if x.op in ("sym", "random"):
            if SCALAR in (f.shape, x.shape):
                return x.shape if f.shape == SCALAR else f.shape
            _need(f.shape[1] == ONE == x.shape[1], "{} has no derivative by {} as a matrix", f, x)
            return f.shape[0], x.shape[0]
        case "limit", (body, x, *point) if len(point) < 2:
            _need(all(p.shape == x.shape for p in point), "{} cannot tend to {}", x, *point)
            return body.shape
    raise ShapeError(f"`{op}` does not take these {len(args)} arguments")

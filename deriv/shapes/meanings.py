"""The terms for notation that has no operator of its own, or one for each shape."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from deriv.notation.syntax import Unreadable
from deriv.terms import build
from deriv.terms.operators import LACKING, MATRIX_FUNCTIONS
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Name
from deriv.terms.tree import Range, ShapeError, Term, make, subterms

_CHANCE = build.symbol(Name(r"\omega_{\mathrm{chance}}"), SCALAR, random=True)
_MAX_LISTED = 24


def product(factors: list[Term]) -> Term:
    """A run `row ... column` is a scalar, and is set apart where the factors do not chain without that."""
    try:
        return make("mul", factors)
    except ShapeError as error:
        grouped: list[Term] = []
        for factor in factors:
            grouped.append(factor)
            rows = [at for at, term in enumerate(grouped) if term.shape[0] == ONE and term.shape != SCALAR]
            if rows and factor.shape[1] == ONE and factor.shape != SCALAR:
                grouped[rows[-1] :] = [make("mul", grouped[rows[-1] :])]
                if any(term.shape[0] == ONE and term.shape != SCALAR for term in grouped):
                    raise error from None
        return build.mul(*grouped)


def entry(whole: Term, indices: Sequence[Index]) -> Term:
    if len(indices) == 1 and ONE not in whole.shape:
        raise Unreadable("one index `_` on a matrix is not read")
    whole = build.transpose(whole) if len(indices) == 1 and whole.shape[1] != ONE else whole
    row, *column = map(build.unit, whole.shape, indices)
    return build.mul(build.transpose(row), whole, *column)


def inner(left: Term, right: Term) -> Term:
    if (left.complex or right.complex) and left is not right:
        raise Unreadable(r"authors differ on which side of `\langle` a complex inner product conjugates")
    value = build.mul(build.adjoint(left), right)
    return value if value.shape == SCALAR else build.call("trace", value)


def pointwise(op: str, operand: Term) -> Term:
    """The function of a scalar, of each entry of a vector, or of a square matrix as a whole."""
    rows, columns = operand.shape
    if operand.shape == SCALAR or (rows == columns and (op in MATRIX_FUNCTIONS or op == "sqrt")):
        return build.function(op, operand)
    if rows == ONE:
        return build.transpose(pointwise(op, build.transpose(operand)))
    if columns == ONE and not rows.letters and rows.const <= _MAX_LISTED:
        return build.block(
            [[build.call(op, entry(operand, [Index("", at + 1)]))] for at in range(rows.const)]
        )
    if columns != ONE or len(rows.letters) != 1 or rows.letters[0].indices or rows.letters[0].factors[1:]:
        raise Unreadable(f"`{op}` of a matrix is not read")
    index = Index(rf"\iota_{{{sum(part.op == 'sum' for part in subterms(operand))}}}")
    span = Range(index.letter, Index("", 1), Index(rows.letters[0].stem, rows.const))
    return stacked(build.call(op, entry(operand, [index])), span, rows)


def stacked(body: Term, span: Range, length: Dim) -> Term:
    """The values of the body, one above the other."""
    unit = build.unit(length, Index(span.letter, 1 - span.first.offset))
    return make(
        "sum", [build.mul(unit, body) if body.shape[0] == ONE else build.call("kron", unit, body)], span
    )


def side_by_side(body: Term, span: Range, length: Dim) -> Term:
    row = build.transpose(build.unit(length, Index(span.letter, 1 - span.first.offset)))
    return make(
        "sum", [build.mul(body, row) if body.shape[1] == ONE else build.call("kron", row, body)], span
    )


def _fraction(term: Term) -> Fraction | None:
    values = [_fraction(arg) for arg in term.args] if term.op in ("neg", "div") else [None]
    match term.op, values:
        case "neg", [Fraction() as value]:
            return -value
        case "div", [Fraction() as above, Fraction() as below] if below:
            return above / below
    return Fraction(term.data) if term.op in ("num", "decimal") else None


def power(base: Term, exponent: Term) -> Term:
    """With an exponent that is a fraction, a matrix stands for its semidefinite root."""
    if base.shape != SCALAR:
        if (value := _fraction(exponent)) is not None:
            return make("power", [base, build.number(value)])
        if any(part.op in ("div", "decimal") for part in subterms(exponent)):
            raise Unreadable("a fractional power `^` of a matrix is not read")
    return make("power", [base, exponent])


def p_norm(operand: Term, order: Term) -> Term:
    """Of a matrix, it is the induced norm."""
    if ONE in operand.shape:
        return build.call("pnorm", operand, order)
    if order not in (build.number(1), build.number(2), make("infinity")):
        raise Unreadable(r"this norm `\|` of a matrix is not read")
    return build.call("opnorm", operand, order)


def extreme_value(op: str, matrix: Term, end: str) -> Term:
    """The largest or the smallest eigenvalue or singular value."""
    rows, columns = map(build.size, matrix.shape)
    last = rows if rows is columns else build.call("min", rows, columns)
    return build.call(op, matrix, build.number(1) if end == "max" else last)


def generalised_inverse(matrix: Term, mark: Name) -> Term:
    """Every G with A G A = A is A^+ + (I - A^+ A) U + V (I - A A^+), for some U and V."""
    inverse = build.call("pinv", matrix)
    left, right = (make("apply", [matrix], Name(f"{letter}_{{{mark}}}"), inverse.shape) for letter in "UV")
    before, after = build.mul(inverse, matrix), build.mul(matrix, inverse)
    before, after = (build.sub(build.identity(term.shape[0]), term) for term in (before, after))
    return build.add(inverse, build.mul(before, left), build.mul(right, after))


def weight(name: Name, args: Sequence[Term]) -> Term:
    """An unknown random number: an event's indicator, or the density of another distribution."""
    return make("apply", [*args, _CHANCE], name, SCALAR)


def weighted(op: str, operands: Sequence[Term], given: Sequence[Term], weights: Sequence[Term]) -> Term:
    """A moment under the distribution that the weights give."""

    def mean(*factors: Term) -> Term:
        above, below = (build.call("expect", build.mul(*weights, *rest), *given) for rest in (factors, ()))
        return build.call("div", above, below)

    if op == "expect":
        return mean(operands[0])
    left, right = operands[0], build.adjoint(operands[-1])
    return build.sub(mean(left, right), build.mul(mean(left), mean(right)))


def depending(body: Term, variable: Term) -> Term:
    """Symbols that stand alone under an operator on a variable depend on it, in a way that is not shown."""
    if variable in subterms(body) or not build.symbols(body):
        return body
    return make("apply", [body, variable], Name(LACKING), body.shape)


def bound(op: str, body: Term, variable: Term, *others: Term) -> Term:
    """An integral or an extreme. Its variable is its own, whatever value or distribution the name has."""
    if variable.op not in ("sym", "csym"):
        if variable.op not in ("random", "crandom", "named", "size"):
            raise Unreadable(f"`{variable.data or variable.op}` is not a variable")
        own = build.symbol(variable.data, variable.shape, complex=variable.complex)
        if op != "integral":
            others = tuple(build.substitute(term, {variable: own}) for term in others)
        body, variable = build.substitute(body, {variable: own}), own
    body = depending(body, variable)
    if variable.complex and op == "integral":
        raise Unreadable(r"`\int` over a complex variable is not read")
    return build.call(op, body, variable, *others)

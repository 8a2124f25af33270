"""Infinite sums, enclosed by a partial sum and a bound on the rest."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from deriv.exact import functions, values
from deriv.exact.matrices import Ball, Enclosure, Number, Undefined, Untestable
from deriv.exact.values import Value, magnitude
from deriv.terms.build import number, substitute
from deriv.terms.tree import Term, subterms

MOST_TERMS = 240
START = 8  # envelopes hold from this index on
_STRIDE = 16
_UNBOUNDED = "no bound on the terms of a series was found"
_NO_LARGER = ("named", "neg", "transpose", "conj", "re", "im", "diag", "diagonal", "vec", "entry")


class Envelope(NamedTuple):
    """The bound scale k^degree ratio^k / k!^factorials on the norm of the k-th term."""

    scale: Number
    degree: int = 0
    ratio: Number = Ball(1)
    factorials: int = 0

    def times(self, other: Envelope) -> Envelope:
        scale, ratio = self.scale * other.scale, self.ratio * other.ratio
        return Envelope(scale, self.degree + other.degree, ratio, self.factorials + other.factorials)

    def plus(self, other: Envelope) -> Envelope:
        degree, factorials = max(self.degree, other.degree), min(self.factorials, other.factorials)
        return Envelope(self.scale + other.scale, degree, self.ratio.max(other.ratio), factorials)

    @property
    def decays(self) -> bool:
        return self.factorials > 0 or (self.factorials == 0 and bool(self.ratio < 1))

    def rest(self, k: int) -> Number | None:
        """A bound on the sum of the terms from k on, if from there they fall geometrically."""
        fall = self.ratio * (Ball(k + 1) / k) ** max(self.degree, 0) / (k + 1) ** self.factorials
        first = self.scale * Ball(k) ** self.degree * self.ratio**k / Ball.fac_ui(k) ** self.factorials
        return first / (1 - fall) if fall < 1 else None


class Growth:
    """Envelopes for terms in the whole number `index`. `value` evaluates those in which it does not stand."""

    def __init__(self, index: Term, value: Callable[[Term], Value]) -> None:
        self.index, self.value = index, value

    def of(self, term: Term) -> Envelope:
        if self.index not in subterms(term):
            return Envelope(magnitude(self.value(term)))
        if term is self.index:
            return Envelope(Ball(1), 1)
        if term.op in _NO_LARGER:
            return self.of(term.args[0])
        match term.op, term.args:
            case "add", args:
                return reduce(Envelope.plus, map(self.of, args))
            case "mul" | "kron" | "hadamard", args:
                return reduce(Envelope.times, map(self.of, args))
            case "trace", (a,):
                order = values.shape(self.value(substitute(a, {self.index: number(START)})))[0]
                return self.of(a).times(Envelope(Ball(order)))
            case "div", (a, b):
                return self.of(a).times(self._of_inverse(b))
            case "inverse", (a,):
                return self._of_inverse(a)
            case "power" | "exp", _:
                return self._of_power(term, self.of, 1)
        raise Untestable(_UNBOUNDED)

    def _line(self, term: Term) -> tuple[Value, Value]:
        """The slope and offset of a term that is affine in the index."""
        if not _is_affine(term, self.index):
            raise Untestable(_UNBOUNDED)
        offset, after = (self.value(substitute(term, {self.index: number(k)})) for k in (0, 1))
        return values.minus(after, offset), offset

    def _whole_line(self, term: Term) -> tuple[int, int]:
        slope, offset = map(values.whole_number, self._line(term))
        if slope is None or offset is None or max(abs(slope), abs(offset)) > START:
            raise Untestable(_UNBOUNDED)
        return slope, offset

    def _of_power(self, term: Term, of_base: Callable[[Term], Envelope], sign: int) -> Envelope:
        base, exponent = term.args[0], term.args[-1]
        if term.op == "power" and self.index in subterms(base):
            if exponent.op != "num" or exponent.data not in range(1, 9):
                raise Untestable(_UNBOUNDED)
            return reduce(Envelope.times, [of_base(base)] * int(exponent.data))
        if term.op == "exp":
            step, start = (functions.elementary("exp", values.scaled(x, sign)) for x in self._line(exponent))
            return _of_powers(step).times(Envelope(magnitude(start)))
        slope, offset = (sign * x for x in self._whole_line(exponent))
        # Counting from a later index spares the inverse of the base that A^(k - 1) has at k = 0.
        delay = max(-offset, 0) if slope > 0 else 0
        step, start = (functions.whole_power(self.value(base), k) for k in (slope, offset + slope * delay))
        powers = _of_powers(step)
        return powers.times(Envelope(magnitude(start) / powers.ratio**delay))

    def _of_inverse(self, term: Term) -> Envelope:
        if self.index not in subterms(term):
            return Envelope(magnitude(functions.inverse(self.value(term))))
        if term.op == "mul":
            return reduce(Envelope.times, map(self._of_inverse, term.args))
        if term.op in ("power", "exp"):
            return self._of_power(term, self._of_inverse, -1)
        slope, offset = self._whole_line(term.args[0] if term.op == "factorial" else term)
        if slope < 1 or offset <= -START // 2:
            raise Untestable(_UNBOUNDED)
        if term.op == "factorial":  # (s k + c)! is at least k!^s / (s k)^-c
            return Envelope(Ball(slope) ** max(-offset, 0), max(-offset, 0), Ball(1), slope)
        return Envelope(Ball(2), -1)


def _is_affine(term: Term, index: Term) -> bool:
    moving = [a for a in term.args if index in subterms(a)]
    if term.op in ("mul", "div"):
        return (
            len(moving) <= 1
            and (term.op == "mul" or term.args[1] not in moving)
            and all(_is_affine(a, index) for a in moving)
        )
    return not moving or (term.op in ("add", "neg", "named") and all(_is_affine(a, index) for a in moving))


def _of_powers(step: Value) -> Envelope:
    """A high power tells the spectral radius far better than the norm of the matrix itself does."""
    powers = [functions.whole_power(step, 0)]
    for _ in range(_STRIDE):
        powers.append(values.times(powers[-1], step))
    ratio = (magnitude(powers.pop()) + Ball(2) ** (-4 * _STRIDE)).root(_STRIDE).abs_upper()
    return Envelope(sum(magnitude(a) / ratio**k for k, a in enumerate(powers)), 0, ratio)


def summed(term_at: Callable[[int], Value], first: int, envelope: Envelope) -> Value:
    """Raises Undefined where the series diverges, or converges too slowly to tell."""
    if not envelope.factorials and envelope.ratio == 1:
        raise Untestable(_UNBOUNDED)
    ends = range(max(first, 0) + START, max(first, 0) + MOST_TERMS, 4) if envelope.decays else ()
    for end in ends:
        if (rest := envelope.rest(end)) is not None and rest < Ball(2) ** -40:
            terms = (values.linear(Enclosure, term_at(k)) for k in range(first, end))
            return values.widened(values.total(terms), rest)
    raise Undefined

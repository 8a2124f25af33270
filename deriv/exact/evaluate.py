"""The value of a term on one instance."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from operator import methodcaller, neg
from random import Random
from typing import Any, NamedTuple

from deriv.exact import gaussian, matrices
from deriv.exact.directional import derivative
from deriv.exact.extrapolation import SAMPLE_POINTS, at_infinity
from deriv.exact.gaussian import Value, linear, plain
from deriv.exact.matrices import Ball, Exact, Mat, Number, Rational, TooLarge, Undefined, Untestable
from deriv.terms.build import call, mul, number, sub, substitute, symbols, transpose
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Name
from deriv.terms.tree import FIRST_GIVEN, Term, make

World = tuple[int, bool]  # an outcome of the finite part, and whether the Gaussian part is drawn too
MOST_WORK = 60_000
MOST_BITS = 100_000
_TRANSPOSE = methodcaller("transpose")


class Law(NamedTuple):
    """The joint distribution of the random symbols: a finite space, and Gaussian variables apart from it."""

    outcomes: Sequence[tuple[Number, Mapping[Term, Value]]] = ((1, {}),)
    covariance: Mat = None  # of the Gaussian variables
    point: Mat = None  # one draw of them


NO_LAW = Law()


class Instance:
    """Sizes, values and a law. Sums over a symbolic number of terms are written out beforehand."""

    def __init__(
        self, sizes: dict[Name, int], values: dict[Term, Mat], law: Law = NO_LAW, seed: int = 0
    ) -> None:
        self.sizes, self.values, self.law, self.seed = sizes, values, law, seed
        self.rounded = False  # read each decimal as all that could be printed with its digits
        self.work = 0  # matrices computed
        self._known: dict[Any, Value] = {}
        self._partitions: dict[tuple[Term, ...], list[frozenset[int]]] = {}

    def anew(self, sizes: dict[Name, int], rounded: bool) -> Instance:
        """With the same values and law, and nothing computed yet."""
        other = Instance(sizes, self.values, self.law, self.seed)
        other.rounded = rounded
        return other

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > MOST_WORK:
            raise TooLarge("one instance takes more than the budget for exact evaluation")

    def shape(self, term: Term) -> tuple[int, int]:
        return shape_at(term, self.sizes)

    def value(self, term: Term, outcome: int = 0) -> Mat:
        return self.at(term, (outcome, True))

    def at(self, term: Term, world: World) -> Value:
        key = (term, world) if term.random else term
        value = self._known.get(key)
        if value is None:
            value = self._known[key] = self._compute(term, world)
            self._spend(4 * len(value) if isinstance(value, dict) else 1)
        return value

    def _compute(self, term: Term, world: World) -> Value:
        op = term.op
        if op == "sym":
            return self.values[term]
        if op in _WHOLE:
            return _WHOLE[op](self, term, world)
        if not term.args and op != "apply":
            return self._leaf(term, world)
        args = [self.at(arg, world) for arg in term.args]
        match op:
            case "named":
                return _bounded(args[0])
            case "add":
                return reduce(gaussian.plus if term.random else matrices.plus, args)
            case "mul":
                return reduce(gaussian.times if term.random else matrices.times, args)
            case "neg":
                return linear(neg, args[0])
            case "transpose":
                return linear(_TRANSPOSE, args[0])
            case "trace":
                return linear(matrices.trace, args[0])
            case "div":
                return gaussian.times(args[0], matrices.invert(plain(args[1])))
            case "block":
                return self._block(term, args)
        return self._nonlinear(term, [plain(arg) for arg in args])

    def _leaf(self, term: Term, world: World) -> Value:
        if term in self.values:
            return self.values[term]
        match term.op:
            case "random":
                value = self.law.outcomes[world[0]][1][term]
                return gaussian.at(value, self.law.point) if world[1] else value
            case "num":
                return matrices.scalar(matrices.rational(term.data))
            case "decimal":
                return matrices.scalar(self._decimal(term.data))
            case "size":
                return matrices.scalar(self.sizes[term.data])
        rows, columns = self.shape(term)
        match term.op:
            case "identity":
                return matrices.eye(rows)
            case "unit":
                place = term.data.offset + self.sizes.get(Name(term.data.letter), 0)
                if not 1 <= place <= rows:
                    raise Undefined
                return matrices.tabulate(rows, 1, lambda i, _: int(i + 1 == place))
            case "zero" | "ones":
                return Exact(rows, columns, [int(term.op == "ones")] * (rows * columns))
        raise KeyError(term)

    def _decimal(self, digits: str) -> Number:
        value = matrices.rational(Fraction(digits))
        if not self.rounded:
            return value
        last_place = Rational(1, 10 ** len(digits.partition(".")[2]))
        return Ball(value - last_place / 2).union(Ball(value + last_place))

    def _nonlinear(self, term: Term, args: list[Mat]) -> Mat:
        match term.op:
            case "inverse":
                return _bounded(matrices.invert(args[0]))
            case "pinv":
                return matrices.pseudo_inverse(args[0])
            case "det":
                return matrices.scalar(args[0].det())
            case "norm":
                return matrices.scalar(matrices.function("sqrt", sum(x * x for x in args[0].entries())))
            case "apply":
                if not all(map(matrices.is_exact, args)):
                    raise Untestable("an unknown function of an irrational number")
                table = Random(f"{self.seed} {term.data} {args}")  # one arbitrary function for each seed
                return matrices.tabulate(*self.shape(term), lambda i, j: table.randint(-9, 9))
            case "sum":
                raise Untestable("a sum that was not written out")
        return matrices.scalar(matrices.function(term.op, args[0][0, 0]))

    def _block(self, term: Term, cells: list[Value]) -> Value:
        def assemble(monomial: gaussian.Monomial) -> Mat:
            parts = [gaussian.terms(cell).get(monomial) for cell in cells]
            tables = [
                (Exact(*self.shape(arg)) if part is None else part).tolist()
                for arg, part in zip(term.args, parts, strict=True)
            ]
            bands = [tables[k : k + term.data] for k in range(0, len(tables), term.data)]
            entries = [x for band in bands for rows in zip(*band, strict=True) for row in rows for x in row]
            return matrices.from_entries(*self.shape(term), entries)

        monomials = dict.fromkeys(monomial for cell in cells for monomial in gaussian.terms(cell))
        return (
            assemble(()) if len(monomials) == 1 else {monomial: assemble(monomial) for monomial in monomials}
        )

    def _power(self, term: Term, world: World) -> Value:
        base, exponent = term.args[0], plain(self.at(term.args[1], world))[0, 0]
        whole = isinstance(exponent, Rational) and exponent.q == 1
        if whole and exponent.p % 2 == 0 and base.op in ("norm", "abs"):  # rational, though the norm is not
            base, exponent = call("trace", mul(transpose(base.args[0]), base.args[0])), exponent / 2
        value = self.at(base, world)
        if isinstance(value, dict) and whole and 0 < exponent <= 8:
            return reduce(gaussian.times, [value] * int(exponent))
        return matrices.power(plain(value), exponent)

    def _expect(self, term: Term, world: World) -> Value:
        body, *given = term.args
        if not body.random:
            return self.at(body, world)
        law = self.law
        if not given and len(law.outcomes) == 1:
            return self._gaussian_mean(body)
        given = [known for known in given if known.random]
        continuous = [
            value for known in given if isinstance(value := self.at(known, (world[0], False)), dict)
        ]
        outcomes = self._alike(given)[world[0]]
        if (term, outcomes) not in self._known:
            self._known[term, outcomes] = self._average(body, outcomes, continuous)
        result = self._known[term, outcomes]
        return gaussian.at(result, law.point) if world[1] and continuous else result

    def _alike(self, given: list[Term]) -> list[frozenset[int]]:
        """For each outcome of the finite part, those that the given terms do not tell from it."""
        if tuple(given) not in self._partitions:
            keys = []
            for k in range(len(self.law.outcomes)):
                values = [self.at(known, (k, False)) for known in given]
                if not all(matrices.is_exact(a) for value in values for a in gaussian.terms(value).values()):
                    raise Untestable("conditioning on an irrational value")
                keys.append(
                    tuple(None if isinstance(value, dict) else str(value.entries()) for value in values)
                )
            groups: dict[Any, list[int]] = {}
            for k, key in enumerate(keys):
                groups.setdefault(key, []).append(k)
            for known, (first, *others) in product(given, groups.values()):
                if any(self.at(known, (k, False)) != self.at(known, (first, False)) for k in others):
                    raise Untestable("conditioning on a mixture of Gaussian variables has no exact value")
            sets = {key: frozenset(group) for key, group in groups.items()}
            self._partitions[tuple(given)] = [sets[key] for key in keys]
        return self._partitions[tuple(given)]

    def _average(self, body: Term, outcomes: frozenset[int], continuous: list[Value]) -> Value:
        law = self.law
        self._spend(len(outcomes) * len(gaussian.terms(self.at(body, (min(outcomes), False)))))
        total = sum(law.outcomes[k][0] for k in outcomes)
        weighted = (
            gaussian.times(matrices.scalar(Rational(law.outcomes[k][0]) / total), self.at(body, (k, False)))
            for k in outcomes
        )
        average = reduce(gaussian.plus, weighted)
        if continuous:
            self._spend(len(gaussian.terms(average)) * law.covariance.nrows() ** 2)
            return gaussian.conditional_mean(average, continuous, law.covariance)
        return gaussian.mean(average, law.covariance)

    def _gaussian_mean(self, term: Term) -> Mat:
        """The same as the general way, but it does not multiply out a product of two affine values."""
        covariance, world = self.law.covariance, (0, False)
        if term.op == "power" and term.args[0].op == "norm" and term.args[1] is number(2):
            term = call("trace", mul(transpose(term.args[0].args[0]), term.args[0].args[0]))
        if term.op in ("named", "add", "neg", "trace") and term.random:
            return self.at(make(term.op, (call("expect", a) for a in term.args), term.data), world)
        places = [k for k, factor in enumerate(term.args) if factor.random]
        if term.op == "mul" and len(places) == 2:
            left, right = (
                self.at(mul(*part), world) for part in (term.args[: places[1]], term.args[places[1] :])
            )
            if (mean := gaussian.mean_of_product(left, right, covariance)) is not None:
                return mean
        return gaussian.mean(self.at(term, world), covariance)

    def _covariance(self, term: Term, world: World) -> Value:
        first_given = FIRST_GIVEN[term.op]
        given = term.args[first_given:]
        a, b = (sub(x, call("expect", x, *given)) for x in (term.args[0], term.args[first_given - 1]))
        return self.at(call("expect", mul(a, transpose(b)), *given), world)

    def _gradient(self, term: Term, world: World) -> Value:
        function, variable = term.args

        def unit(size: Dim, place: int) -> Term:
            return make("unit", (), Index("", place + 1), (size, ONE))

        rates = []
        rows, columns = self.shape(variable)
        for i in range(rows):
            for j in range(columns):
                down, across = unit(variable.shape[0], i), transpose(unit(variable.shape[1], j))
                rate = derivative(function, variable, mul(down, across))
                if function.shape == SCALAR or variable.shape == SCALAR:
                    rates.append(self.at(mul(rate, down, across), world))
                else:
                    rates.append(self.at(mul(rate, transpose(down)), world))
        return reduce(gaussian.plus, rates)

    def _limit(self, term: Term, world: World) -> Mat:
        body, variable, *point = term.args
        if variable.op == "inverse" and point and point[0].op == "zero":
            variable, point = variable.args[0], []

        def near(step: int) -> Mat:
            """The body where the distance from the limit is 1 / step."""
            if variable.op == "size":
                if point or any(variable.data in d.letters for s in symbols(body) for d in s.shape):
                    raise Untestable("a limit in the size of an unknown matrix")
                return plain(self.anew({**self.sizes, variable.data: step}, self.rounded).at(body, world))
            direction = number(1) if variable.shape == SCALAR else variable
            moved = (
                call("add", point[0], call("div", direction, number(step)))
                if point
                else mul(number(step), direction)
            )
            return plain(self.at(substitute(body, {variable: moved}), world))

        if variable.op == "size" and any(variable.data in d.letters for d in body.shape):
            raise Untestable("a limit of matrices that grow")
        samples = [near(step) for step in SAMPLE_POINTS]
        if not all(map(matrices.is_exact, samples)):
            raise Untestable("a limit of irrational values")
        return matrices.tabulate(*self.shape(body), lambda i, j: at_infinity([s[i, j] for s in samples]))


def shape_at(term: Term, sizes: Mapping[Name, int]) -> tuple[int, int]:
    (rows, down), (columns, across) = term.shape
    for letter in down:
        rows += sizes[letter]
    for letter in across:
        columns += sizes[letter]
    return rows, columns


def _bounded(value: Value) -> Value:
    """Definitions that build on each other can double the digits at each line."""
    if matrices.is_exact(value) and max(entry.height_bits() for entry in plain(value).entries()) > MOST_BITS:
        raise TooLarge("the numbers of an instance grow past the budget for exact evaluation")
    return value


# Operators that decide for themselves where their arguments are evaluated.
_WHOLE: dict[str, Callable[[Instance, Term, World], Value]] = {
    "power": Instance._power,
    "expect": Instance._expect,
    "var": Instance._covariance,
    "cov": Instance._covariance,
    "grad": Instance._gradient,
    "limit": Instance._limit,
}

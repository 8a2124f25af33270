"""The normal form of expectations, sums and gradients."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count, permutations

from deriv.kernel.averages import Average, Grouping, averaged, partial_pairings
from deriv.kernel.definitions import ANALYTIC, IMAGINARY, over_entries, unfolded
from deriv.kernel.dependence import followers, gradient_obstacle, holds, may_coincide
from deriv.kernel.differentials import Differential, NoRule, Partial, as_partial
from deriv.kernel.indices import (
    FIRST,
    SEALED,
    at_index,
    binds,
    free_indices,
    general_letter,
    last_index,
    mentions,
    moved,
    rebound,
    span_of,
)
from deriv.kernel.indices import RESERVED as RESERVED
from deriv.kernel.normal import Mode, Normaliser, value
from deriv.kernel.scalars import UNITY, Coefficient, Rejected, factors
from deriv.kernel.words import Poly, constant, plus, rational_term
from deriv.terms.build import (
    adjoint,
    call,
    index_value,
    mul,
    number,
    sub,
    substitute,
    symbol,
    symbols,
    transpose,
    zero,
)
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, SCALAR, Index
from deriv.terms.tree import FIRST_GIVEN, RANDOM_SYMBOLS, Range, Term, make, subterms


class _Hidden(Rejected):
    """The direction of a differential cannot be taken out of it."""


def is_known(term: Term, given: Sequence[Term]) -> bool:
    """Whether the term is visibly a function of the given ones."""
    parts = term.args[FIRST_GIVEN.get(term.op, 0) :]
    return (
        not term.random
        or term in given
        or (
            bool(parts)
            and term.op not in ANALYTIC
            and not binds(term)
            and all(is_known(a, given) for a in parts)
        )
    )


def conjugate(a: Term) -> Term:
    return a.args[0] if a.op == "conj" else call("conj", a) if a.complex else a


def is_affine(term: Term) -> bool:
    """In the random symbols."""
    varying = [a for a in term.args if a.random]
    if term.op == "mul" or (term.op == "div" and not term.args[1].random):
        return len(varying) <= 1 and all(map(is_affine, varying))
    linear = (*RANDOM_SYMBOLS, "entry", "conj", "named", "add", "neg", "transpose", "trace", "block", "sum")
    return not term.random or (term.op in linear and all(map(is_affine, varying)))


def random_symbols(*terms: Term) -> set[Term]:
    """Those on whose outcome the terms depend."""
    found = {term for term in terms if term.op in RANDOM_SYMBOLS}
    return found.union(*(random_symbols(*t.args[FIRST_GIVEN.get(t.op, 0) :]) for t in terms if t.random))


def _hiding(whole: Term, stand_ins: dict[Term, Term]) -> Term:
    """A gradient or a limit looks at how its argument is built, so nothing is replaced in there."""
    done = dict(stand_ins)
    for part in subterms(whole):
        if part not in done and part.op not in ANALYTIC:
            done[part] = make(part.op, [done.get(a, a) for a in part.args], part.data, part.shape)
    return done.get(whole, whole)


class Calculus(Normaliser):
    def __init__(self, mode: Mode) -> None:
        super().__init__(mode)
        self.moments: dict[tuple[Term, ...], Term] = {}  # the stated mean of (x,) and covariance of (x, y)
        self.gaussian: set[Term] = set()
        self.independent: list[set[Term]] = []
        self.white: list[tuple[str, set[Term]]] = []
        self.facts: list[Fact] = []
        self.written: set[Term] = set()  # the parts of the claim, all of which exist
        self.running: dict[tuple[Term, ...], Term] = {}  # for the variable and limits of each integral
        self._fresh = count()

    def _fresh_name(self, *terms: Term) -> str:
        taken = {x.data.stem for x in symbols(*terms)}.union(*map(free_indices, subterms(*terms)))
        return next(name for n in self._fresh if (name := f"{RESERVED}{n}") not in taken)

    def _compute(self, term: Term) -> Poly:
        match term.op, term.args:
            case "trace", (a,) if a.op in ("sum", "expect"):
                return self.normal(make(a.op, (call("trace", a.args[0]), *a.args[1:]), a.data))
            case "expect", (a, *given):
                return self._expect(a, [y for y in given if y.random])
            case "var", (a, *given):
                return self.normal(call("cov", a, a, *given))
            case "cov", (a, b, *given):
                first, second = (call("expect", t, *given) for t in (a, b))
                return self.normal(
                    sub(call("expect", mul(a, adjoint(b)), *given), mul(first, adjoint(second)))
                )
            case "sum", _:
                return self._sum(term)
            case "prod" | "greatest" | "least" | "series", _:
                return self._over_range(term)
            case "grad" | "differential" | "at", _:
                try:
                    return self._derivative(term)
                except NoRule:
                    if term not in self.written:
                        raise
                    return self.atom(term, term)
            case "integral", _ if term in self.stated or term.args[1] in self.running.values():
                general = self.general(term)
                return self.atom(("integral", *map(self.key, general.args[:2])), general)
            case op, _ if op in SEALED:
                if term not in self.stated:
                    raise Rejected(f"a {op} is not known to exist")
                return self.atom(term, term)
        return super()._compute(term)

    def general(self, integral: Term) -> Term:
        """The integral with a variable of its own, about which no fact says anything."""
        body, x, *ends = integral.args
        if self.running.get((x, *ends)) is x:
            return integral
        about = not ends and any(holds(fact.terms[0], x) for fact in self.facts if fact.kind != "=")
        if about or followers(x, self.facts) or any(y is not x and may_coincide(x, y) for y in symbols(body)):
            raise Rejected("a hypothesis is about the variable of an integral")
        name = f"{RESERVED}{x.data}/{len(self.running)}"
        own = self.running.setdefault((x, *ends), symbol(name, x.shape))
        self.running[own, *ends] = own
        if own in symbols(body):
            raise Rejected("an integral inside another has the same variable")
        return call("integral", substitute(body, {x: own}), own, *ends)

    def _expect(self, body: Term, given: list[Term]) -> Poly:
        if any(binds(t) and mentions(y, t.data.letter) for t in subterms(body) for y in given):
            raise Rejected("one letter is both a free index and that of a sum")
        # Multiplying out would hide that a compound y is known, so let a symbol stand for it meanwhile.
        stand_ins = {
            y: symbol(self._fresh_name(body, *given), y.shape, True, y.complex)
            for y in given
            if y.op not in RANDOM_SYMBOLS
        }
        hidden = _hiding(body, stand_ins) if stand_ins else body
        if hidden is not body:
            general = self.normal(call("expect", hidden, *(stand_ins.get(y, y) for y in given)))
            return self.normal(
                substitute(self.term(general, body.shape), {s: y for y, s in stand_ins.items()})
            )

        def groupings(vectors: list[Term]) -> list[Grouping] | None:
            counts = Counter(vectors)
            jointly_gaussian = counts.keys() <= self.gaussian
            apart = max(counts.values()) <= 2 and any(counts.keys() <= group for group in self.independent)
            if len(vectors) <= 2 or (not given and len(vectors) <= 8 and (jointly_gaussian or apart)):
                return list(partial_pairings(tuple(range(len(vectors)))))
            return None

        def moment(*factors: Term) -> Poly:
            return self._moment(factors, given)

        return averaged(
            self, self.normal(body), Average(lambda t: not is_known(t, given), groupings, moment, moment)
        )

    def are_independent(self, a: Term, *others: Term) -> bool:
        own, rest = random_symbols(a), random_symbols(*others)
        # A sum stands for many members of a family, of which a fact names one at a time.
        single = not any(map(binds, subterms(a, *others)))
        return single and not own & rest and any(own | rest <= group for group in self.independent)

    def _moment(self, vectors: tuple[Term, ...], given: list[Term]) -> Poly:
        """The mean of one vector, or the mean of the product of two about their means, with no conjugate."""
        a, b = vectors[0], vectors[-1]
        if len(vectors) == 2 and (self.are_independent(a, b, *given) or self.are_independent(b, a, *given)):
            return {}
        if given and self.are_independent(a, *given) and a is b:
            return self.normal(call("expect", a) if len(vectors) == 1 else call("cov", a, conjugate(a)))
        if not given and (stated := self.moments.pop(vectors, None)):
            p = self.normal(stated)  # while it is out of the table, so a circular statement ends
            self.moments[vectors] = stated
            return p
        written = [a] if len(vectors) == 1 or a is conjugate(b) else [a, conjugate(b)]
        term = call("expect" if len(vectors) == 1 else "cov" if written[1:] else "var", *written, *given)
        if b.op == "sum" and not any(mentions(y, b.data.letter) for y in given):
            return self._moment_of_sum(vectors, given)
        if a.op == "sum" and not any(mentions(y, a.data.letter) for y in given):
            return self.transposed(self._moment_of_sum(vectors[::-1], given))
        if len(vectors) == 1:
            return self.function_of(("mean", frozenset(given)), a, term)
        return self.atom(("cov", a, b, frozenset(given)), term, ("cov", b, a, frozenset(given)))

    def _moment_of_sum(self, vectors: tuple[Term, ...], given: list[Term]) -> Poly:
        *others, whole = vectors
        bounds, body = whole.data, whole.args[0]
        for letter, family in self.white if others and not given else ():
            # Of all the terms, only the one at the other vector's index is correlated with it.
            if span_of(letter) == bounds[1:] and not mentions(whole, letter):
                same = at_index(body, bounds.letter, Index(letter))
                same = self.term(self.normal(call("conj", same)), same.shape) if same.complex else same
                # What is uncorrelated need not be so with a conjugate.
                parts = [t for t in subterms(others[0], same) if t.random]
                plain = not any(binds(t) or t.op == "conj" for t in parts)
                if (
                    plain
                    and is_affine(others[0])
                    and is_affine(same)
                    and random_symbols(others[0], same) <= family
                ):
                    return self.normal(call("cov", others[0], same))
        letter = self._fresh_name(*vectors, *given)
        member = at_index(body, bounds.letter, Index(letter))
        inner = call("cov", *others, conjugate(member), *given) if others else call("expect", member, *given)
        return self.normal(make("sum", (inner,), bounds._replace(letter=letter)))

    def renamed(self, whole: Term) -> Term:
        """The sum with the first of its range's letters that is not free in it."""
        letters = (general_letter(whole.data, copy) for copy in count())
        return rebound(whole, next(letter for letter in letters if not mentions(whole, letter)))

    def _length(self, bounds: Range) -> Coefficient:
        if self.order.at_most(bounds.first, moved(bounds.last, 1)):
            return value(self.normal(sub(index_value(moved(bounds.last, 1)), index_value(bounds.first))))
        return value(self._ranged_atom(make("sum", (number(1),), bounds)))

    def _ranged_atom(self, whole: Term) -> Poly:
        whole = self.renamed(whole)
        if whole.op == "prod":
            return self.atom((whole.op, whole.data, self.key(whole.args[0])), whole)
        p = self.function_of((whole.op, whole.data), whole.args[0], whole)
        along = make("unit", (), Index(whole.data.letter), (whole.shape[0], ONE))
        outer = along in self.atoms and (e := min(self.atoms[along])) + self.flip(e)
        if list(self.normal(whole.args[0])) == [outer]:
            self.mark_triangular(min(p), "both")
        return p

    def _over_range(self, whole: Term) -> Poly:
        filled = self.order.at_most(*whole.data[1:])
        if not (filled or whole.op == "prod") or (
            whole.op == "series" and self.renamed(whole) not in self.stated
        ):
            raise Rejected(f"{whole} is not known to exist")
        if whole.op == "prod" and self.order.at_most(moved(whole.data.last, 1), whole.data.first):
            return constant(UNITY)
        (body,), bounds = (whole := self.renamed(whole)).args, whole.data
        if whole.op != "prod" or whole.shape != SCALAR or not filled:
            return self._ranged_atom(whole)
        content, powers = factors(value(self.normal(body)))
        result = constant(UNITY)
        for factor, times in [
            (rational_term(content), 1),
            *((self.polynomial_term(f.top), n) for f, n in powers),
        ]:
            if not mentions(factor, bounds.letter):
                repeated = call("power", factor, self.scalar_term(self._length(bounds)))
                result = self.times(result, self.normal(call("power", repeated, number(times))))
                continue
            part = value(self._ranged_atom(make("prod", (factor,), bounds)))
            if times < 0:  # a denominator of the body
                self.learn_nonzero(part)
            result = self.times(result, constant(part**times))
        return result

    def _sum(self, whole: Term) -> Poly:
        if any(n.at(whole.data.letter, Index("")) != n for d in whole.shape for n in d.letters):
            raise Rejected("a sum runs over terms of different sizes")
        if self.order.at_most(moved(whole.data.last, 1), whole.data.first):
            return {}
        whole = self.renamed(whole)
        letter, first, last = bounds = whole.data

        def of_matrix(a: Term) -> Poly:
            for factor in a.args if a.op == "mul" else [a]:
                factor = factor.args[0] if factor.op == "transpose" else factor
                for i, j in permutations(map(self.index_of, factor.args)) if factor.op == "delta" else ():
                    picks = (
                        i
                        and j
                        and i.letter == letter
                        and self.order.within(at := moved(j, -i.offset), first, last)
                    )
                    if picks and self.has_value(only := at_index(a, letter, at)):
                        return self.normal(only)
            return self._ranged_atom(make("sum", (a,), bounds))

        def of_vectors(*vectors: Term) -> Poly:
            rows = vectors[0].shape[0]
            every_entry = first == FIRST and last == last_index(rows)
            if every_entry and set(vectors) == {make("unit", (), Index(letter), (rows, ONE))}:
                return self.ones(rows) if len(vectors) == 1 else constant(UNITY)
            return of_matrix(mul(vectors[0], *map(transpose, vectors[1:])))

        def groupings(vectors: list[Term]) -> list[Grouping] | None:
            fixed_size = not any(mentions(make("ones", shape=v.shape), letter) for v in vectors)
            return [[tuple(range(len(vectors)))]] if len(vectors) <= 2 and fixed_size else None

        average = Average(
            lambda t: mentions(t, letter), groupings, of_vectors, of_matrix, self._length(bounds)
        )
        return averaged(self, self.normal(whole.args[0]), average)

    def _derivative(self, term: Term) -> Poly:
        """A gradient or a differential, or any term `at` some values."""
        inner, *pairs = term.args if term.op == "at" else (term,)
        for x in pairs[::2]:
            aliased = any(y is not x and may_coincide(x, y) for y in symbols(inner)) if not x.args else True
            if x.random or aliased or followers(x, self.facts):
                raise NoRule(f"more than {x} may move as that takes a value")
        if simpler := unfolded(term):
            return self.normal(simpler)
        if inner.op not in ("grad", "differential"):
            raise NoRule(f"`{inner.op}` has no normal form at a point")
        f, variables = inner.args[0], inner.args[1::2]
        for x in variables:
            if obstacle := gradient_obstacle(f, symbols(x)[0], self.facts):
                raise Rejected(obstacle)
        if partial := as_partial(term):
            return self._partial(partial, term)

        def there(a: Term) -> Term:
            return call("at", a, *pairs) if pairs else a

        self.normal(there(f))
        if inner.op == "grad":
            return self._gradient(
                f, variables[0], lambda direction: there(self._rate(f, variables[0], direction))
            )
        moves = zip(variables, inner.args[2::2], strict=True)
        return plus(*(self.normal(there(Differential(x, dx, dx, lambda *_: False)(f))) for x, dx in moves))

    def _partial(self, partial: Partial, term: Term) -> Poly:
        """Mixed derivatives of a smooth function may be taken in any order."""
        function, places, values = partial
        vectors = [place for place in places if values[place].shape != SCALAR]
        scalars = sorted(place for place in places if place not in vectors)
        key = function.data, function.shape, term.shape, *scalars, *map(self.key, values)
        is_hessian = function.shape == SCALAR and len(vectors) == 2
        return self.atom((key, *vectors), term, (key, *vectors[::-1]) if is_hessian else None)

    def _rate(self, f: Term, variable: Term, direction: Term) -> Term:
        """How fast f changes as the variable, which may be a part of a symbol, moves in a real direction."""
        x, still = symbols(variable)[0], zero(symbols(variable)[0].shape)
        if variable.op == "entry":
            down, across = variable.args[1], variable.args[-1]
            sides = (down if x.shape[0] != ONE else None, transpose(across) if x.shape[1] != ONE else None)
            direction = mul(direction, *filter(None, sides))
        if variable.op == "im" and not x.complex:
            raise Rejected("a real symbol has no imaginary part to vary")
        direction = mul(IMAGINARY, direction) if variable.op == "im" else direction
        along, mirrored = direction, direction
        if x.complex and variable.op not in ("re", "im"):
            along, mirrored = (still, direction) if variable.op == "conj" else (direction, still)

        def equal(a: Term, b: Term) -> bool:  # no fact about a real scalar enters a normal form
            return x.shape == SCALAR and not x.complex and not self.normal(sub(a, b))

        return Differential(x, along, mirrored, equal)(f)

    def _gradient(self, f: Term, x: Term, rate: Callable[[Term], Term]) -> Poly:
        """Move x along u v^T. The differential is u^T G v, and averaging it against u v^T leaves G."""
        u, v = (symbol(self._fresh_name(f), (d, ONE)) if d != ONE else None for d in x.shape)

        def against(*sides: Term) -> Term:
            direction = mul(make("identity", shape=SCALAR), *sides)
            return mul(rate(direction), direction if f.shape == SCALAR else transpose(direction))

        def groupings(vectors: list[Term]) -> list[Grouping]:
            pairs = [tuple(k for k, vector in enumerate(vectors) if vector is w) for w in (u, v) if w]
            if len(vectors) != 2 * len(pairs) or any(len(pair) != 2 for pair in pairs):
                raise _Hidden
            return [pairs]

        def hidden(term: Term) -> Poly:
            raise _Hidden

        average = Average(
            lambda t: not {u, v}.isdisjoint(symbols(t)), groupings, lambda *_: constant(UNITY), hidden
        )
        p = self.normal(against(*([u] if u else []), *([transpose(v)] if v else [])))
        try:
            return averaged(self, p, average) if u or v else p
        except _Hidden:
            return self.normal(over_entries("sum", x, lambda e, g: against(e, transpose(g)), f))

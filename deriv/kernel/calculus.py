"""The normal form of expectations, sums and gradients."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import count

from deriv.kernel.averages import Average, Grouping, averaged, partial_pairings
from deriv.kernel.dependence import gradient_obstacle
from deriv.kernel.differentials import differential
from deriv.kernel.indices import RESERVED as RESERVED
from deriv.kernel.indices import free_indices, mentions, moved
from deriv.kernel.normal import Mode, Normaliser, value
from deriv.kernel.scalars import UNITY, Rejected
from deriv.kernel.words import Poly, constant
from deriv.terms.build import call, mul, number, reindex, sub, substitute, symbol, symbols, transpose
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, SCALAR, Dim, Index, Name
from deriv.terms.tree import FIRST_GIVEN, Term, make, subterms


def is_known(term: Term, given: Sequence[Term]) -> bool:
    """Whether the term is visibly a function of the given ones."""
    parts = term.args[FIRST_GIVEN.get(term.op, 0) :]
    return (
        not term.random
        or term in given
        or (bool(parts) and term.op not in ("grad", "sum") and all(is_known(a, given) for a in parts))
    )


def is_summed_over(x: Term, term: Term) -> bool:
    """Whether a sum in the term runs over the family of the symbol x."""
    members = ((s, t.data.letter) for t in subterms(term) if t.op == "sum" for s in symbols(t))
    return any(s.data.stem == x.data.stem and mentions(s, letter) for s, letter in members)


def is_affine(term: Term) -> bool:
    """In the random symbols."""
    varying = [a for a in term.args if a.random]
    if term.op == "mul" or (term.op == "div" and not term.args[1].random):
        return len(varying) <= 1 and all(map(is_affine, varying))
    linear = ("random", "named", "add", "neg", "transpose", "trace", "block", "sum")
    return not term.random or (term.op in linear and all(map(is_affine, varying)))


def random_symbols(*terms: Term) -> set[Term]:
    """Those on whose outcome the terms depend."""
    found = {term for term in terms if term.op == "random"}
    return found.union(*(random_symbols(*t.args[FIRST_GIVEN.get(t.op, 0) :]) for t in terms if t.random))


def _hiding(whole: Term, stand_ins: dict[Term, Term]) -> Term:
    """A gradient or a limit looks at how its argument is built, so nothing is replaced in there."""
    done = dict(stand_ins)
    for part in subterms(whole):
        if part not in done and part.op not in ("grad", "limit"):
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
        self._fresh = count()

    def _fresh_name(self, *terms: Term) -> str:
        taken = {x.data.stem for x in symbols(*terms)}.union(*map(free_indices, subterms(*terms)))
        return next(name for n in self._fresh if (name := f"{RESERVED}{n}") not in taken)

    def is_size(self, term: Term) -> bool:
        return term.op == "size" and not term.data.stem.startswith(RESERVED)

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
                    sub(call("expect", mul(a, transpose(b)), *given), mul(first, transpose(second)))
                )
            case "sum", _:
                return self._sum(term)
            case "grad", (f, x):
                return self._gradient(f, x)
            case "limit", _:
                if term not in self.stated:
                    raise Rejected("a limit is not known to exist")
                return self.atom(term, term)
        return super()._compute(term)

    def _expect(self, body: Term, given: list[Term]) -> Poly:
        if any(t.op == "sum" and mentions(y, t.data.letter) for t in subterms(body) for y in given):
            raise Rejected("one letter is both a free index and that of a sum")
        # Multiplying out would hide that a compound y is known, so let a symbol stand for it meanwhile.
        stand_ins = {
            y: symbol(self._fresh_name(body, *given), y.shape, random=True) for y in given if y.op != "random"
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
        single = all(t.op != "sum" for t in subterms(a, *others))
        return single and not own & rest and any(own | rest <= group for group in self.independent)

    def _moment(self, vectors: tuple[Term, ...], given: list[Term]) -> Poly:
        a, b = vectors[0], vectors[-1]
        if len(vectors) == 2 and (self.are_independent(a, b, *given) or self.are_independent(b, a, *given)):
            return {}
        if given and self.are_independent(a, *given) and a is b:
            return self.normal(call("expect", a) if len(vectors) == 1 else call("var", a))
        if not given and (stated := self.moments.pop(vectors, None)):
            p = self.normal(stated)  # while it is out of the table, so a circular statement ends
            self.moments[vectors] = stated
            return p
        term = call(
            "expect" if len(vectors) == 1 else "var" if a is b else "cov", *dict.fromkeys(vectors), *given
        )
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
            if letter in (self.order.letter(bounds, 0), self.order.letter(bounds, 1)) and self._may_rename(
                whole, letter
            ):
                same = reindex(body, bounds.letter, Index(letter))
                plain = all(
                    is_affine(t) and all(s.op != "sum" for s in subterms(t)) for t in (others[0], same)
                )
                if plain and random_symbols(others[0], same) <= family:
                    return self.normal(call("cov", others[0], same))
        letter = self._fresh_name(*vectors, *given)
        inner = call(
            "cov" if others else "expect", *others, reindex(body, bounds.letter, Index(letter)), *given
        )
        return self.normal(make("sum", (inner,), bounds._replace(letter=letter)))

    def _may_rename(self, whole: Term, letter: str) -> bool:
        inner = (t for t in subterms(whole.args[0]) if t.op == "sum" and t.data.letter == letter)
        captured = letter != whole.data.letter and any(mentions(t, whole.data.letter) for t in inner)
        return not mentions(whole, letter) and not captured

    def renamed(self, whole: Term) -> Term:
        """The sum with the first of its range's letters that is free to take."""
        letter = next(
            x for copy in count() if self._may_rename(whole, x := self.order.letter(whole.data, copy))
        )
        return make(
            "sum",
            (reindex(whole.args[0], whole.data.letter, Index(letter)),),
            whole.data._replace(letter=letter),
        )

    def _sum(self, whole: Term) -> Poly:
        if any(n.at(whole.data.letter, Index("")) != n for d in whole.shape for n in d.letters):
            raise Rejected("a sum runs over terms of different sizes")
        whole = self.renamed(whole)
        letter, first, last = bounds = whole.data
        start, end = (self.size(Dim(0, (Name(i.letter),) * bool(i.letter))) + i.offset for i in (first, last))

        def of_matrix(a: Term) -> Poly:
            part = self.renamed(make("sum", (a,), bounds))
            return self.function_of(("sum", part.data), part.args[0], part)

        def of_vectors(*vectors: Term) -> Poly:
            rows = vectors[0].shape[0]
            every_entry = first == Index("", 1) and not (self.size(rows) + -end)
            if every_entry and set(vectors) == {make("unit", (), Index(letter), (rows, ONE))}:
                return self.ones(rows) if len(vectors) == 1 else constant(UNITY)
            return of_matrix(mul(vectors[0], *map(transpose, vectors[1:])))

        def groupings(vectors: list[Term]) -> list[Grouping] | None:
            fixed_size = not any(mentions(make("ones", shape=v.shape), letter) for v in vectors)
            return [[tuple(range(len(vectors)))]] if len(vectors) <= 2 and fixed_size else None

        length = end + -start + 1
        if not self.order.at_most(first, moved(last, 1)):  # then that may be negative
            length = value(of_matrix(number(1)))
        average = Average(lambda t: mentions(t, letter), groupings, of_vectors, of_matrix, length)
        return averaged(self, self.normal(whole.args[0]), average)

    def _gradient(self, f: Term, x: Term) -> Poly:
        """Move x along u v^T. The differential is u^T G v, and averaging it against u v^T leaves G."""
        if obstacle := gradient_obstacle(f, x, self.facts):
            raise Rejected(obstacle)
        self.normal(f)
        u, v = (symbol(self._fresh_name(f), (d, ONE)) if d != ONE else None for d in x.shape)
        direction = mul(make("identity", shape=SCALAR), *([u] if u else []), *([transpose(v)] if v else []))
        rate = mul(differential(f, x, direction), direction if f.shape == SCALAR else transpose(direction))

        def groupings(vectors: list[Term]) -> list[Grouping]:
            pairs = [tuple(k for k, vector in enumerate(vectors) if vector is w) for w in (u, v) if w]
            if len(vectors) != 2 * len(pairs) or any(len(pair) != 2 for pair in pairs):
                raise Rejected("the differential hides its direction")
            return [pairs]

        def hidden(term: Term) -> Poly:
            raise Rejected("the differential hides its direction")

        average = Average(
            lambda t: not {u, v}.isdisjoint(symbols(t)), groupings, lambda *_: constant(UNITY), hidden
        )
        return averaged(self, self.normal(rate), average)

"""Writing a polynomial as a textbook would: factored, in blocks, with the page's abbreviations."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import groupby
from math import prod

from deriv.forms import product, summed
from deriv.kernel.knowledge import Knowledge
from deriv.kernel.scalars import UNITY, Coefficient, Ratio, Rational, factors, monomials
from deriv.kernel.words import Part, Poly, frozen, plus, power_term, scaled, total
from deriv.search.blocks import partitions
from deriv.search.commuting import as_coefficient
from deriv.search.linear import opened, spellings
from deriv.tasks.brevity import folded, length
from deriv.terms.build import block, call, identity, number, symbols, transpose, zero
from deriv.terms.sizes import ONE, SCALAR, Dim, Shape
from deriv.terms.tree import Term, make

MOST_FACTORINGS = 80  # polynomials for which factors are tried; the rest are written as plain sums


def common_factor(coefficients: Sequence[Coefficient]) -> Coefficient:
    """What leaves integer polynomials with no common divisor, not all of them negative."""
    content = reduce(lambda a, b: a.gcd(b), (factors(c)[0] for c in coefficients), Rational(0))
    powers = [{str(f): power for f, power in factors(c)[1]} for c in coefficients]
    for text, f in {str(f): f for c in coefficients for f, _ in factors(c)[1]}.items():
        content = content * f ** min(own.get(text, 0) for own in powers)
    return -content if all(factors(c)[0] < 0 for c in coefficients) else content


class Writer:
    def __init__(self, k: Knowledge, names: Sequence[tuple[Term, Poly]] = ()) -> None:
        self.k = k
        self.names = [
            *names,
            *((transpose(name), k.transposed(p)) for name, p in names if name.shape != SCALAR),
        ]
        self._written: dict[Hashable, Term] = {}
        self._factorings = 0

    def afresh(self, p: Poly, shape: Shape) -> Term:
        """With the whole allowance of factorings."""
        self._factorings = 0
        return self.write(p, shape)

    def write(self, p: Poly, shape: Shape) -> Term:
        if not p:
            return number(0) if shape == SCALAR else zero(shape)
        key = (shape, frozen(p))
        if key not in self._written:
            self._written[key] = min(map(folded, self._options(p, shape)), key=length)
        return self._written[key]

    def _options(self, p: Poly, shape: Shape) -> Iterator[Term]:
        for name, value in self.names:
            if (
                name.shape == shape
                and (c := _ratio_of(p, value))
                and (shape != SCALAR or not isinstance(c, Ratio))
            ):
                yield product(self.scalar(c), name)
        if list(p) == [""]:
            yield product(self.scalar(p[""]), identity(shape[0]))
            return
        common = common_factor(list(p.values()))
        in_blocks = self._blocks(p, shape)
        yield in_blocks or summed([product(self.scalar(c), self._word(word, shape)) for word, c in p.items()])
        if len(p) > 1 and (isinstance(common, Ratio) or common != 1):
            yield product(self.scalar(common), self.write(scaled(p, common**-1), shape))
            if opposite := self._blocks(scaled(p, -(common**-1)), shape):
                yield product(self.scalar(-common), opposite)
        self._factorings += 1
        if len(p) > 1 and not in_blocks and self._factorings < MOST_FACTORINGS:
            yield from self._sandwiches(p, shape)
            yield from self._factored(p, shape)

    def _sandwiches(self, p: Poly, shape: Shape) -> Iterator[Term]:
        """p = M Q M^T + rest, where M is a sum."""
        k = self.k
        palindromes = sorted((word for word in p if word and word == k.flip(word)), key=len)
        for word, cut in ((w, n) for w in palindromes[:3] for n in range(len(w) // 2 + 1)):
            middle, ending, c = word[cut : len(word) - cut], word[cut:], p[word]
            side = {w[: len(w) - len(ending)]: d * c**-1 for w, d in p.items() if w.endswith(ending)}
            whole = {a + middle + k.flip(b): c * x * y for a, x in side.items() for b, y in side.items()}
            rest = plus(p, scaled(whole, -UNITY))
            if len(side) > 1 and len(rest) == len(p) - len(side) ** 2:
                inner = k.meaning[ending[0]].shape[0]
                if shape[0] == ONE:
                    right = self.write(k.transposed(side), (inner, ONE))
                    left = transpose(right)
                else:
                    left = self.write(side, (shape[0], inner))
                    right = transpose(left)
                form = folded(product(self.scalar(c), left, self._word(middle, (inner, inner)), right))
                yield summed([form, *([self.write(rest, shape)] if rest else [])])

    def _word(self, word: str, shape: Shape) -> Term:
        for name, value in sorted(self.names, key=lambda pair: -max(map(len, pair[1]), default=0)):
            for part, c in value.items() if len(value) == 1 else ():
                if (
                    len(part) > (self.k.meaning.get(part, name).op == "sym")
                    and part in word
                    and not isinstance(c, Ratio)
                    and c == 1
                ):
                    before, _, after = word.partition(part)
                    return product(
                        *(self._word(w, shape) for w in [before] if w),
                        name,
                        *(self._word(w, shape) for w in [after] if w),
                    )
        runs = ((self._atom(self.k.meaning[letter]), len(list(run))) for letter, run in groupby(word))
        return product(*(power_term(atom, count) for atom, count in runs)) if word else identity(shape[0])

    def _atom(self, term: Term) -> Term:
        if term.op == "transpose":
            return transpose(self._atom(term.args[0]))
        if term.op not in ("inverse", "pinv", "det", "log", "exp", "sqrt", "sum", "expect"):
            return term
        argument = term.args[0]
        shorter = min(argument, self.write(self.k.normal(argument), argument.shape), key=length)
        return make(term.op, (shorter, *term.args[1:]), term.data)

    def _factored(self, p: Poly, shape: Shape) -> Iterator[Term]:
        """p = Q R + rest, or its mirror image. R is a common ending or follows a common beginning."""
        k = self.k
        for mirrored in (False, True):
            q = k.transposed(p) if mirrored else p
            divisors: dict[Hashable, Poly] = {}
            for word in q:
                for cut in range(1, len(word) + 1):
                    followers = {w[cut:]: c for w, c in q.items() if w.startswith(word[:cut])}
                    for divisor in (followers, {word[-cut:]: UNITY}):
                        divisor = scaled(divisor, common_factor(list(divisor.values())) ** -1)
                        divisors.setdefault(frozen(divisor), divisor)
            splits = [(divisor, *_divide(q, divisor)) for divisor in divisors.values() if any(divisor)]
            splits = [split for split in splits if len(split[1]) > 1]
            splits.sort(key=lambda split: -(len(split[1]) - 1) * sum(map(len, split[0])))
            for divisor, quotient, rest in splits[:2]:
                inner = k.meaning[next(word for word in divisor if word)[0]].shape[0]
                if inner == ONE and shape == SCALAR:
                    continue
                if mirrored:
                    divisor, quotient, rest = map(k.transposed, (divisor, quotient, rest))
                left, right = (divisor, quotient) if mirrored else (quotient, divisor)
                factored = product(self.write(left, (shape[0], inner)), self.write(right, (inner, shape[1])))
                parts = [factored, *([self.write(rest, shape)] if rest else [])]
                yield summed(parts[::-1] if next(iter(p)) in rest else parts)

    def _blocks(self, p: Poly, shape: Shape) -> Term | None:
        k = self.k
        used = (any(word[:1] in k.parts for word in p), any(k.flip(word[-1:]) in k.parts for word in p))
        cuts = [
            next((sizes for sizes in partitions(k) if needed and sum(sizes, Dim()) == whole), (whole,))
            for whole, needed in zip(shape, used, strict=True)
        ]
        if len(cuts[0]) == len(cuts[1]) == 1:
            return None
        down, across = (
            [(k.part(Part(whole, sum(sizes[:n], Dim()), size)), size) for n, size in enumerate(sizes)]
            for whole, sizes in zip(shape, cuts, strict=True)
        )
        return block(
            [
                [self.write(k.times(k.transposed(a), p, b), (rows, columns)) for b, columns in across]
                for a, rows in down
            ]
        )

    def scalar(self, c: Coefficient) -> Term:
        if not isinstance(c, Ratio):
            magnitude = number(Fraction(abs(int(c.p)), int(c.q)))
            return call("neg", magnitude) if c < 0 else magnitude
        content, powers = factors(c)
        above, below = [number(abs(int(content.p)))], [number(int(content.q))]
        spelt = [
            sorted(((self._polynomial(f * sign), sign) for sign in (1, -1)), key=_by_sign) for f, _ in powers
        ]
        negative = (
            prod(
                (options[0][1] ** abs(n) for options, (_, n) in zip(spelt, powers, strict=True)),
                start=content,
            )
            < 0
        )
        for ((base, _), (opposite, _)), (_, power) in zip(spelt, powers, strict=True):
            if negative and power % 2 and opposite.op != "neg":  # b - a reads better than -(a - b)
                base, negative = opposite, False
            (above if power > 0 else below).append(power_term(base, abs(power)))
        top, bottom = (
            product(
                *sorted(
                    side, key=lambda t: (t.op == "add", bool(symbols(t)) and t.op not in ("sym", "power"))
                )
            )
            for side in (above, below)
        )
        quotient = top if bottom is number(1) else call("div", top, bottom)
        options = [product(quotient, self.scalar(-UNITY if negative else UNITY))]
        if bottom is not number(1) and len(c.bottom) > 1:
            for sign in (1, -1):
                lower = as_coefficient(c.bottom * sign * content.q)
                if (upper := self.scalar(c * lower)).op != "neg":
                    options.append(call("div", upper, self._polynomial(lower)))
        if bottom is number(1) and len(c.top) > 1:
            options.append(self._polynomial(c))
        return min([*options, *self._names_for(c)], key=length)

    def _names_for(self, c: Coefficient) -> list[Term]:
        return [name for name, value in self.names if name.shape == SCALAR and value and not value[""] + -c]

    def _polynomial(self, c: Ratio) -> Term:
        k = self.k
        terms = sorted(monomials(c.top), key=lambda term: bool(term[1]))
        if all(k.scalars[v].op == "size" for _, powers in terms for v, _ in powers):  # N + 1, but 1 + r
            terms = monomials(c.top)
        options = [summed([self._monomial(rational, powers) for rational, powers in terms])]
        cycles, rest = opened(k, c)
        if len(cycles) > 1:
            options += [
                summed([*self._traces(cycles, halves), *([self.scalar(rest)] if rest else [])])
                for halves in (False, True)
            ]
        return min([*options, *self._names_for(c)], key=length)

    def _monomial(self, rational: Coefficient, powers: list[tuple[int, int]]) -> Term:
        k = self.k
        parts = []
        for v, power in sorted(
            powers, key=lambda pair: (bool(k.scalars[pair[0]].args), k.scalars[pair[0]].op != "size")
        ):
            base = (
                next(self._traces({k.cycles[v]: UNITY}, False)) if v in k.cycles else self._atom(k.scalars[v])
            )
            parts.append(power_term(base, power))
        return product(self.scalar(rational), *parts)

    def _traces(self, cycles: Poly, halves: bool) -> Iterator[Term]:
        """One trace, or one product of a row and a column, for all the words of each order."""
        k = self.k
        orders = [k.meaning[word[0]].shape[0] for word in cycles if len(word) == 1]
        groups: dict[Dim, list[tuple[str, Coefficient]]] = {}
        for cycle, c in cycles.items():

            def awkwardness(word: str) -> tuple[bool, bool, bool, int]:
                first = k.meaning[word[0]]
                transposes = sum(k.meaning[x].op == "transpose" for x in word)
                return word != k.flip(word), first.shape[0] not in orders, first.op == "inverse", transposes

            word = min(spellings(k, cycle), key=awkwardness)
            parts = [(word, c * (UNITY / 2)), (k.flip(word), c * (UNITY / 2))] if halves else [(word, c)]
            groups.setdefault(k.meaning[word[0]].shape[0], []).extend(parts)
        for order, parts in groups.items():
            inside = self.write(total(parts), (order, order))
            sign, inside = (-UNITY, inside.args[0]) if inside.op == "neg" else (UNITY, inside)
            yield product(self.scalar(sign), inside if order == ONE else call("trace", inside))


def _by_sign(option: tuple[Term, int]) -> tuple[float, float]:
    """Of a factor and its negative, prefer the one with fewer minus signs, and 1 - r to r - 1."""
    term = option[0]
    negated = [t.args[0] for t in (term.args if term.op == "add" else (term,)) if t.op == "neg"]
    return len(negated) + 0.5 * any(t.op == "num" for t in negated), length(term)


def _ratio_of(p: Poly, q: Poly) -> Coefficient | None:
    if p.keys() != q.keys():
        return None
    word = next(iter(p))
    c = p[word] * q[word] ** -1
    return None if plus(p, scaled(q, -c)) else c


def _divide(p: Poly, divisor: Poly) -> tuple[Poly, Poly]:
    """Q and the rest in p = Q divisor + rest, taking only multiples whose terms all stand in p."""
    lead = max(divisor, key=len)
    quotient, rest = {}, dict(p)
    for word in p:
        if word in rest and word.endswith(lead):
            start, c = word[: len(word) - len(lead)], rest[word] * divisor[lead] ** -1
            if all(start + w in rest and not rest[start + w] + -c * d for w, d in divisor.items()):
                quotient[start] = c
                for w in divisor:
                    del rest[start + w]
    return quotient, rest

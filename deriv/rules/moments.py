"""Expectations and covariances, brought down to the moments that the hypotheses give."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product as choices

from deriv.rules import blocks, forms
from deriv.rules.context import MOMENTS, Context, Equation
from deriv.rules.definitions import substituted
from deriv.rules.forms import Word, is_zero, key, monomial, node, product, summands, total, transposed
from deriv.rules.phrases import Phrase, Rewrite, because, say
from deriv.rules.products import MULTIPLY_OUT, distributed
from deriv.rules.rule import Rule, rule
from deriv.terms import build
from deriv.terms.sizes import ONE, SCALAR
from deriv.terms.tree import FIRST_GIVEN, Term

Normal = Callable[[Term, Context], Term]

LINEARITY = say("linearity of expectation")
SECOND_MOMENT = say("a second moment is a covariance plus a product of means")
Pieces = list[tuple[Term, Term]]  # a sum of fixed coefficients, each times a random column


def given(moment: Term) -> Word:
    return moment.args[FIRST_GIVEN[moment.op] :]


def is_known(term: Term, conditions: Sequence[Term]) -> bool:
    """Whether the term is fixed once the conditions are."""
    if not term.random or term in conditions:
        return True
    return term.op != "random" and all(
        is_known(arg, conditions) for arg in term.args[FIRST_GIVEN.get(term.op, 0) :]
    )


def mean(term: Term, context: Context) -> Term:
    found = context.moment("expect", term)
    return found.rhs if found else node("expect", term)


def centre_of(term: Term, context: Context) -> Term | None:
    """The x of a term x - E[x], whichever way its mean is written."""
    random = [part for part in summands(term) if part.random]
    if term.op != "add" or len(random) != 1 or random[0].op in ("mul", "neg", "div", "transpose"):
        return None
    offset = key(forms.negated(total((part for part in term.args if not part.random), term.shape)))
    return random[0] if offset in (key(mean(random[0], context)), key(node("expect", random[0]))) else None


def covariance(a: Term, b: Term, conditions: Word = ()) -> Term:
    return node("var", a, *conditions) if key(a) == key(b) else node("cov", a, b, *conditions)


def _split(term: Term, conditions: Word = ()) -> tuple[Pieces, list[Term]]:
    """A column as its random pieces and its fixed terms. Fixed sums are left in their brackets."""
    pieces: Pieces = []
    fixed: list[Term] = []
    for part in summands(term):
        whole = monomial(part)
        random = [(base, count) for base, count in whole.scalars if not is_known(base, conditions)]
        places = [place for place, factor in enumerate(whole.factors) if not is_known(factor, conditions)]
        if not random and not places:
            fixed.append(part)
            continue
        if part.shape == SCALAR and not random and places == [0]:
            whole, places = (
                whole._replace(factors=tuple(map(transposed, whole.factors[::-1]))),
                [len(whole.factors) - 1],
            )
        if not random and places == [len(whole.factors) - 1]:
            core = whole.factors[-1]
            front = whole._replace(factors=whole.factors[:-1], shape=(part.shape[0], core.shape[0])).term()
        elif not places and len(random) == 1 and random[0][1] == 1:
            core = random[0][0]
            front = whole._replace(
                scalars=tuple(pair for pair in whole.scalars if pair[0] is not core)
            ).term()
        else:
            core, front = part, forms.unit((part.shape[0], part.shape[0]))
        if core is not part and (core.op == "add" or forms.is_inner(core)):
            inner, constants = _split(core, conditions)
            pieces += [(product(front, coefficient), column) for coefficient, column in inner]
            fixed += [product(front, constant) for constant in constants]
        else:
            pieces.append((front, core))
    return pieces, fixed


def _grouped(pieces: Pieces) -> Pieces:
    groups: dict[Term, list[Term]] = {}
    for coefficient, column in pieces:
        groups.setdefault(column, []).append(coefficient)
    return [(total(same, same[0].shape), column) for column, same in groups.items()]


def _identity_first(coefficient: Term) -> Term:
    """K H - I as -(I - K H), which is how books write it."""
    if coefficient.op == "add" and key(coefficient.args[-1]) == "-1":
        parts = summands(forms.negated(coefficient))
        return node("neg", build.add(parts[-1], *parts[:-1]))
    return coefficient


def _joined(pieces: Pieces, fixed: Sequence[Term], like: Term) -> Term:
    parts = [product(_identity_first(coefficient), column) for coefficient, column in pieces]
    return total((*parts, *fixed), like.shape)


@rule(*MOMENTS, idea="values")
def stated_moment(term: Term, context: Context) -> Iterator[Rewrite]:
    if found := _stated(term, context):
        yield because(found.rhs, found.reason)


@rule("cov", "expect", idea="cross terms")
def cross_terms(term: Term, context: Context) -> Iterator[Rewrite]:
    """A moment that vanishes gets a line of its own, with the reason."""
    if term.op == "cov":
        found = _stated(term, context)
        if found and is_zero(found.rhs):
            yield because(found.rhs, found.reason)
    elif centre := centre_of(term.args[0], context):
        yield because(forms.zero(term.shape), say("${}$ is the mean of ${}$", mean(centre, context), centre))
    elif (pair := _pair(term)) and (centred := _centred(pair, context)) is not None:
        a, b = (centre_of(column, context) or column for column in pair)
        found = _stated(covariance(a, b), context)
        if found and is_zero(found.rhs):
            yield because(forms.zero(term.shape), found.reason, *centred)


def _stated(term: Term, context: Context) -> Equation | None:
    found = context.moments.get(key(term))
    if (
        not found
        and term.op == "expect"
        and (found := context.moment("expect", transposed(term.args[0]), *given(term)))
    ):
        return Equation(term, transposed(found.rhs), found.reason)
    if found or term.op != "cov" or given(term):
        return found
    a, b = term.args
    if found := context.moment("cov", b, a):
        return Equation(term, transposed(found.rhs), found.reason)
    if are_independent(a, b, context):
        return Equation(term, forms.zero(term.shape), say("${}$ and ${}$ are independent", a, b))
    return None


def are_independent(a: Term, b: Term, context: Context) -> bool:
    first, second = ({part for part in build.symbols(term) if part.random} for term in (a, b))
    return not first & second and context.has("independent", *first, *second)


def _pair(moment: Term) -> tuple[Term, Term] | None:
    """The u and v of E[u v^T], where either may be a scalar."""
    whole = monomial(moment.args[0])
    scalars = [base for base, count in whole.scalars for _ in range(count)]
    if given(moment) or whole.number != 1 or any(count < 0 for _, count in whole.scalars):
        return None
    columns = [factor for factor in whole.factors if factor.shape[1] == ONE]
    rows = [transposed(factor) for factor in whole.factors if factor.shape[0] == ONE]
    found = [*columns, *scalars, *rows]
    outer = len(columns) + len(rows) == len(whole.factors) and not (whole.factors and moment.shape == SCALAR)
    simple = all(part.random and not forms.is_inner(part) for part in found)
    return (found[0], found[1]) if outer and simple and len(found) == 2 else None


def _centred(pair: Sequence[Term], context: Context) -> list[Phrase] | None:
    """Why one of the two has mean zero, which goes without saying for x - E[x]."""
    if any(centre_of(column, context) for column in pair):
        return []
    stated = (context.moment("expect", column) for column in pair)
    return next(([found.reason] for found in stated if found and is_zero(found.rhs)), None)


@rule("expect", idea="values")
def second_moment(term: Term, context: Context) -> Iterator[Rewrite]:
    pair = _pair(term)
    if not pair:
        return
    a, b = (centre_of(column, context) or column for column in pair)
    if "add" in (a.op, b.op) or any(column.op in ("apply", "expect") for column in (a, b)):
        return
    spread, centred = covariance(a, b), _centred(pair, context)
    if centred is None and (_stated(spread, context) or context.speaks_of_covariances):
        means = product(node("expect", a), node("transpose", node("expect", b)))
        yield because(total((spread, means), term.shape), SECOND_MOMENT)
    elif centred is None:
        return
    elif found := _stated(spread, context):
        yield because(found.rhs, found.reason, *centred)
    else:
        yield because(spread, "definition of the covariance", *centred)


@rule("expect")
def as_covariance(term: Term, context: Context) -> Iterator[Rewrite]:
    """For sums that are known to have mean zero. The search may choose this over multiplying out."""
    if (pair := _pair(term)) and (centred := _centred(pair, context)):
        yield because(covariance(*pair), "definition of the covariance", *centred)


def _random_parts(factor: Term, context: Context, conditions: Word) -> Word:
    """The summands of a random factor, where x - E[x] counts as one."""
    if factor.op == "transpose":
        return tuple(map(_transposed_keeping_sums, _random_parts(factor.args[0], context, conditions)))
    if is_known(factor, conditions) or factor.op != "add" or centre_of(factor, context):
        return (factor,)
    rest, parts = list(factor.args), []
    for part in factor.args:
        offset = (
            summands(forms.negated(mean(part, context)))
            if part.op in ("random", "named") and part.random
            else ()
        )
        if offset and all(term in rest for term in offset):
            rest = [term for term in rest if term is not part and term not in offset]
            parts.append(build.add(part, *offset))
    return (*parts, *rest)


def _transposed_keeping_sums(term: Term) -> Term:
    whole = monomial(term)
    factors = tuple(node("transpose", f) if f.op == "add" else transposed(f) for f in whole.factors[::-1])
    return term if term.shape == SCALAR else whole._replace(factors=factors, shape=term.shape[::-1]).term()


def _regrouped(column: Term, context: Context, normal: Normal) -> Term | None:
    """A random sum with one centred term for each source of randomness. None if its mean is not zero."""
    if column.op != "add" or column.shape[1] != ONE or centre_of(column, context):
        return column
    pieces, fixed = _split(column)
    pieces = _grouped(pieces)
    means = [mean(source, context) for _, source in pieces]
    if any(forms.contains(value, "expect") for value in means):
        return column
    offsets = (product(coefficient, value) for (coefficient, _), value in zip(pieces, means, strict=True))
    if not is_zero(normal(total((*offsets, *fixed), column.shape), context)):
        return None
    centred = [(c, forms.minus(source, value)) for (c, source), value in zip(pieces, means, strict=True)]
    return _joined(centred, (), column)


def _hiding_zero_mean(pair: Sequence[Term], context: Context, normal: Normal) -> list[Term]:
    """The abbreviations in the fixed part of an unbiased error, which cancels once they are written out."""
    unbiased = [
        c
        for c in pair
        if _regrouped(c, context, normal) is None and _regrouped(forms.unfolded(c), context, normal)
    ]
    fixed = (part for column in unbiased for part in _split(column)[1])
    return list(dict.fromkeys(name for part in fixed for name in forms.visible(part) if name.op == "named"))


def gather_in_product(normal: Normal) -> Rule:
    """The rule, which needs the simplifier that it is a part of to see that a mean is zero."""
    return Rule(("expect",), partial(_gather_in_product, normal))


def _gather_in_product(normal: Normal, term: Term, context: Context) -> Iterator[Rewrite]:
    """Before a product of random sums is multiplied out, each is cut down to one term for each source."""
    pair = _pair(term)
    values = {column: _regrouped(column, context, normal) for column in pair or ()}
    if pair and None in values.values() and (names := _hiding_zero_mean(pair, context, normal)):
        yield substituted(term, names)
    elif pair and None in values.values():
        means = product(node("expect", pair[0]), node("transpose", node("expect", pair[1])))
        yield because(total((covariance(*pair), means), term.shape), SECOND_MOMENT)
    elif changed := {old: new for old, new in values.items() if new and key(new) != key(old)}:
        yield because(forms.replaced(term, changed), "group the random terms")


@rule("expect", idea="linearity")
def expand_inside(term: Term, context: Context) -> Iterator[Rewrite]:
    inside = term.args[0]
    if inside.op != "add":
        result = distributed(inside, lambda factor: _random_parts(factor, context, given(term)), most=16)
        if result.op == "add" and not centre_of(result, context):
            yield because(node("expect", result, *given(term)), MULTIPLY_OUT)


def _opened(whole: forms.Monomial, conditions: Word) -> forms.Monomial:
    """Random inner products such as (a^T x)^2 joined to the factors, as a^T x x^T a, so fixed ends show."""
    kept, factors = [], whole.factors
    inner = [
        (base, n)
        for base, n in whole.scalars
        if forms.is_inner(base) and n > 0 and not is_known(base, conditions)
    ]
    if whole.shape == SCALAR and factors and (inner or not is_known(whole.coefficient(), conditions)):
        inner, factors = [(whole.bare(), 1), *inner], ()
    for base, count in inner:
        ends = [not is_known(factor, conditions) for factor in base.args]
        if sum(ends) > 1 or not (ends[0] or ends[-1]):
            return whole
        mirror = tuple(map(transposed, base.args[::-1]))
        row, column = (base.args, mirror) if ends[0] else (mirror, base.args)
        kept += [(row, column)] * count
    for row, column in kept:
        if whole.shape[1] == ONE and factors and factors[-1].shape[1] == ONE:
            factors = (*factors, *row)
        elif whole.shape[0] == ONE:
            factors = (*column, *factors)
        else:
            return whole
    opened = {base for base, _ in inner}
    return whole._replace(
        scalars=tuple(pair for pair in whole.scalars if pair[0] not in opened), factors=factors
    )


def _expected(term: Term, conditions: Word) -> Term:
    """The expectation of a monomial, with what is fixed outside."""
    if is_known(term, conditions):
        return term
    whole = _opened(monomial(term), conditions)
    random = tuple(pair for pair in whole.scalars if not is_known(pair[0], conditions))
    outside = whole._replace(scalars=tuple(pair for pair in whole.scalars if pair not in random))
    places = [place for place, factor in enumerate(whole.factors) if not is_known(factor, conditions)]
    start, end = (places[0], places[-1] + 1) if places else (0, 0)
    scalar = forms.Monomial(forms.ONE.data, random, (), SCALAR).term()
    core = product(scalar, *whole.factors[start:end])
    if core.op == "transpose":
        return forms.spliced(
            outside, start, end, node("transpose", node("expect", core.args[0], *conditions))
        )
    return forms.spliced(outside, start, end, node("expect", core, *conditions))


@rule("expect", idea="linearity")
def linearity(term: Term, context: Context) -> Iterator[Rewrite]:
    inside, conditions = term.args[0], given(term)
    if is_known(inside, conditions):
        yield because(inside, "what is given is known" if inside.random else "a constant is its own mean")
    elif inside.op in ("trace", "transpose"):
        yield because(node(inside.op, node("expect", inside.args[0], *conditions)), LINEARITY)
    elif inside.op == "sum":
        yield because(forms.rebuilt(inside, [node("expect", inside.args[0], *conditions)]), LINEARITY)
    elif inside.op == "block":
        yield because(
            forms.rebuilt(inside, (_expected(cell, conditions) for cell in inside.args)), "entry by entry"
        )
    else:
        parts = _random_parts(inside, context, conditions) if inside.op == "add" else (inside,)
        result = total((_expected(part, conditions) for part in parts), term.shape)
        factors = (
            f for part in parts for f in monomial(part).factors if f.random and is_known(f, conditions)
        )
        if key(result) != key(term):
            yield because(result, say("take out what is known") if any(factors) else LINEARITY)


@rule("expect")
def trace_trick(term: Term, context: Context) -> Iterator[Rewrite]:
    inside = term.args[0]
    if forms.is_inner(inside) and sum(factor.random for factor in inside.args) == 2:
        first, *middle, last = inside.args
        if first.random and last.random:
            inner = node("expect", node("trace", product(*middle, last, first)), *given(term))
            via = because(inner, "a scalar is its own trace", "the trace is cyclic")
            outer = node("expect", product(last, first), *given(term))
            yield because(node("trace", product(*middle, outer)), LINEARITY, via=via)


@rule("var", "cov")
def gather_in_covariance(term: Term, context: Context) -> Iterator[Rewrite]:
    conditions = given(term)
    columns = term.args[: FIRST_GIVEN[term.op]]
    parts = [_split(column, conditions) for column in columns]
    if not all(pieces for pieces, _ in parts):
        yield because(forms.zero(term.shape), "a constant does not vary")
        return
    results = [
        _joined(_grouped(pieces), (), column) for (pieces, _), column in zip(parts, columns, strict=True)
    ]
    constants = any(fixed for _, fixed in parts)
    counts = [sum(part.random for part in summands(column)) for column in columns]
    regrouped = any(
        len(p) != count or len(_grouped(p)) != count for (p, _), count in zip(parts, counts, strict=True)
    )
    reasons = ["constants drop out of a covariance"] * constants + ["group the random terms"] * regrouped
    if reasons:
        yield because(node(term.op, *results, *conditions), *reasons)


@rule("var", "cov")
def bilinearity(term: Term, context: Context) -> Iterator[Rewrite]:
    a, b, conditions = term.args[0], term.args[term.op == "cov"], given(term)
    if "block" in (a.op, b.op) and all(len(blocks.grid(column)[0]) == 1 for column in (a, b)):
        cells = [[covariance(x, y, conditions) for (y,) in blocks.grid(b)] for (x,) in blocks.grid(a)]
        yield because(blocks.assembled(cells), "covariance block by block")
        return
    pairs = choices(_split(a, conditions)[0], _split(b, conditions)[0])
    parts = [
        product(c, covariance(x, y, conditions), _transposed_keeping_sums(d)) for (c, x), (d, y) in pairs
    ]
    result = total(parts, term.shape)
    if key(result) != key(term):
        yield because(result, "the covariance is bilinear")


@rule("var", "cov")
def covariance_by_definition(term: Term, context: Context) -> Iterator[Rewrite]:
    a, b, conditions = term.args[0], term.args[term.op == "cov"], given(term)
    if conditions or any(column.op not in ("random", "named", "sum") for column in (a, b)):
        second = node("expect", product(a, node("transpose", b)), *conditions)
        means = product(node("expect", a, *conditions), node("transpose", node("expect", b, *conditions)))
        yield because(forms.minus(second, means), "a covariance is a second moment less a product of means")
    elif key(a) > key(b):
        yield because(node("transpose", node("cov", b, a, *conditions)), "swapping transposes a covariance")

"""Random sums taken apart, and the moments that the hypotheses give."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from deriv import forms
from deriv.forms import Word, is_zero, key, monomial, node, product, summands, total, transposed
from deriv.rules.context import MOMENTS, Context
from deriv.rules.phrases import Equation, Phrase, Rewrite, because, say
from deriv.rules.rule import rule
from deriv.terms import build
from deriv.terms.sizes import ONE, SCALAR
from deriv.terms.tree import FIRST_GIVEN, Term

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


def split(term: Term, conditions: Word = ()) -> tuple[Pieces, list[Term]]:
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
            inner, constants = split(core, conditions)
            pieces += [(product(front, coefficient), column) for coefficient, column in inner]
            fixed += [product(front, constant) for constant in constants]
        else:
            pieces.append((front, core))
    return pieces, fixed


def grouped(pieces: Pieces) -> Pieces:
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


def joined(pieces: Pieces, fixed: Sequence[Term], like: Term) -> Term:
    parts = [product(_identity_first(coefficient), column) for coefficient, column in pieces]
    return total((*parts, *fixed), like.shape)


@rule(*MOMENTS, idea="values")
def stated_moment(term: Term, context: Context) -> Iterator[Rewrite]:
    if found := stated(term, context):
        yield because(found.rhs, found.reason)


@rule("cov", "expect", idea="cross terms")
def cross_terms(term: Term, context: Context) -> Iterator[Rewrite]:
    """A moment that vanishes gets a line of its own, with the reason."""
    if term.op == "cov":
        found = stated(term, context)
        if found and is_zero(found.rhs):
            yield because(found.rhs, found.reason)
    elif centre := centre_of(term.args[0], context):
        yield because(forms.zero(term.shape), say("${}$ is the mean of ${}$", mean(centre, context), centre))
    elif (pair := outer_pair(term)) and (centred := why_centred(pair, context)) is not None:
        a, b = (centre_of(column, context) or column for column in pair)
        found = stated(covariance(a, b), context)
        if found and is_zero(found.rhs):
            yield because(forms.zero(term.shape), found.reason, *centred)


def stated(term: Term, context: Context) -> Equation | None:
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


def outer_pair(moment: Term) -> tuple[Term, Term] | None:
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


def why_centred(pair: Sequence[Term], context: Context) -> list[Phrase] | None:
    """Why one of the two has mean zero, which goes without saying for x - E[x]."""
    if any(centre_of(column, context) for column in pair):
        return []
    means = (context.moment("expect", column) for column in pair)
    return next(([found.reason] for found in means if found and is_zero(found.rhs)), None)


def transposed_keeping_sums(term: Term) -> Term:
    whole = monomial(term)
    factors = tuple(node("transpose", f) if f.op == "add" else transposed(f) for f in whole.factors[::-1])
    return term if term.shape == SCALAR else whole._replace(factors=factors, shape=term.shape[::-1]).term()

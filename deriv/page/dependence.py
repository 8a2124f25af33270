"""What changes with the variable of a derivative or a limit. The judge holds every other symbol fixed."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from deriv.notation import vocabulary as v
from deriv.notation.names import spelling
from deriv.terms import build
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import Name, ShapeError
from deriv.terms.tree import FIRST_GIVEN, SYMBOLS, Term, make, subterms


class Unsettled(ShapeError):
    """Something changes with a variable in a way that no term expresses."""


def _moving(claim: Claim) -> Iterator[tuple[Term, Term, Term]]:
    """Each derivative or limit, with its variable and each other symbol under it."""
    for part in subterms(claim.lhs, claim.rhs):
        if part.op in ("grad", "limit") and isinstance(part.args[1].data, Name):
            body, variable = part.args[:2]
            yield from ((part, variable, s) for s in build.symbols(body) if s.data != variable.data)


def _carries(name: Name, variable: Name, operator: str) -> bool:
    """Whether the name shows the variable as x(t) and a_k do. Elsewhere a subscript may be a label."""
    is_index = any(Name(index.letter) == variable for index in name.indices)
    return is_index and (operator == "limit" or "(#" in name.stem or variable.stem == "t")


def _ties(claim: Claim, variable: Term) -> list[Fact]:
    """The equations among the hypotheses that name the variable, but for those that state a moment."""
    equations = (fact for fact in claim.facts if fact.kind == "=" and fact.terms[0].op not in FIRST_GIVEN)
    return [fact for fact in equations if variable in subterms(*fact.terms)]


def _substituted(claim: Claim, values: dict[Term, Term]) -> Claim:
    def changed(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple(build.substitute(term, values) for term in terms)

    facts = (Fact(fact.kind, changed(fact.terms)) for fact in claim.facts)
    lhs, rhs = changed((claim.lhs, claim.rhs))
    return Claim(lhs, claim.relation, rhs, tuple(facts))


def with_dependence(claim: Claim, is_said: Callable[[Name, Name], bool] = lambda *_: False) -> Claim:
    """The claim with each symbol that changes with a variable written as a function of it.

    `is_said` tells whether the page says so of a symbol and a variable. Raises Unsettled.
    """
    for _, variable, symbol in list(_moving(claim)):
        for tie in _ties(claim, variable):
            if tie.terms[0] is symbol and symbol not in subterms(tie.terms[1]):
                rest = claim._replace(facts=tuple(fact for fact in claim.facts if fact != tie))
                claim = _substituted(rest, {symbol: build.named(symbol.data, tie.terms[1])})
    moving = list(_moving(claim))
    is_zero = any(side.op == "zero" or side is build.number(0) for side in (claim.lhs, claim.rhs))
    arguments: dict[Term, dict[Term, None]] = {}
    for part, variable, symbol in moving:
        # Nobody writes dK/dt for a constant K, but to say that it is 0.
        is_alone = part.op == "grad" and part.args[0] is symbol and not (is_zero and part in claim[:3])
        is_sibling = symbol.data.stem == variable.data.stem
        if (
            (is_alone and not is_sibling)
            or _carries(symbol.data, variable.data, part.op)
            or is_said(symbol.data, variable.data)
        ):
            if part.op == "limit" or symbol.op != "sym" or any(symbol is other for _, other, _ in moving):
                raise Unsettled(f"`{symbol.data}` changes with `{variable.data}`, and it is not said how")
            arguments.setdefault(symbol, {})[variable] = None
    functions = {s: make("apply", variables, s.data, s.shape) for s, variables in arguments.items()}
    return _substituted(claim, functions) if functions else claim


def held_fixed(claim: Claim) -> list[str]:
    r"""The conditions that name what the claim holds fixed though the page may not.

    That is \mu_\theta under a derivative by \theta, and the y of a hypothesis x + y = 1 under one by x.
    """
    found = []
    for part, variable, symbol in _moving(claim):
        name, letter = symbol.data, spelling(variable.data).letter
        is_labelled = letter in v.GREEK and letter in spelling(name).scripts
        is_centre = (
            is_labelled and symbol.shape == variable.shape and build.sub(variable, symbol) in subterms(part)
        )
        # An equation in more symbols, such as A x = b, says where the derivative is taken.
        under = set(build.symbols(part.args[0])) - {variable}
        is_tied = any(under.intersection(subterms(*tie.terms)) == {symbol} for tie in _ties(claim, variable))
        if (is_labelled and not is_centre) or (is_tied and symbol.op in SYMBOLS):
            found.append(f"{name} is held fixed as {variable.data} changes")
    return list(dict.fromkeys(found))

"""What changes with the variable of a derivative or a limit. The judge holds every other symbol fixed."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from deriv.notation import vocabulary as v
from deriv.notation.names import spelling
from deriv.page.evidence.declarations import Unsettled
from deriv.terms import build
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import Name
from deriv.terms.tree import FIRST_GIVEN, Term, make, subterms

_POLYNOMIAL = ("add", "neg", "mul", "transpose", "trace", "named")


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


def _is_polynomial(claim: Claim, limit: Term, symbol: Term) -> bool:
    """Whether the limit is one side of the claim, and holds the symbol only in sums and products."""
    holders = (part for part in subterms(limit.args[0]) if part.args and symbol in subterms(part))
    is_plain = all(
        p.op in _POLYNOMIAL or (p.op == "div" and symbol not in subterms(p.args[1])) for p in holders
    )
    return is_plain and limit is claim.lhs and symbol not in subterms(*claim.terms()[1:])


def with_dependence(claim: Claim, is_said: Callable[[Name, Name], bool]) -> Claim:
    """The claim with each symbol that changes with a variable written as a function of it.

    `is_said` tells whether the page says so of a symbol and a variable. Raises Unsettled.
    """
    if not (moving := list(_moving(claim))):
        return claim
    for _, variable, symbol in moving:
        for tie in _ties(claim, variable):
            if tie.terms[0] is symbol and symbol not in subterms(tie.terms[1]):
                rest = claim._replace(facts=tuple(fact for fact in claim.facts if fact != tie))
                claim = _substituted(rest, {symbol: build.named(symbol.data, tie.terms[1])})
    moving = list(_moving(claim))
    is_zero = any(side.op == "zero" or side is build.number(0) for side in (claim.lhs, claim.rhs))
    bounded: dict[Term, Term] = {}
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
            if part.op == "limit" and symbol.op == "sym" and _is_polynomial(claim, part, symbol):
                # What tends to 0 beside every constant does so beside every bounded sequence.
                bounded[symbol] = build.symbol(str(symbol.data), symbol.shape)
                continue
            if part.op == "limit" or symbol.op != "sym" or any(symbol is other for _, other, _ in moving):
                raise Unsettled(f"`{symbol.data}` changes with `{variable.data}`, and it is not said how")
            arguments.setdefault(symbol, {})[variable] = None
    functions = {s: make("apply", variables, s.data, s.shape) for s, variables in arguments.items()}
    return _substituted(claim, functions | bounded) if functions or bounded else claim


def held_fixed(claim: Claim) -> list[str]:
    r"""The conditions that name what the claim holds fixed though the page may not.

    That is \mu_\theta under a derivative by \theta and a sequence under a limit.
    """
    found = []
    for part, variable, symbol in _moving(claim):
        name, letter = symbol.data, spelling(variable.data).letter
        if (
            part.op == "limit"
            and not name.indices
            and letter in re.findall(r"\\?[A-Za-z]+", spelling(name).scripts)
        ):
            found.append(f"{name} stays bounded")
        is_labelled = letter in v.GREEK and letter in spelling(name).scripts
        is_centre = (
            is_labelled and symbol.shape == variable.shape and build.sub(variable, symbol) in subterms(part)
        )
        if is_labelled and not is_centre:
            found.append(f"{name} is held fixed as {variable.data} changes")
    return list(dict.fromkeys(found))

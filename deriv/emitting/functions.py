"""Closed formulas as the function that `numeric` is asked for."""

from __future__ import annotations

from dataclasses import dataclass

from deriv.bridge import Bridge
from deriv.emitting.closing import Closed, bound_letters, free_indices
from deriv.emitting.symbols import families, renamed_apart
from deriv.judge.decide import certify
from deriv.judge.properties import holds
from deriv.numeric.problem import Expr, Function
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import subterms


@dataclass(frozen=True)
class _Judge:
    """The engine, as `numeric` sees it."""

    bridge: Bridge
    facts: tuple[Fact, ...]

    def holds(self, kind: str, expr: Expr) -> bool:
        return holds(Fact(kind, (self.bridge.from_sympy(expr),)), self.facts)

    def equal(self, lhs: Expr, rhs: Expr) -> bool:
        claim = Claim(self.bridge.from_sympy(lhs), "=", self.bridge.from_sympy(rhs), self.facts)
        return certify(claim) is not None


def plain_function(name: str, closed: Closed) -> Function:
    arguments, results, facts = closed
    results, letters = renamed_apart(results, arguments), bound_letters(results)
    defined = [term for term in subterms(*results) if term.op == "named" and not free_indices(term, letters)]
    bridge = Bridge(defined)
    return Function(
        name,
        tuple(map(bridge.to_sympy, arguments)),
        {bridge.to_sympy(term): bridge.to_sympy(term.args[0]) for term in defined},
        tuple(map(bridge.to_sympy, results)),
        tuple((kind, Bridge().to_sympy(terms[0])) for kind, terms in facts),
        families(arguments, letters, bridge),
        engine=_Judge(bridge, facts),
    )

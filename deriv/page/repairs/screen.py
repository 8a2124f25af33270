"""A cheap reason to pass over an edit. It saves the judge's time and never gives a verdict."""

from __future__ import annotations

from deriv.exact.matrices import Undefined, Untestable, may_vanish, plus
from deriv.exact.trials import Tester
from deriv.judge.decimals import printed
from deriv.notation.syntax import MOMENTS, Node, integer, operands
from deriv.page.readings.screens import needs_distribution
from deriv.page.repairs.edits import Edit
from deriv.terms import build
from deriv.terms.claims import Claim
from deriv.terms.tree import ShapeError, Term, make, subterms

_SAME_OPERATOR = frozenset(
    [
        *MOMENTS,
        *[
            "add",
            "neg",
            "mul",
            "div",
            "power",
            "transpose",
            "inverse",
            "named",
            "block",
            "trace",
            "det",
            "sqrt",
            "log",
            "exp",
            "norm",
        ],
    ]
)


class EditScreen:
    """Evaluates edited right sides on one instance that broke the step, reusing what the edit left alone."""

    def __init__(self, lhs: Node, rhs: Node, claim: Claim | None) -> None:
        self.rhs, self.claim = rhs, claim
        terms = claim.terms() if claim is not None else []
        self.is_quadratic = any(part.random for part in subterms(*terms)) and not needs_distribution(terms)
        self.terms: dict[int, Term] = {}
        is_exact = claim is not None and claim.relation == "=" and not printed(claim)
        self.trial = Tester(claim).run(2, 12) if claim is not None and is_exact else None
        if claim is not None and self.trial is not None:
            self._pair(lhs, claim.lhs)
            self._pair(rhs, claim.rhs)

    def _pair(self, node: Node, term: Term) -> None:
        self.terms[id(node)] = term
        if node.kind == term.op and node.kind in _SAME_OPERATOR and len(operands(node)) == len(term.args):
            for arg, part in zip(operands(node), term.args, strict=True):
                self._pair(arg, part)

    def _term(self, node: Node, edit: Edit, touched: set[int]) -> Term:
        new = next((new for old, new in edit.changes if old is node), None) if id(node) in touched else None
        if new is not None:
            return self._term(new, edit, set())
        if id(node) in self.terms and id(node) not in touched:
            return self.terms[id(node)]
        if (value := integer(node)) is not None and value > 0:
            return build.number(value)
        if node.kind not in _SAME_OPERATOR or node.kind == "named":
            raise KeyError(node)
        return make(
            node.kind,
            [self._term(arg, edit, touched) for arg in operands(node)],
            node.data if node.kind == "block" else None,
        )

    def _touched(self, node: Node, changed: set[int], found: set[int]) -> bool:
        if id(node) in changed or [arg for arg in node.args if self._touched(arg, changed, found)]:
            found.add(id(node))
        return id(node) in found

    def rules_out(self, edit: Edit) -> bool | None:
        """None where it cannot tell."""
        if self.trial is None or self.claim is None:
            return None
        touched: set[int] = set()
        self._touched(self.rhs, {id(old) for old, _ in edit.changes}, touched)
        instance, outcome = self.trial.instance, self.trial.broken_at or 0
        try:
            term = self._term(self.rhs, edit, touched)
            if term.shape != self.claim.lhs.shape or (self.is_quadratic and needs_distribution([term])):
                return True
            return not may_vanish(
                plus(instance.value(self.claim.lhs, outcome), -instance.value(term, outcome))
            )
        except ShapeError:
            return True
        except (KeyError, Undefined, Untestable):
            return None

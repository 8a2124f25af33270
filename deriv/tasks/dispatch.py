"""The one way into the tasks, which refuses those that make no sense."""

from __future__ import annotations

from collections.abc import Sequence

from deriv.printing.latex import latex
from deriv.tasks.outcome import Outcome
from deriv.terms.claims import Fact
from deriv.terms.sizes import SCALAR, shape_text
from deriv.terms.tree import Term


class IllPosed(Exception):
    """The request itself is at fault, whatever the hypotheses are. The message is for the user."""


def outcome_of(
    kind: str,
    subject: Term | None,
    equations: Sequence[tuple[Term, Term]],
    unknowns: Sequence[Term],
    facts: Sequence[Fact],
    names: Sequence[Term],
) -> Outcome:
    """`solve` has no subject. The result may be shortened with `names`. Raises IllPosed and TaskError."""
    for unknown in unknowns:
        if unknown.op != "sym":
            raise IllPosed(f"`{latex(unknown)}` cannot be an unknown, which is a symbol that is not random")
    # Most pages have no task, and start faster without these modules.
    if subject is None:
        from deriv.tasks.solve import solve

        return solve(equations, unknowns, facts, names)
    if kind == "simplify":
        from deriv.tasks.simplify import simplify

        return simplify(subject, facts, names)
    from deriv.tasks.minimize import minimize

    if subject.shape != SCALAR:
        raise IllPosed(f"a cost is a scalar, not {shape_text(subject.shape)}")
    return minimize(subject, unknowns, equations, facts, names)

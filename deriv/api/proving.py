"""`deriv.prove`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from deriv import identities
from deriv.api.checking import symbolic_page
from deriv.api.written import is_written, page_of
from deriv.errors import DerivationError
from deriv.report.text import diagnostic

if TYPE_CHECKING:
    from deriv.handouts.handout import Handout


class Proof:
    """Step-by-step proofs, every line of which the kernel has accepted. Jupyter shows them typeset."""

    def __init__(self, handout: Handout) -> None:
        if not handout.ok:
            problems = (diagnostic(step) if step else message for step, message in handout.failures)
            raise DerivationError("\n\n".join(problems))
        if not handout.proofs:
            raise DerivationError("nothing to prove: there is no claim and no task")
        self._handout = handout

    def render(self, format: str = "tex", fragment: bool = False) -> str:
        r"""The proofs as "tex", "md" or "html": a whole document, or a fragment to `\input`."""
        return self._handout.render(format, fragment)

    def __repr__(self) -> str:
        return self._handout._repr_markdown_()

    def _repr_html_(self) -> str:
        return self._handout._repr_html_()


def prove(source: Any, assumptions: Any = None, *, detail: str = "normal") -> Proof:
    """Write proofs of the claims and tasks in `source`, or raise DerivationError with the counterexample.

    `source` is what `check` takes, or the name of a library entry. `detail` is "brief", "normal" or "full".
    """
    from deriv.handouts.handout import handout, notes

    if isinstance(source, str) and identities.source(source) != source:
        return Proof(notes([source], detail))
    page = page_of(source, assumptions) if is_written(source) else symbolic_page(source, assumptions)
    return Proof(handout(page, detail))

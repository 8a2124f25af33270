"""`deriv.prove`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from deriv import identities
from deriv.api.checking import symbolic_page
from deriv.api.rules import RuleStep, lemmas_of, new_translator, steps_of
from deriv.api.written import document_of, is_written, page_of
from deriv.errors import DerivationError
from deriv.report.text import diagnostic
from deriv.session.watchdog import limited

if TYPE_CHECKING:
    from deriv.api.symbolic import Translator
    from deriv.handouts.handout import Handout


class Proof:
    """Step-by-step proofs, every line of which the kernel has accepted. Jupyter shows them typeset."""

    def __init__(self, handout: Handout, translator: Translator | None = None) -> None:
        if not handout.ok:
            problems = (diagnostic(step) if step else message for step, message in handout.failures)
            raise DerivationError("\n\n".join(problems))
        if not handout.proofs:
            raise DerivationError("nothing to prove: there is no claim and no task")
        self._handout, self._translator = handout, translator

    @cached_property
    def steps(self) -> tuple[RuleStep, ...]:
        """The links of every chain in order, one rule each."""
        return steps_of(self._handout.chains(), self._translator or new_translator())

    def render(self, format: str = "tex", fragment: bool = False) -> str:
        r"""The proofs as "tex", "md" or "html": a whole document, or a fragment to `\input`."""
        return self._handout.render(format, fragment)

    def __repr__(self) -> str:
        return self._handout._repr_markdown_()

    def _repr_html_(self) -> str:
        return self._handout._repr_html_()


def prove(source: Any, assumptions: Any = None, *, detail: str = "normal", rules: Any = ()) -> Proof:
    """Write proofs of the claims and tasks in `source`, or raise DerivationError with the counterexample.

    `source` is what `check` takes, or the name of a library entry. `detail` is "brief", "normal" or "full".
    The proofs may cite the `rules`, beside those of the library.
    """
    from deriv.handouts.composer import Wishes
    from deriv.handouts.course import notes
    from deriv.handouts.handout import handout
    from deriv.handouts.original import Original

    if isinstance(source, str) and identities.source(source) != source:
        return Proof(notes([source], detail))
    page = page_of(source, assumptions) if is_written(source) else symbolic_page(source, assumptions)
    translator = None if is_written(source) else new_translator()
    if translator:
        translator.claim(source, assumptions)  # so that the steps come back in the caller's own symbols
    original = None if translator else Original(document_of(source))
    return Proof(handout(page, detail, Wishes(lemmas_of(rules), original, guard=limited)), translator)

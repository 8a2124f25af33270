"""The module for a page's `emit` lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from deriv.bridge import Bridge
from deriv.emitting.closing import bound_letters, close, free_indices
from deriv.emitting.models import NoModel, model_of
from deriv.emitting.symbols import (
    families,
    renamed_apart,
    with_arguments_as_meant,
    with_letters_for_large_sizes,
)
from deriv.errors import InputError
from deriv.judge.decide import certify
from deriv.judge.properties import holds
from deriv.numeric.module import Draft, Module, assemble
from deriv.numeric.problem import Expr, Function, Options, Unsupported
from deriv.page.entries import Checked, Emit, Page, Place
from deriv.results import ALARMS, Step
from deriv.terms.claims import Claim, Fact
from deriv.terms.tree import subterms

DEFAULTS = Options()


def emit_page(page: Page, options: Options = DEFAULTS) -> Module:
    """Raises InputError for a line that cannot be turned into code, and CheckFailed if a check fails."""
    entries = [entry for entry in page.entries if isinstance(entry, Emit)]
    if not entries:
        example = r"% deriv: emit update(x, P, H, R, z) -> \hat{x}, P_e"
        raise InputError(f"there is no `emit` line; one looks like `{example}`", page.path)
    return emit_entries(entries, options)


def emit_entries(entries: Sequence[Emit], options: Options = DEFAULTS) -> Module:
    drafts: dict[str, Draft] = {}
    for entry in entries:
        with _blamed_on(entry.place):
            if entry.name in drafts:
                raise Unsupported(f"an earlier `emit` line has the name `{entry.name}`")
            general, sizes = with_letters_for_large_sizes(with_arguments_as_meant(entry))
            drafts[entry.name] = Draft(
                function_of(general), replace(options, sizes={**sizes, **options.sizes})
            )
    try:
        return assemble(list(drafts.values()), options)
    except Unsupported as error:
        raise InputError(str(error), entries[0].place.path) from None


def faults_in_use(page: Page) -> list[Step]:
    """The refuted and ill-formed steps that restate a definition which the emitted code rests on."""
    emitted = (result for entry in page.entries if isinstance(entry, Emit) for result in entry.results)
    used = {side for term in subterms(*emitted) if term.op == "named" for side in (term, term.args[0])}
    return [
        entry.step
        for entry in page.entries
        if isinstance(entry, Checked) and entry.step.verdict in ALARMS
        if entry.claim is not None and not used.isdisjoint((entry.claim.lhs, entry.claim.rhs))
    ]


@contextmanager
def _blamed_on(place: Place) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise InputError(str(error), *place) from None
    except RecursionError:
        raise InputError("the definitions are nested too deeply to be planned", *place) from None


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


def function_of(entry: Emit) -> Function:
    arguments, results, facts = close(entry)
    results, letters = renamed_apart(results, arguments), bound_letters(results)
    defined = [term for term in subterms(*results) if term.op == "named" and not free_indices(term, letters)]
    bridge = Bridge(defined)
    try:
        model, notes = model_of(entry, Bridge(), letters), []
    except NoModel as reason:
        model, notes = None, [f"not simulated: {reason}"]
    return Function(
        entry.name,
        tuple(map(bridge.to_sympy, arguments)),
        {bridge.to_sympy(term): bridge.to_sympy(term.args[0]) for term in defined},
        tuple(map(bridge.to_sympy, results)),
        tuple((kind, Bridge().to_sympy(terms[0])) for kind, terms in facts),
        families(arguments, letters, bridge),
        model,
        _Judge(bridge, facts),
        tuple(notes),
    )

"""The module for a page's `emit` lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from deriv.bridge import Bridge
from deriv.emitting.closing import bound_letters, close
from deriv.emitting.functions import plain_function
from deriv.emitting.models import NoModel, model_of
from deriv.emitting.recursions.program import recursive_function
from deriv.emitting.symbols import (
    with_arguments_as_meant,
    with_letters_for_large_sizes,
)
from deriv.errors import InputError
from deriv.numeric.module import Draft, Module, assemble
from deriv.numeric.problem import Function, Options, Unsupported
from deriv.page.entries import Checked, Emit, Page, Place
from deriv.results import ALARMS, Step
from deriv.terms.tree import subterms

DEFAULTS = Options()


Guard = Callable[[Callable[[], Draft], Callable[[str], Draft]], Draft]


def _unguarded(work: Callable[[], Draft], _given_up: Callable[[str], Draft]) -> Draft:
    return work()


def emit_page(page: Page, options: Options = DEFAULTS, guard: Guard = _unguarded) -> Module:
    """Raises InputError for a line that cannot be turned into code, and CheckFailed if a check fails.

    `guard` runs the planning of a function. If it gives up on that, it calls its second argument.
    """
    return emit_entries(emit_lines(page), options, guard)


def emit_lines(page: Page) -> list[Emit]:
    entries = [entry for entry in page.entries if isinstance(entry, Emit)]
    if not entries:
        example = r"% deriv: emit update(x, P, H, R, z) -> \hat{x}, P_e"
        raise InputError(f"there is no `emit` line; one looks like `{example}`", page.path)
    return entries


def _draft(entry: Emit, options: Options) -> Draft:
    meant = with_arguments_as_meant(entry)
    general, sizes = (meant, {}) if entry.span else with_letters_for_large_sizes(meant)
    return Draft(function_of(general), replace(options, sizes={**sizes, **options.sizes}))


def _too_much(reason: str) -> Draft:
    raise Unsupported(f"the formulas could not be planned, as {reason}")


def emit_entries(entries: Sequence[Emit], options: Options = DEFAULTS, guard: Guard = _unguarded) -> Module:
    drafts: dict[str, Draft] = {}
    for entry in entries:
        with blamed_on(entry.place):
            if entry.name in drafts:
                raise Unsupported(f"an earlier `emit` line has the name `{entry.name}`")
            drafts[entry.name] = guard(partial(_draft, entry, options), _too_much)
            drafts[entry.name].prepare_checks()
    try:
        return assemble(list(drafts.values()), options)
    except Unsupported as error:
        raise InputError(str(error), entries[0].place.path) from None


def faults_in_use(page: Page) -> list[Step]:
    """The refuted and ill-formed steps that restate a definition which the emitted code rests on."""
    emitted = (
        t for entry in page.entries if isinstance(entry, Emit) for t in (*entry.results, *entry.definitions)
    )
    used = {side for term in subterms(*emitted) if term.op == "named" for side in (term, term.args[0])}
    return [
        entry.step
        for entry in page.entries
        if isinstance(entry, Checked) and entry.step.verdict in ALARMS
        if entry.claim is not None and not used.isdisjoint((entry.claim.lhs, entry.claim.rhs))
    ]


@contextmanager
def blamed_on(place: Place) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise InputError(str(error), *place) from None
    except RecursionError:
        raise InputError("the definitions are nested too deeply to be planned", *place) from None


def function_of(entry: Emit) -> Function:
    if entry.span is not None:
        return recursive_function(entry)
    closed = close(entry)
    function = plain_function(entry.name, closed)
    try:
        return replace(function, model=model_of(entry, Bridge(), bound_letters(closed.results)))
    except NoModel as reason:
        return replace(function, notes=(f"not simulated: {reason}",))

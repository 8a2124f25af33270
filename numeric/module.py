"""From functions to a cross-checked module. No text leaves here that has failed a check."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from deriv.numeric import names
from deriv.numeric.checking import crosscheck, harness, simulation
from deriv.numeric.checking.cases import make_cases
from deriv.numeric.checking.simulation import Curve, NotAffine, Trial
from deriv.numeric.checking.testfile import pytest_text
from deriv.numeric.formulas import Formulas
from deriv.numeric.planning.baseline import literal_operations
from deriv.numeric.planning.branches import TYPICAL, choose_branches, taken
from deriv.numeric.problem import CheckFailed, Function, Options, Unsupported
from deriv.numeric.report import Report
from deriv.numeric.writing import source
from deriv.numeric.writing.signature import Signature

_ABOUT = "Written and cross-checked by deriv. To change it, change the formulas."
_ABOUT_LITERAL = "The formulas as written, through sympy.lambdify; cross-checked by deriv."


class Draft:
    """One function, planned and written, with the cases that it will have to pass."""

    def __init__(self, function: Function, options: Options) -> None:
        if not names.usable(function.name):
            raise Unsupported(f"`{function.name}` cannot be the name of a function in the module")
        self.name = function.name
        self.formulas = formulas = Formulas(function, options.numpy_only or options.literal)
        wanted = {names.spell(letter): size for letter, size in options.sizes.items()}
        spelled = {letter: names.spell(formulas.symbols[letter].name) for letter in formulas.letters}
        self.tuned = {letter: wanted[word] for letter, word in spelled.items() if word in wanted}
        signature = Signature(formulas)
        self.literal = source.literal_function(formulas, signature)
        self.branches = (
            [] if options.literal else choose_branches(formulas, self.tuned, not options.numpy_only)
        )
        self.text = (
            self.literal if options.literal else source.planned_function(formulas, signature, self.branches)
        )
        self.cases = make_cases(formulas, self.branches)
        self.trial: Trial | None = None
        self.notes = list(function.notes)
        if function.model is not None:
            try:
                self.trial = simulation.make_trial(formulas, function.model)
                if self.trial is None:
                    self.notes.append("not simulated: no parameters were found for which the model exists")
            except NotAffine:
                self.notes.append("not simulated: the estimate is not linear in the random quantities")

    def report(self, text: str, literal: str) -> Report:
        """Run the checks on this function as it stands in the module `text`."""
        checks, notes = crosscheck.against_values(text, literal, self.name, self.cases)
        if self.trial is not None and all(check.passed for check in checks):
            simulated, remarks = crosscheck.against_simulation(text, self.formulas, self.trial)
            checks, notes = checks + simulated, notes + remarks
        sizes = {letter: self.tuned.get(letter, TYPICAL) for letter in self.formulas.letters}
        as_written = literal_operations(self.formulas, sizes)
        planned = taken(self.branches, sizes).plan.operations(sizes) if self.branches else as_written
        plans = [branch.plan for branch in self.branches]
        methods = [change.name for plan in plans for change in plan.changes]
        methods += [step.method for plan in plans for step in plan.steps if step.method]
        return Report(
            self.name,
            tuple(checks),
            sizes,
            as_written,
            planned,
            tuple(dict.fromkeys(methods)),
            (*notes, *self.notes),
        )


@dataclass(frozen=True)
class Module:
    text: str
    reports: tuple[Report, ...]
    _literal: str
    _drafts: tuple[Draft, ...]

    def functions(self) -> dict[str, Callable[..., Any]]:
        loaded = harness.load(self.text)
        return {report.name: loaded[report.name] for report in self.reports}

    def summary(self) -> str:
        return "\n".join(map(str, self.reports))

    def tests(self, module_path: str | None) -> str:
        """The checks as a pytest file, for the module at this path from that file."""
        cases = {draft.name: draft.cases for draft in self._drafts}
        trials = {draft.name: draft.trial for draft in self._drafts if draft.trial}
        return pytest_text(self.text, module_path, self._literal, cases, trials)

    def error_curve(self, name: str) -> Curve | None:
        """For an estimator, its mean square error against the number of measurements."""
        formulas = next(draft.formulas for draft in self._drafts if draft.name == name)
        model = formulas.function.model
        return None if model is None else simulation.error_curve(formulas, model, self.functions()[name])


def assemble(drafts: Sequence[Draft], options: Options) -> Module:
    """The module of these functions. Raises CheckFailed if any of them fails any check."""
    letters = {names.spell(d.formulas.symbols[letter].name) for d in drafts for letter in d.formulas.letters}
    for letter in options.sizes:
        if names.spell(letter) not in letters:
            known = f"the sizes are {', '.join(sorted(letters))}" if letters else "all sizes are fixed"
            raise Unsupported(f"no function has the size `{letter}`; {known}")
    about = _ABOUT_LITERAL if options.literal else _ABOUT
    text = source.module_text([draft.text for draft in drafts], about, options.numpy_only or options.literal)
    literal = source.module_text([draft.literal for draft in drafts], _ABOUT_LITERAL, numpy_only=True)
    module = Module(text, tuple(draft.report(text, literal) for draft in drafts), literal, tuple(drafts))
    if not all(report.passed for report in module.reports):
        raise CheckFailed(module.summary())
    return module

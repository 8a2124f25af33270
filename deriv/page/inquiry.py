"""The search for a reading under which a step with undeclared symbols holds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from deriv.judge.decide import FULL, QUICK, certify, probe
from deriv.notation.doubts import is_harmless
from deriv.notation.syntax import Node, Unreadable, contains, names, nodes
from deriv.page import hypotheses, manners
from deriv.page.beliefs import CONVENTION, DECLARED, FAULTY, GUESSED, Premise, Value
from deriv.page.candidates import BARE, Candidates, is_special_case
from deriv.page.context import Context, Finding, Link
from deriv.page.dependence import held_fixed
from deriv.page.differences import differences
from deriv.page.readings import Reading, Setting, unfolded
from deriv.page.screens import effort, has_stray_symbol
from deriv.shapes.typed import Misfit
from deriv.terms.claims import Claim
from deriv.terms.sizes import SCALAR, shape_text

_OVERHEAD = 120  # of typing one reading and drawing an instance for it
WORK = 3_000  # for one stage of the search, as `effort` counts it


def _is_convention(value: Value) -> bool:
    return value.origin == CONVENTION


class Inquiry(Candidates):
    def __init__(self, context: Context, link: Link) -> None:
        super().__init__(context, link)
        self.relation = link.relation if link.relation in (">=", ">", "<=", "<") else "="
        self.problem: Misfit | Unreadable | None = None  # of the bare reading
        self._readings: dict[Setting, Reading | None] = {}
        self._outcomes: dict[Setting, bool | None] = {}
        self._work = WORK
        self.is_out_of_budget = False
        self._searches = 1  # for a proof of what cannot be tested

    def reading(self, setting: Setting) -> Reading | None:
        if setting not in self._readings:
            try:
                self._readings[setting] = self.reader.step(
                    self.link.lhs, self.relation, self.link.rhs, setting
                )
            except (Misfit, Unreadable) as problem:
                self._readings[setting] = None
                self.problem = problem if setting == BARE else self.problem
        return self._readings[setting]

    def claims_under(self, setting: Setting) -> Callable[[Node], Claim]:
        """The claim for any right side in place of the step's own. It raises Misfit or Unreadable."""
        return lambda rhs: self.reader.step(self.link.lhs, self.relation, rhs, setting).claim

    @cached_property
    def is_doubtful(self) -> bool:
        """Whether the notation could be read in another way, at a place that matters to the step."""
        left, right = self.link.left.doubts, self.link.right.doubts
        changing = [node for pair in differences(self.link.lhs, self.link.rhs) for node in pair]
        return any(
            not (doubt in left and doubt in right and is_harmless(doubt, changing)) for doubt in left + right
        )

    def test(self, setting: Setting) -> bool | None:
        """Whether the step holds on a few instances. What is hopeless or past the budget counts as false."""
        if setting not in self._outcomes:
            self._outcomes[setting] = self._test(setting)
        return self._outcomes[setting]

    def _test(self, setting: Setting) -> bool | None:
        self._work -= _OVERHEAD // 4
        self.is_out_of_budget |= self._work < 0
        if self._work < 0 or self.is_hopeless(setting) or self.hides_dependence(setting):
            return False
        if (reading := self.reading(setting)) is None:
            return False
        cost = effort(reading.claim)
        if setting != BARE and cost > WORK // 3:
            return False
        self._work -= cost + _OVERHEAD
        outcome = probe(reading.claim)
        self._work -= (
            WORK // 2 if outcome is None and setting != BARE else 0
        )  # many instances were tried in vain
        return outcome

    def is_hopeless(self, setting: Setting) -> bool:
        if (
            self.relation != "="
            or setting.manners - {manners.CONDITIONED}
            or setting.sizes
            or self.link.looseness
            or self.context.scope.terms
        ):
            return False
        stated = [node for p in setting.premises if p.statement.kind == "=" for node in p.statement.nodes]
        stated += [p.statement.nodes[0] for p in setting.premises if p.statement.kind == "orthogonal"]
        try:
            sides = unfolded(self.roots + stated, setting.values) if stated else self.closure(setting)
        except Unreadable:
            return True
        return has_stray_symbol(sides[:2], sides[2:])

    def hides_dependence(self, setting: Setting) -> bool:
        """Whether a loose step would leave out, as constant, a symbol whose value is not."""
        if self.link.looseness is None:
            return False
        varied, values = set(names(*self.link.looseness.variables)), self.widest.values
        dependent = {v.target for v in values if varied.intersection(names(*unfolded([v.target], values)))}
        return any(node in dependent for node in nodes(*self.closure(setting)))

    def allow_more(self) -> None:
        """Each stage of the search has a budget of its own."""
        self._work = WORK

    def upheld(self, briefly: bool = False) -> Finding | None:
        """The verdict under the first reading of the page's own that holds."""
        seen = set()
        self._work = WORK // 4 if briefly else WORK
        for setting in self.settings():
            if self._work < 0:
                break
            if setting not in seen and (finding := self.attempt(setting)) is not None:
                if finding.verdict == "conditional" and manners.CONDITIONED in self.possible_manners():
                    return self.attempt(setting.read(manners.CONDITIONED)) or finding
                return finding
            seen.add(setting)
        return None

    def attempt(self, setting: Setting, guessed: Sequence[str] = ()) -> Finding | None:
        if (outcome := self.test(setting)) is False or (reading := self.reading(setting)) is None:
            return None
        if outcome is None:
            self._searches -= 1
            if (
                self._searches < 0
                or reading.assumed
                or setting.values
                or contains(self.link.rhs, "sum")
                or certify(reading.claim, QUICK) is None
            ):
                return None
        else:
            self.allow_more()
            for is_optional in (is_special_case, _is_convention):
                general = setting._replace(values=tuple(v for v in setting.values if not is_optional(v)))
                if general != setting and self.test(general):
                    setting = general
            is_cheap = effort(reading.claim) * len(setting.premises) < WORK // 10
            optional = [p for p in setting.premises if is_cheap or p.origin == GUESSED]
            kept = tuple(p for p in setting.premises if p not in optional)
            needed = hypotheses.fewest(
                optional, lambda some: bool(self.test(setting._replace(premises=(*kept, *some))))
            )
            lean = setting._replace(premises=(*kept, *needed))
            # A few instances can miss the singular cases that a premise is there to exclude.
            if lean != setting and (finding := self._decided(lean, guessed)) is not None:
                return finding
        return self._decided(setting, guessed)

    def _decided(self, setting: Setting, guessed: Sequence[str]) -> Finding | None:
        reading = self.reading(setting)
        assert reading is not None
        decision = self.context.decide(reading.claim, FULL if setting == BARE else QUICK)
        if decision.verdict == "refuted":
            self._outcomes[setting] = False
        if decision.verdict not in ("proved", "tested") and (
            setting != BARE or decision.verdict != "conditional"
        ):
            return None
        leaned_on: list[Value | Premise] = [*setting.values, *setting.premises]
        doubtful = [*guessed, *(item.text for item in leaned_on if item.origin in (GUESSED, FAULTY))]
        doubtful += [
            v.text
            for v in setting.values
            if is_special_case(v) and (self.is_kept(v.target) or self.has_lapsed(v))
        ]
        doubtful += ["the conditions of the moments make no difference"] * reading.drops_conditions
        doubtful += held_fixed(reading.claim)
        stated = [item.text for item in leaned_on if item.text and item.origin != DECLARED]
        taken = set(setting.manners - {manners.CONDITIONED})
        if (looseness := self.link.looseness) is not None:
            taken.add(looseness.text)
            doubtful += [looseness.text] * looseness.is_guess
        conditions = tuple(dict.fromkeys([*doubtful, *stated, *sorted(taken)]))
        verdict, reason = decision.verdict, decision.reason
        if doubtful:
            verdict, reason = "conditional", f"it holds if {' and '.join(dict.fromkeys(doubtful))}"
        return Finding(
            verdict, reason, reading.claim, decision, conditions, self.notes(reading), used=tuple(leaned_on)
        )

    def notes(self, reading: Reading) -> tuple[str, ...]:
        shapes = [
            f"{term.data} is {'a scalar' if term.shape == SCALAR else shape_text(term.shape)}"
            + " and random" * term.random
            for node, term in reading.symbols.items()
            if node.kind == "sym"
            and self.context.scope.term(node.data) is None
            and term.op in ("sym", "random")
        ]
        return (
            *(["inferred: " + ", ".join(shapes)] if shapes else []),
            *dict.fromkeys(self.link.left.doubts + self.link.right.doubts),
        )

    def bases(self) -> Iterator[tuple[Setting, Reading]]:
        """The readings that a missing hypothesis or a slip is looked for in."""
        for base in dict.fromkeys((self.shallow, self.focused, self.deep, self.widest)):
            merged = base.read(manners.ONE_SPELLING)
            base = merged if self.has_two_spellings and self.reading(merged) is not None else base
            if (reading := self.reading(base)) is not None:
                yield base, reading

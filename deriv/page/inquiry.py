"""The search for a reading under which a step with undeclared symbols holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

from deriv.judge.decide import FULL, QUICK, certify, probe
from deriv.notation.names import plain, spelling
from deriv.notation.syntax import MOMENTS, Node, Unreadable, contains, names, nodes
from deriv.page import hypotheses, manners, readings
from deriv.page.beliefs import DECLARED, DEFINED, FAULTY, GUESSED, Premise, Value
from deriv.page.context import Context, Finding, Link
from deriv.page.conventions import looks_like_covariance, outside_moments
from deriv.page.readings import Pick, Reader, Reading, Setting, is_target, unfolded
from deriv.page.screens import effort, has_stray_symbol, needs_distribution
from deriv.shapes.typed import Misfit
from deriv.terms.sizes import SCALAR, Name, shape_text

_MAX_ALTERNATIVES = 8
_OVERHEAD = 120  # of typing one reading and drawing an instance for it
_WORK = 3_000  # for one stage of the search, as `effort` counts it
_RECENT = 8  # items of the page
_EQUATIONS = 2  # the latest that share most of their symbols with the step
BARE = Setting()


class Inquiry:
    def __init__(self, context: Context, link: Link) -> None:
        self.context, self.link = context, link
        self.reader = Reader(context, link.block, link.chain)
        self.relation = link.relation if link.relation in (">=", ">", "<=", "<") else "="
        self.roots = [link.lhs, link.rhs]
        self.problem: Misfit | Unreadable | None = None  # of the bare reading
        self._readings: dict[Setting, Reading | None] = {}
        self._outcomes: dict[Setting, bool | None] = {}
        self._work = _WORK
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

    def test(self, setting: Setting) -> bool | None:
        """Whether the step holds on a few instances. What is hopeless or past the budget counts as false."""
        if setting not in self._outcomes:
            self._outcomes[setting] = self._test(setting)
        return self._outcomes[setting]

    def _test(self, setting: Setting) -> bool | None:
        self._work -= _OVERHEAD // 4
        self.is_out_of_budget |= self._work < 0
        if self._work < 0 or self.is_hopeless(setting):
            return False
        if (reading := self.reading(setting)) is None:
            return False
        cost = effort(reading.claim)
        if setting != BARE and cost > _WORK // 3:
            return False
        self._work -= cost + _OVERHEAD
        return probe(reading.claim)

    def is_hopeless(self, setting: Setting) -> bool:
        if (
            self.relation != "="
            or setting.manners - {manners.CONDITIONED}
            or setting.sizes
            or self.context.scope.terms
        ):
            return False
        stated = [node for p in setting.premises if p.statement.kind == "=" for node in p.statement.nodes]
        stated += [p.statement.nodes[0] for p in setting.premises if p.statement.kind == "orthogonal"]
        try:
            sides = unfolded(self.roots + stated, setting.values)
        except Unreadable:
            return True
        return has_stray_symbol(sides[:2], sides[2:])

    def allow_more(self) -> None:
        """Each stage of the search has a budget of its own."""
        self._work = _WORK

    def closure(self, setting: Setting) -> list[Node]:
        try:
            return unfolded(self.roots, setting.values)
        except Unreadable:
            return self.roots

    def setting(
        self, pick: Pick, depth: int = readings.MAX_UNFOLDED, equations: Sequence[Premise] = ()
    ) -> Setting:
        """The values that `pick` chooses, with what the page states of the symbols that are left."""
        roots = self.roots + [node for equation in equations for node in equation.statement.nodes]
        premises = self.reader.premises(self.closure(Setting(self.reader.values(roots, pick, depth))))
        stated = {p.statement.nodes[-1] for p in premises if p.statement.nodes[0].kind in MOMENTS}

        def unless_stated(target: Node, options: list[Value]) -> Value | None:
            return pick(target, options) if options or target not in stated else None

        roots += [node for premise in premises for node in premise.statement.nodes[1:]]
        values = self.reader.values(roots, unless_stated, depth)
        premises = self.reader.premises(self.closure(Setting(values)) + roots[2:])
        defined = {value.target for value in values}
        premises = tuple(p for p in premises if defined.isdisjoint(nodes(p.statement.nodes[0])))
        return Setting(values, (*premises, *equations))

    def _page_value(self, target: Node, options: list[Value]) -> Value | None:
        return options[0] if options and is_target(target) else None

    def _any_value(self, target: Node, options: list[Value]) -> Value | None:
        if options:
            return self._page_value(target, options)
        return next(iter(self.reader.later(target) or self._customary(target)), None)

    def _customary(self, target: Node) -> list[Value]:
        return self.reader.customary(target, self.nearby)

    @cached_property
    def nearby(self) -> set[Name]:
        return set(
            names(*self.closure(Setting(self.reader.values(self.roots, self._page_value))), *self.link.chain)
        )

    @cached_property
    def shallow(self) -> Setting:
        return self.setting(self._page_value, 0)

    @cached_property
    def deep(self) -> Setting:
        return self.setting(self._page_value)

    @cached_property
    def widest(self) -> Setting:
        return self.setting(self._any_value)

    @cached_property
    def focused(self) -> Setting:
        """Only the symbols that come or go in this step are unfolded: they are what it substitutes."""
        shared = set(nodes(self.link.lhs)) & set(nodes(self.link.rhs))
        own = set(nodes(*self.roots))
        return self.setting(lambda t, options: self._any_value(t, options) if t in own - shared else None)

    @cached_property
    def equations(self) -> list[Premise]:
        present = set(names(*self.roots, *self.closure(self.deep)))
        has_moments = any(contains(root, *MOMENTS) for root in self.roots)
        chosen = []
        for equation in self.context.beliefs.equations:
            mentioned = set(names(*equation.statement.nodes))
            is_current = equation.origin == DECLARED or equation.position >= self.link.block.position - 120
            is_algebra = not any(
                contains(side, "opaque", "grad", "given", "block") for side in equation.statement.nodes
            )
            is_algebra = is_algebra and not (
                contains(equation.statement.nodes[0], *MOMENTS) and mentioned - present
            )
            is_algebra = is_algebra and (
                has_moments or not any(contains(n, *MOMENTS) for n in equation.statement.nodes)
            )
            if is_current and is_algebra and len(mentioned - present) <= (len(mentioned) > 3) and mentioned:
                chosen.append(equation)
        declared = [equation for equation in chosen if equation.origin == DECLARED]
        return [equation for equation in chosen if equation.origin != DECLARED][:_EQUATIONS] + declared

    def settings(self) -> Iterator[Setting]:
        """The readings that the page itself supports, from the one that assumes least."""
        yield BARE
        yield self.shallow
        yield self.focused
        yield self.deep
        yield self.widest
        yield self.setting(self._page_value, 1)
        for equation in self.equations:
            yield self.shallow.plus(equation)
        if self.equations:
            yield self.setting(self._page_value, equations=self.equations[:1])
            yield self.setting(self._page_value, equations=self.equations)
        yield self.setting(lambda target, options: options[0] if options else None)
        yield self.setting(lambda t, options: self._any_value(t, options[-1:]))
        yield self.setting(
            lambda t, options: next(iter(self._customary(t)), None) or self._page_value(t, options)
        )
        yield from self._alternatives()
        for manner in self._manners():
            yield self.shallow.read(manner)
            yield self.widest.read(manner)

    def _alternatives(self) -> Iterator[Setting]:
        """One symbol takes another of its values, as when it is reused or given in two forms."""
        tried = 0
        for value in self.widest.values:
            others = [*self.reader.options(value.target), *self.reader.later(value.target)]
            for other in (other for other in others if other.body != value.body):
                if (tried := tried + 1) > _MAX_ALTERNATIVES:
                    return
                yield self.setting(partial(self._preferring, other))

    def _preferring(self, value: Value, target: Node, options: list[Value]) -> Value | None:
        return value if target == value.target else self._any_value(target, options)

    def _manners(self) -> Iterator[str]:
        closure = self.closure(self.widest)
        present = names(*closure)
        if len({plain(name) for name in present}) < len(present):
            yield manners.ONE_SPELLING
        if any(manners.whole_of(name, present) for name in present):
            yield manners.ENTRIES
        conditions = [node for node in nodes(*closure) if node.kind == "given"]
        if conditions and not any(contains(node, "opaque") for node in conditions):
            yield manners.CONDITIONED

    def upheld(self, briefly: bool = False) -> Finding | None:
        """The verdict under the first reading of the page's own that holds."""
        seen = set()
        self._work = _WORK // 4 if briefly else _WORK
        for setting in self.settings():
            if self._work < 0:
                break
            if setting not in seen and (finding := self.attempt(setting)) is not None:
                if finding.verdict == "conditional" and manners.CONDITIONED in self._manners():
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
            is_cheap = effort(reading.claim) * len(setting.premises) < _WORK // 10
            optional = [p for p in setting.premises if is_cheap or p.origin == GUESSED]
            kept = tuple(p for p in setting.premises if p not in optional)
            needed = hypotheses.fewest(
                optional, lambda some: bool(self.test(setting._replace(premises=(*kept, *some))))
            )
            setting = setting._replace(premises=(*kept, *needed))
        return self._decided(setting, guessed)

    def _decided(self, setting: Setting, guessed: Sequence[str]) -> Finding | None:
        reading = self.reading(setting)
        assert reading is not None
        decision = self.context.decide(reading.claim, FULL if setting == BARE else QUICK)
        if decision.verdict not in ("proved", "tested") and (
            setting != BARE or decision.verdict != "conditional"
        ):
            return None
        leaned_on: list[Value | Premise] = [*setting.values, *setting.premises]
        doubtful = [*guessed, *(item.text for item in leaned_on if item.origin in (GUESSED, FAULTY))]
        doubtful += ["the conditions of the moments make no difference"] * reading.drops_conditions
        stated = [
            item.text
            for item in leaned_on
            if item.origin not in (DECLARED, DEFINED) or item.position > self.link.block.position
        ]
        taken = setting.manners - {manners.CONDITIONED}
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
        bases = [self.shallow, self.focused, self.deep, self.widest]
        if manners.ONE_SPELLING in self._manners():
            bases.insert(1, self.shallow.read(manners.ONE_SPELLING))
        for base in dict.fromkeys(bases):
            if (reading := self.reading(base)) is not None:
                yield base, reading

    def with_usual_symmetries(self) -> Finding | None:
        self.allow_more()
        for base, reading in self.bases():
            usual = hypotheses.symmetries(self.context, reading, self.link, usual=True)
            if usual and (finding := self._guessed(base.plus(*usual))):
                return finding
        return None

    def with_usual_hypotheses(self) -> Finding | None:
        self.allow_more()
        for base, reading in self.bases():
            for setting, said in self._guesses(base, reading):
                if finding := self._guessed(setting, *said):
                    return finding
        return None

    def _guesses(self, base: Setting, reading: Reading) -> Iterator[tuple[Setting, tuple[str, ...]]]:
        """Settings with more hypotheses than `base`, each with what it assumes apart from its premises."""
        usual = hypotheses.symmetries(self.context, reading, self.link, usual=True)
        moments = self._moments(reading)
        structures = list(hypotheses.structures(self.context, reading, self.closure(base)))
        guesses = [[*moments, *usual], *([*usual, premise] for premise in structures[:4])]
        for kind in ("=", "orthogonal"):
            together = [premise for premise in structures if premise.statement.kind == kind]
            guesses += [together] * (len(together) > 1)
        if needs_distribution(reading.claim.terms()):
            guesses += [[*moments, *usual, *more] for more in hypotheses.distributions(reading)]
        yield from ((base.plus(*premises), ()) for premises in guesses if premises)
        yield from (
            (setting.plus(*usual), (text,))
            for setting, text in hypotheses.sizes(reading, base, self.link.rhs)
        )
        random = [term.data for term in reading.symbols.values() if term.op == "random"]
        for name in [name for name in random if name in self.pulled_out][:3]:
            yield base._replace(fixed=frozenset([name])).plus(*moments), (f"{name} is not random",)
        if any(contains(root, "grad") for root in self.roots):
            yield base.plus(*usual).read(manners.TRANSPOSED), (manners.TRANSPOSED,)
        if self.may_be_scalars():
            yield base.read(manners.SCALARS), (manners.SCALARS,)

    @cached_property
    def pulled_out(self) -> set[Name]:
        """The symbols that stand outside every moment somewhere in the step."""
        return {name for root in self.closure(self.deep) for name in outside_moments(root)}

    def may_be_scalars(self) -> bool:
        usage, closure = self.context.usage, self.closure(self.widest)
        if any(contains(root, "transpose", "trace", "det", "block", "identity") for root in closure):
            return False
        return all(
            not spelling(name).bold
            and name.stem not in usage.transposed
            and (
                not spelling(name).capital
                or name.stem in usage.random | usage.scalars
                or spelling(name).letter in "XYZ"
            )
            for name in names(*closure)
        )

    def generous(self, base: Setting, with_moments: bool) -> Setting | None:
        """The setting with symmetric covariances, and perhaps with noise that is centred and uncorrelated."""
        reading = self.reading(base)
        if reading is None or effort(reading.claim) > (_WORK if not base.values else _WORK // 2):
            return None
        usual = hypotheses.symmetries(self.context, reading, self.link, usual=True)
        setting = base.plus(*(p for p in usual if looks_like_covariance(p.statement.nodes[0].data)))
        moments = self._moments(reading) if with_moments else []
        return setting.plus(*moments) if moments or not with_moments else None

    def _moments(self, reading: Reading) -> list[Premise]:
        is_about_moments = any(contains(root, *MOMENTS) for root in self.roots) or any(
            self._customary(node) for node in nodes(*self.roots)
        )
        return hypotheses.moments(reading, *self.roots) if is_about_moments else []

    def with_symmetric_parts(self) -> Finding | None:
        """A step that only drops or adds a transpose says that something is symmetric."""
        premises = hypotheses.symmetric_parts(self.link)
        if not premises or (reading := self.reading(BARE)) is None:
            return None
        said = tuple(premise.text for premise in premises)
        finding = Finding("conditional", f"it holds if {' and '.join(said)}", reading.claim, conditions=said)
        return finding if self.reading(BARE.plus(*premises)) is not None else None

    def with_any_symmetry(self) -> Finding | None:
        self.allow_more()
        for base, reading in self.bases():
            premises = hypotheses.symmetries(self.context, reading, self.link, usual=False)
            if premises and (finding := self._guessed(base.plus(*premises))):
                return finding
        return None

    def with_substitution(self, reusing: bool = False) -> tuple[Finding, tuple[Value, ...]] | None:
        """The step may put in a value that was never written down, even for a symbol that had another."""

        block = self.link.block

        def has_value(node: Node) -> bool:
            is_declared = node.kind == "sym" and self.context.scope.term(node.data) is not None
            recent = (v for v in self.reader.options(node) if v.part == block.part)
            return is_declared or any(not reusing or v.position > block.position - _RECENT for v in recent)

        self.allow_more()
        for values in hypotheses.substitutions(self.link, has_value):
            setting = Setting(values, self.shallow.premises)
            for candidate in (Setting(values), setting):
                if finding := self._guessed(candidate):
                    return finding, values
        return None

    def with_vanishing_terms(self) -> Finding | None:
        premise, reading = hypotheses.vanishing(self.link), self.reading(BARE)
        if premise is None or reading is None:
            return None
        finding = Finding(
            "conditional", f"it holds if {premise.text}", reading.claim, conditions=(premise.text,)
        )
        return self._guessed(BARE.plus(premise)) or replace(finding, notes=self.notes(reading))

    def _guessed(self, setting: Setting, *said: str) -> Finding | None:
        return self.attempt(setting, said) if self.test(setting) else None

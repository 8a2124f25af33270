"""The settings that a page supports for one of its steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

from deriv.notation.names import plain, spelling
from deriv.notation.syntax import MOMENTS, ZERO, Node, Unreadable, contains, names, nodes
from deriv.page import manners, readings
from deriv.page.beliefs import ANNOTATED, DECLARED, GUESSED, Premise, Value
from deriv.page.context import Context, Link
from deriv.page.readings import Pick, Reader, Setting, is_target, unfolded
from deriv.page.screens import has_stray_symbol
from deriv.terms.sizes import Name

_MAX_ALTERNATIVES = 8
_EQUATIONS = 2  # the latest that share most of their symbols with the step
_EQUATION_LIFE = 120  # items of the page
_CASE = 3  # items of the page for which a special case is surely meant to hold
BARE = Setting()


def is_special_case(value: Value) -> bool:
    """A 0 or an identity that a sentence puts in, under which many a slip would vanish."""
    is_neutral = value.body == ZERO or value.body.kind == "identity"
    return value.is_passing and value.target.kind == "sym" and is_neutral


class Candidates:
    """`shallow` unfolds nothing, `deep` every value that the page gave, and `widest` conventions too."""

    def __init__(self, context: Context, link: Link) -> None:
        self.context, self.link = context, link
        self.reader = Reader(context, link.block, link.chain, link.looseness)
        self.roots = [link.lhs, link.rhs]
        self._closures: dict[tuple[Value, ...], list[Node]] = {}
        self._known_premises: dict[tuple[tuple[Value, ...], tuple[Node, ...]], list[Premise]] = {}

    def closure(self, setting: Setting) -> list[Node]:
        """Both sides with the values of the setting put in."""
        if setting.values not in self._closures:
            try:
                self._closures[setting.values] = unfolded(self.roots, setting.values)
            except Unreadable:
                self._closures[setting.values] = self.roots
        return self._closures[setting.values]

    def setting(
        self, pick: Pick, depth: int = readings.MAX_UNFOLDED, equations: Sequence[Premise] = ()
    ) -> Setting:
        """The values that `pick` chooses, with what the page states of the symbols that are left."""
        roots = self.roots + [node for equation in equations for node in equation.statement.nodes]
        values = self.reader.values(roots, pick, depth)
        premises = self._premises(values, ())
        moments = [node for premise in premises for node in premise.statement.nodes[1:] if names(node)]
        if moments:
            # A mean or a covariance may have a value too, but convention must not define it again.
            def unless_stated(target: Node, options: list[Value]) -> Value | None:
                return pick(target, options) if options or target not in moments else None

            values = self.reader.values(roots + moments, unless_stated, depth)
            premises = self._premises(values, (*roots[2:], *moments))
        return Setting(values, (*premises, *equations))

    def _premises(self, values: tuple[Value, ...], more: tuple[Node, ...]) -> list[Premise]:
        if (values, more) not in self._known_premises:
            defined = {value.target for value in values}
            stated = self.reader.premises([*self.closure(Setting(values)), *more])
            self._known_premises[values, more] = [
                p for p in stated if defined.isdisjoint(nodes(p.statement.nodes[0]))
            ]
        return self._known_premises[values, more]

    def _page_value(self, target: Node, options: list[Value]) -> Value | None:
        if options and is_special_case(options[0]) and self.is_kept(target) and self.has_lapsed(options[0]):
            return self._page_value(target, options[1:])
        return options[0] if options and is_target(target) else None

    def _any_value(self, target: Node, options: list[Value]) -> Value | None:
        if options:
            return self._page_value(target, options)
        return next(iter(self._later(target) or self.customary(target)), None)

    def is_kept(self, target: Node) -> bool:
        return all(target.data in names(root) for root in self.roots)

    def _later(self, target: Node) -> list[Value]:
        """A formula further down may say what a symbol was, but not why a later link that keeps it holds."""
        is_open = self.link.is_first or not self.is_kept(target)
        written = set(names(*self.roots))
        return [
            value
            for value in self.reader.later(target)
            # A formula in just the symbols of this one is its solution.
            if value.origin != GUESSED or (is_open and set(names(target, value.body)) != written)
        ]

    def has_lapsed(self, case: Value) -> bool:
        block = self.link.block
        return case.part != block.part or case.position < block.position - _CASE

    def _cost_only(self, target: Node, options: list[Value]) -> Value | None:
        """What is differentiated is unfolded, and the symbols in it are held fixed."""
        costs = [node.args[0] for node in nodes(*self.roots) if node.kind == "grad"]
        return self._page_value(target, options) if target.kind == "call" or target in costs else None

    def _customary_first(self, target: Node, options: list[Value]) -> Value | None:
        if options and target.kind == "sym" and spelling(target.data).accents:
            return self._page_value(target, options)  # a bar that the page defines is no mean
        return next(iter(self.customary(target)), None) or self._page_value(target, options)

    def customary(self, target: Node) -> list[Value]:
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
    def held_fixed(self) -> Setting:
        return self.setting(self._cost_only)

    @cached_property
    def focused(self) -> Setting:
        """Only the symbols that come or go in this step are unfolded: they are what it substitutes."""
        shared = set(nodes(self.link.lhs)) & set(nodes(self.link.rhs))
        own = set(nodes(*self.roots))
        return self.setting(lambda t, options: self._any_value(t, options) if t in own - shared else None)

    @cached_property
    def equations(self) -> list[Premise]:
        """The earlier equations that the step may follow from."""
        present = set(names(*self.roots, *self.closure(self.deep)))
        untestable: tuple[str, ...] = ("opaque", "grad", "given", "block")
        if not any(contains(root, *MOMENTS) for root in self.roots):
            untestable += MOMENTS

        def bears_on_step(equation: Premise) -> bool:
            sides = equation.statement.nodes
            mentioned = set(names(*sides))
            spare = len(mentioned) > 3 and not contains(sides[0], *MOMENTS)
            is_near = bool(mentioned) and len(mentioned - present) <= spare
            # Instances are drawn by solving for a symbol, or else by luck, which takes long.
            is_solvable = len(mentioned) <= 2 or equation.origin == DECLARED or has_stray_symbol(sides, ())
            return is_near and is_solvable and not any(contains(side, *untestable) for side in sides)

        known, lapsed = self.context.beliefs.equations, self.link.block.position - _EQUATION_LIFE
        stated = [e for e in known if e.origin != DECLARED and e.position >= lapsed and bears_on_step(e)]
        return stated[:_EQUATIONS] + [e for e in known if e.origin == DECLARED and bears_on_step(e)]

    def settings(self) -> Iterator[Setting]:
        """The readings that the page itself supports, from the one that assumes least."""
        yield BARE
        yield self.shallow
        if self.has_two_spellings:
            yield self.shallow.read(manners.ONE_SPELLING)
        yield self.focused
        if self.has_entries:
            yield self.shallow.read(manners.ENTRIES)
        if any(contains(root, "grad") for root in self.roots):
            yield self.held_fixed
        yield self.deep
        yield self.widest
        braced = [
            v for node in nodes(*self.roots) for v in self.reader.options(node) if v.origin == ANNOTATED
        ]
        for base in (self.shallow, self.focused) if braced else ():
            yield base._replace(values=(*braced, *base.values))
        if self.deep.values:
            yield self.setting(self._page_value, 1)
        for equation in self.equations:
            yield self.shallow.plus(equation)
        if self.equations:
            yield self.setting(self._page_value, equations=self.equations[:1])
            if any(equation.origin == DECLARED for equation in self.equations) or all(
                len(names(*equation.statement.nodes)) <= 2 for equation in self.equations
            ):
                yield self.setting(self._page_value, equations=self.equations)
        if any(self.reader.options(node) for node in nodes(*self.closure(self.deep)) if node.args):
            yield self.setting(readings.latest)
        if self.deep.values:
            yield self.setting(lambda target, options: self._any_value(target, options[-1:]))
            yield self.setting(self._customary_first)
        yield from self._alternatives()
        for manner in self.possible_manners():
            yield self.shallow.read(manner)
            yield self.widest.read(manner)

    def _alternatives(self) -> Iterator[Setting]:
        """One symbol takes another of its values, as when it is reused or given in two forms."""
        tried = 0
        for value in self.widest.values:
            others = [*self.reader.options(value.target), *self._later(value.target)]
            for other in (other for other in others if other.body != value.body):
                if (tried := tried + 1) > _MAX_ALTERNATIVES:
                    return
                yield self.setting(partial(self._preferring, other))

    def _preferring(self, value: Value, target: Node, options: list[Value]) -> Value | None:
        return value if target == value.target else self._any_value(target, options)

    @cached_property
    def has_two_spellings(self) -> bool:
        written = names(*self.roots)
        return len({plain(name) for name in written}) < len(written)

    @cached_property
    def has_entries(self) -> bool:
        written = names(*self.roots)
        running = (name for name in written if any(index.letter for index in name.indices))
        return any(manners.whole_of(name, written) for name in running)

    def possible_manners(self) -> Iterator[str]:
        closure = self.closure(self.widest)
        present = names(*closure)
        if len({plain(name) for name in present}) < len(present):
            yield manners.ONE_SPELLING
        if any(manners.whole_of(name, present) for name in present):
            yield manners.ENTRIES
        if any(map(manners.may_square_a_vector, nodes(*closure))):
            yield manners.LENGTHS
        conditions = [node for node in nodes(*closure) if node.kind == "given"]
        if conditions and not any(contains(node, "opaque") for node in conditions):
            yield manners.CONDITIONED

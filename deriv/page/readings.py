"""A step with undeclared symbols has many readings. A Setting picks one, and turns the step into a claim."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from deriv.notation.names import plain, shift_between, spelling
from deriv.notation.syntax import MOMENTS, Node, Unreadable, contains, names, nodes, reindex, rewrite, sym
from deriv.page.beliefs import CONVENTION, DECLARED, Premise, Value
from deriv.page.context import Context
from deriv.page.conventions import is_noisy, mirrored, sample_mean
from deriv.page.declared import Declared, as_property, oriented, variables
from deriv.page.dependence import with_dependence
from deriv.page.looseness import ORDER, Looseness
from deriv.page.manners import (
    AS_STATED,
    ONE_SPELLING,
    SCALARS,
    SMALL_VECTORS,
    in_one_spelling,
    prepared,
    with_identities,
)
from deriv.page.screens import needs_distribution
from deriv.page.sheet import Block
from deriv.shapes.inference import Guess
from deriv.shapes.kinds import COLUMN, MATRIX, SCALAR
from deriv.shapes.typed import Misfit, Statement, Typed, typed
from deriv.terms import build
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import ONE, Dim, Name
from deriv.terms.tree import Term

MAX_UNFOLDED = 5  # definitions within definitions
_MAX_VALUES = 12
_NEARBY = 12  # items after a formula in which its hypotheses may still be stated
_LONE_MOMENTS = {r"\mu": "expect", r"\Sigma": "var"}  # of the only random symbol in sight
_KINDS = {"scalar": SCALAR, "vector": COLUMN, "matrix": MATRIX}

Pick = Callable[[Node, list[Value]], Value | None]


class Setting(NamedTuple):
    values: tuple[Value, ...] = ()
    premises: tuple[Premise, ...] = ()
    fixed: frozenset[Name] = frozenset()  # not random, whatever the page suggests
    sizes: tuple[tuple[Name, int, Dim], ...] = ()  # a symbol, an axis, and the letter for that size
    manners: frozenset[str] = frozenset()  # of the constants in `manners`

    def plus(self, *premises: Premise) -> Setting:
        return self._replace(premises=self.premises + premises)

    def read(self, manner: str) -> Setting:
        return self._replace(manners=self.manners | {manner})


class Reading(NamedTuple):
    facts: list[Fact]  # one for each statement that was asked for
    assumed: tuple[Fact, ...]
    symbols: dict[Node, Term]
    drops_conditions: bool  # moments under different conditions were taken for the same

    @property
    def claim(self) -> Claim:
        [lhs, rhs], relation = self.facts[0].terms, self.facts[0].kind
        return with_dependence(Claim(lhs, relation, rhs, self.assumed))


def latest(_target: Node, options: list[Value]) -> Value | None:
    return options[0] if options else None


def is_target(node: Node) -> bool:
    return node.kind in ("sym", "call", "opaque")


def _parts_in_order(roots: Sequence[Node]) -> list[Node]:
    """The subterms that could have a value. Conditions and opaque subterms are not entered."""
    found, stack = [], list(reversed(roots))
    while stack:
        node = stack.pop()
        if node.kind not in ("neg", "num", "given"):
            found.append(node)
        if node.args and node.kind not in ("given", "opaque"):
            stack += node.args[::-1]
    return found


@lru_cache(maxsize=2048)
def _parts(body: Node) -> frozenset[Node]:
    return frozenset(nodes(body))


def unfolded(roots: Iterable[Node], values: Iterable[Value]) -> list[Node]:
    bodies = {value.target: value.body for value in values}
    done: dict[Node, Node] = {}

    def change(node: Node) -> Node | None:
        if node not in bodies:
            return node if node.kind == "opaque" else None
        if node not in done:
            body = rewrite(bodies[node], change)
            done[node] = Node("named", [body], node.data) if node.kind == "sym" else body
        return done[node]

    return [rewrite(root, change) for root in roots] if bodies else list(roots)


class Reader:
    """Builds the readings of statements that stand at one place of the page."""

    def __init__(
        self, context: Context, block: Block, chain: Sequence[Node] = (), looseness: Looseness | None = None
    ) -> None:
        self.context, self.block, self.chain, self.looseness = context, block, chain, looseness
        self.sums = [node for node in nodes(*chain) if node.kind == "sum"]
        self._customary: dict[tuple[Node, bool], list[Value]] = {}
        self._options: dict[tuple[Node, bool], list[Value]] = {}

    def options(self, target: Node, shifted: bool = True) -> list[Value]:
        """The values that the page has given so far."""
        key = target, shifted
        if key not in self._options:
            values, lapsed = self.context.beliefs.of(target, shifted), self.block.position - _NEARBY
            self._options[key] = [
                v for v in values if (not v.is_passing or v.position >= lapsed) and not self._is_namesake(v)
            ]
        return self._options[key]

    def _is_namesake(self, value: Value) -> bool:
        """A letter that the page transposes is no short form of a scalar function with the same name."""
        if not value.is_abbreviation or value.target.data.stem not in self.context.usage.transposed:
            return False
        try:
            return self.step(value.body, "=", value.body, Setting()).claim.lhs.shape == (ONE, ONE)
        except (Misfit, Unreadable):
            return True

    def customary(self, target: Node, nearby: Collection[Name]) -> list[Value]:
        """What convention takes a symbol for."""
        if target.kind != "sym":
            return []
        key = target, bool(nearby)
        if key not in self._customary:
            self._customary[key] = self._conventions(target, nearby)
        return self._customary[key]

    def _conventions(self, target: Node, nearby: Collection[Name]) -> list[Value]:
        context = self.context
        if context.scope.term(target.data) is not None:
            return []
        found = []
        twin = mirrored(target.data, lambda name: name in context.usage.symbols)
        moment = context.usage.moment(target.data, nearby)
        if twin is not None and (
            self.options(sym(twin)) or (moment is None and twin in nearby and twin < target.data)
        ):
            found.append(
                Value(
                    target,
                    Node("transpose", [sym(twin)]),
                    CONVENTION,
                    f"{target.data} is the transpose of {twin}",
                )
            )
        if moment is None and plain(target.data).stem in _LONE_MOMENTS:
            varying = context.usage.random_symbols(self.chain[-1:])
            moment = (
                Node(_LONE_MOMENTS[plain(target.data).stem], map(sym, varying)) if len(varying) == 1 else None
            )
        if (average := sample_mean(target.data, self.sums)) is not None:
            found.append(Value(target, average, CONVENTION, f"{target.data} is the sample mean"))
        if moment is not None:
            what = {"expect": "mean", "var": "covariance", "cov": "cross-covariance"}[moment.kind]
            text = f"{target.data} is the {what} of {' and '.join(str(arg.data) for arg in moment.args)}"
            found.append(Value(target, moment, CONVENTION, text))
        return found

    def later(self, target: Node) -> list[Value]:
        """A definition that follows soon, as after "where"."""
        position = self.block.position
        found = self.context.definitions.get(target, ()) if target not in self.chain[:1] else ()
        return [value for value in found if position <= value.position <= position + _NEARBY][:1]

    def values(
        self, roots: Sequence[Node], pick: Pick = latest, depth: int = MAX_UNFOLDED
    ) -> tuple[Value, ...]:
        """A value for each symbol that `pick` has one for, such that none depends on itself."""
        chosen: dict[Node, Value] = {}
        needs: dict[Node, frozenset[Node]] = {}
        varied = variables(*roots).union(names(*self.looseness.variables) if self.looseness else ())
        seen = set(map(sym, varied))

        def is_circular(value: Value) -> bool:
            waiting = [_parts(value.body)]
            reached: set[Node] = set()
            while waiting:
                if value.target in (parts := waiting.pop()):
                    return True
                new = parts.intersection(needs) - reached
                reached |= new
                waiting += [needs[part] for part in new]
            return False

        level: list[tuple[Node, frozenset[str]]] = [(part, frozenset()) for part in _parts_in_order(roots)]
        for reached in range(_MAX_VALUES):
            deeper = []
            for node, families in level:
                if node in seen or len(chosen) >= _MAX_VALUES:
                    continue
                seen.add(node)
                if reached >= depth and not self.context.beliefs.has_declared_values:
                    continue
                family = node.data.stem if node.kind in ("sym", "call") else ""
                # A recursion is not followed further back than the step itself goes.
                if not (options := self.options(node, family not in families)) and node.kind != "sym":
                    continue
                options = [value for value in options if not is_circular(value)]
                # Under a gradient by u, data that a model such as y = G u + e explains are held fixed.
                options = [v for v in options if not is_noisy(v.body) or varied.isdisjoint(names(v.body))]
                value = pick(node, options) if options or node.kind == "sym" else None
                if (
                    value
                    and (reached < depth or value.origin == DECLARED)
                    and (value in options or not is_circular(value))
                ):
                    chosen[node], needs[node] = value, _parts(value.body)
                    deeper += [(part, families | {family}) for part in _parts_in_order([value.body])]
            level = deeper
        return tuple(chosen.values())

    def premises(self, roots: Sequence[Node]) -> tuple[Premise, ...]:
        """The properties and moments that the page states of the symbols in the unfolded roots."""
        present = set(names(*roots))
        by_stem: dict[str, list[Name]] = {}
        for name in present:
            by_stem.setdefault(name.stem, []).append(name)
        has_moments = any(contains(root, *MOMENTS) for root in roots)
        has_conditions = any(contains(root, "given") for root in roots)
        context, position = self.context, self.block.position
        in_prose = (p for p in context.hints.premises if context.reset_at <= p.position <= position + _NEARBY)
        found: dict[tuple[str, Node], Premise] = {}
        for premise in sorted(
            [*in_prose, *context.beliefs.premises], key=lambda p: (p.position <= position, p.position)
        ):
            subject = premise.statement.nodes[0]
            if not has_moments and (
                subject.kind in MOMENTS or premise.statement.kind in ("gaussian", "independent")
            ):
                continue
            for instance in _instances(premise, by_stem):
                subject = instance.statement.nodes[0]
                if present.issuperset(names(subject)) and (has_conditions or not contains(subject, "given")):
                    found[instance.statement.kind, subject] = instance
        return tuple(found.values())

    def reading(self, statements: Sequence[Statement], setting: Setting) -> Reading:
        """Raises Misfit or Unreadable."""
        everything = [*statements, *(premise.statement for premise in setting.premises)]
        roots = [node for statement in everything for node in statement.nodes]
        own = sum(len(statement.nodes) for statement in statements)
        roots = unfolded(roots, setting.values)
        if self.looseness is not None:
            roots[:2] = self.looseness.compared(*roots[:2])
        roots = in_one_spelling(roots) if ONE_SPELLING in setting.manners else roots
        roots, given, is_mixed = prepared(roots, setting.manners)
        random = self.context.usage.random_symbols(roots[:own], self.chain) if given is not None else set()
        if random:
            random |= {
                n
                for root in roots[own:]
                if root.kind in MOMENTS
                for n in self.context.usage.random_symbols([root])
            }
        symbols = _Guessed(self, setting, roots, random - setting.fixed - (given or set()))
        try:
            result = _typed(everything, roots, symbols)
        except Misfit:
            if (lenient := with_identities(roots)) == roots:
                raise
            result = _typed(everything, lenient, symbols)
        facts, scope = result.facts[: len(statements)], self.context.scope
        assumed = tuple(as_property(fact) for fact in result.facts[len(statements) :] if _is_usable(fact))
        assumed = _as_covariances(assumed)
        if not needs_distribution([term for fact in facts for term in fact.terms]):
            assumed = tuple(fact for fact in assumed if fact.kind != "gaussian")
        if scope.terms:
            terms, declared = scope.closed([term for fact in facts for term in fact.terms], symbols.free)
            closed = iter(terms)
            facts, assumed = (
                [Fact(f.kind, tuple(next(closed) for _ in f.terms)) for f in facts],
                declared + assumed,
            )
        return Reading(facts, assumed, result.symbols, is_mixed)

    def step(self, lhs: Node, relation: str, rhs: Node, setting: Setting) -> Reading:
        return self.reading([oriented(lhs, relation, rhs)], setting)


def _typed(statements: Sequence[Statement], roots: Sequence[Node], symbols: _Guessed) -> Typed:
    """The statements, with the roots in place of their own nodes."""
    parts = iter(roots)
    return typed([Statement(s.kind, tuple(next(parts) for _ in s.nodes)) for s in statements], symbols)


def _is_usable(fact: Fact) -> bool:
    """A distribution says nothing of a symbol that this reading holds fixed."""
    first = fact.terms[0]
    if fact.kind in ("gaussian", "independent"):
        return all(term.op == "random" for term in fact.terms)
    return first.op not in MOMENTS or all(arg.random for arg in first.args)


def _as_covariances(facts: tuple[Fact, ...]) -> tuple[Fact, ...]:
    """E[x v^T] is a covariance if either mean is 0, and that is quicker to draw instances for."""
    centred = {f.terms[0].args[0] for f in facts if f.terms[0].op == "expect" and f.terms[-1].op == "zero"}

    def restated(fact: Fact) -> Fact:
        moment = fact.terms[0]
        if moment.op != "expect" or len(moment.args) > 1 or moment.args[0].op != "mul":
            return fact
        first, *rest = moment.args[0].args
        if len(rest) > 1 or rest[0].op != "transpose" or centred.isdisjoint((first, rest[0].args[0])):
            return fact
        pair = dict.fromkeys((first, rest[0].args[0]))
        is_outer = all(term.shape[1] == ONE for term in pair)
        return (
            Fact("=", (build.call("cov" if len(pair) == 2 else "var", *pair), fact.terms[1]))
            if is_outer
            else fact
        )

    return tuple(map(restated, facts))


def _instances(premise: Premise, by_stem: dict[str, list[Name]]) -> Iterator[Premise]:
    yield premise
    statement = premise.statement
    for pattern in names(statement.nodes[0])[:1]:
        for name in by_stem.get(pattern.stem, ()) if pattern.indices else ():
            if shift := shift_between(pattern, name):
                moved = statement.nodes
                for letter, index in shift.items():
                    moved = tuple(reindex(node, letter, index) for node in moved)
                yield premise._replace(statement=Statement(statement.kind, moved))


class _Guessed(Declared):
    def __init__(self, reader: Reader, setting: Setting, roots: Sequence[Node], random: set[Name]) -> None:
        super().__init__(reader.context.scope, variables(*roots))
        self.context, self.block, self.setting, self.random = reader.context, reader.block, setting, random
        self.small = (
            reader.looseness.variables if reader.looseness and reader.looseness.ignored == ORDER else ()
        )
        flipped = [n.args[0] for n in nodes(*roots) if n.kind == "transpose"]
        self.transposed = {n.data for n in flipped if n.kind == "sym"}
        # A value that is not read, such as a list with dots, does not make a transposed symbol a scalar.
        self.large = {n.args[0] for n in flipped if n.kind == "named" and n.args[0].kind == "opaque"}

    def term(self, name: Name) -> Term | None:
        term = super().term(name)
        if term is None and AS_STATED in self.setting.manners:
            stated = self.context.hints.shape(name, self.block.position)
            if stated is not None and stated[0].part == self.block.part:
                return build.symbol(name, stated[1], name in self.random)
        return term

    def guess(self, node: Node) -> Guess:
        if SCALARS in self.setting.manners or node in self.small:
            return Guess((SCALAR,))
        stated = self.context.hints.shape(node.data, self.block.position) if node.kind != "opaque" else None
        is_current = stated is not None and (
            stated[0].section == self.block.section
            or spelling(node.data).bold
            or len({ONE, *stated[1]}) == 3  # a rectangle, which takes nothing from a step's generality
        )
        guess = self.context.usage.guess(node, self.transposed, stated[1] if stated and is_current else None)
        if (kind := self.context.beliefs.declared_kinds.get(node.data)) is not None:
            guess = guess._replace(kinds=(_KINDS[kind],), confidence=10)
        if SMALL_VECTORS in self.setting.manners and node.kind == "sym" and not spelling(node.data).capital:
            guess = guess._replace(kinds=tuple(kind for kind in guess.kinds if kind != MATRIX))
        if node in self.large and node.data.role != "scalar":
            guess = guess._replace(kinds=tuple(kind for kind in guess.kinds if kind != SCALAR))
        sizes = list(guess.sizes)
        for name, axis, size in self.setting.sizes:
            sizes[axis] = size if name == node.data else sizes[axis]
        return guess._replace(sizes=(sizes[0], sizes[1]))

    def is_random(self, name: Name) -> bool:
        return name in self.random

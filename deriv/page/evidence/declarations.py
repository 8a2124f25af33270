"""The symbols whose shapes are certain, with their values and what is assumed about them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from math import comb

from deriv.notation.names import RUNNING_LETTERS, plain, shift_between
from deriv.page import thresholds
from deriv.terms import build
from deriv.terms.claims import Fact
from deriv.terms.sizes import Index, Name
from deriv.terms.tree import RANDOM_SYMBOLS, SYMBOLS, ShapeError, Term, make, subterms

_ENDS = (Index("N"), Index("T"))


class Unsettled(ShapeError):
    """The step says something that no term expresses, so it can be neither tested nor proved."""


def _moved(term: Term, shift: dict[str, Index]) -> Term:
    for letter, value in shift.items():
        term = build.reindex(term, letter, value)
    return term


def _is_family(name: Name) -> bool:
    return any(index.letter in RUNNING_LETTERS for index in name.indices)


def _is_start(name: Name) -> bool:
    """Whether this is x_0, from which a recursion starts, or the S_N from which one runs back."""
    return any(index.offset <= 0 if not index.letter else index in _ENDS for index in name.indices)


def free_symbol(term: Term) -> Term:
    """A symbol in place of a named value."""
    return build.symbol(term.data, term.shape, term.random, term.complex)


@dataclass
class Declarations:
    terms: dict[Name, Term] = field(default_factory=dict)  # a symbol, a constant, or a `named` term
    owned: list[tuple[Name | None, Fact]] = field(default_factory=list)  # with the symbol declared by each
    sizes: set[Name] = field(default_factory=set)
    implied: set[Name] = field(default_factory=set)  # declared only by being named as a moment
    families: dict[str, list[Name]] = field(default_factory=dict)  # by stem, the latest first
    defined_late: set[Name] = field(default_factory=set)  # symbols that earlier terms know without a value
    is_contradictory: bool = False

    def term(self, name: Name) -> Term | None:
        """What a name stands for. A declaration at k serves at k + 1, and a plain letter for a bold one."""
        if (term := self.terms.get(name)) is not None:
            return term
        if name in self.sizes:
            return make("size", (), name)
        patterns = [pattern for pattern in self.families.get(name.stem, ()) if pattern in self.terms]
        if _is_start(name):
            patterns.sort(key=lambda pattern: self.terms[pattern].op == "named")
        for pattern in patterns:
            if (shift := shift_between(pattern, name)) is not None:
                return _moved(self.terms[pattern], shift)
        return self.terms.get(plain(name)) if self.terms else None

    def has_value(self, name: Name) -> bool:
        """A recursion gives no value to its start, so `x_0 = ...` may follow `x_k = ...`."""
        term = self.term(name)
        if term is None or term.op in SYMBOLS:
            return False
        return name in self.terms or term.op != "named" or not _is_start(name)

    def declare(self, name: Name, term: Term) -> None:
        """Replace whatever was declared of `name`."""
        old = self.terms.get(name)
        self.owned = [(owner, fact) for owner, fact in self.owned if owner != name]
        if old is not None and old.op in SYMBOLS and term is not old:
            self._replace(old, term)
        self._bind(name, term)

    def define(self, term: Term) -> None:
        """Give a symbol its value, and keep what was declared of it."""
        old = self.term(term.data)
        if old is not None and old.op in SYMBOLS:
            self.defined_late.add(term.data)
        self._bind(term.data, term)

    def _bind(self, name: Name, term: Term) -> None:
        self.terms[name] = term
        self.implied.discard(name)
        self.sizes.update(letter for size in term.shape for letter in size.letters)
        if _is_family(name):
            self.families[name.stem] = [name, *(n for n in self.families.get(name.stem, ()) if n != name)]
            self.sizes.update(Name(index.letter) for index in name.indices if index.letter in RUNNING_LETTERS)

    def _replace(self, old: Term, new: Term) -> None:
        """Earlier values and facts take the new meaning of a symbol where that fits, and lapse where not."""
        if new.op == "named" and new.shape == old.shape:
            self.defined_late.add(old.data)
        else:
            self.substitute(old, new)

    def substitute(self, old: Term, new: Term) -> None:
        def changed(terms: Sequence[Term]) -> tuple[Term, ...] | None:
            try:
                return tuple(build.substitute(term, {old: new}) for term in terms)
            except ShapeError:
                return None

        for name, term in list(self.terms.items()):
            if term.op == "named":
                if (value := changed([term])) is None:
                    del self.terms[name]
                else:
                    self.terms[name] = value[0]
        facts = [(owner, fact, changed(fact.terms)) for owner, fact in self.owned]
        self.owned = [
            (owner, Fact(fact.kind, terms))
            for owner, fact, terms in facts
            if terms and (terms == fact.terms or (new.shape == old.shape and new.random == old.random))
        ]

    def assume(self, facts: Iterable[Fact], owner: Name | None = None) -> None:
        self.owned += [(owner, fact) for fact in facts]

    def is_constrained(self, symbol: Term) -> bool:
        """Whether an equation among the hypotheses names the symbol."""
        equated = [term for _, fact in self.owned if fact.kind == "=" for term in fact.terms]
        return any(part.op in SYMBOLS and part.data == symbol.data for part in subterms(*equated))

    def closed(
        self, terms: Sequence[Term], free: Collection[Name] = ()
    ) -> tuple[list[Term], tuple[Fact, ...]]:
        """The terms with every value put in but those of `free`, and the facts that bear on them."""
        facts = [fact for _, fact in self.owned]
        if not (self.defined_late or self.families or free):
            return list(terms), tuple(facts)
        resolver = _Resolver(self, terms, free)
        resolved = [resolver.resolved(term) for term in terms]
        facts += self._instances(resolved) + _whiteness(facts, resolved) if self.families else []
        closed = (Fact(fact.kind, tuple(map(resolver.resolved, fact.terms))) for fact in facts)
        return resolved, tuple(dict.fromkeys(fact for fact in closed if _still_applies(fact)))

    def _instances(self, terms: Sequence[Term]) -> list[Fact]:
        """What is assumed at k, at each other index that the terms use."""
        patterns: dict[str, list[tuple[Name, Name | None, Fact]]] = {}
        for owner, fact in self.owned:
            for name in _indexed(fact.terms, look_through=False):
                if _is_family(name) and owner in (None, name):
                    patterns.setdefault(name.stem, []).append((name, owner, fact))
        found: dict[Fact, None] = {}
        seen: set[Name] = set()
        waiting = _indexed(terms)
        for _ in range(2):  # the second round reaches the covariance of a symbol of the first
            waiting, names = [], [name for name in waiting if name not in seen]
            seen.update(names)
            for name in names:
                for pattern, owner, fact in patterns.get(name.stem, ()):
                    is_own = owner is not None and name in self.terms and name not in self.defined_late
                    if not is_own and (shift := shift_between(pattern, name)):
                        instance = Fact(fact.kind, tuple(_moved(term, shift) for term in fact.terms))
                        found[instance] = None
                        waiting += _indexed(instance.terms)
        return list(found)


def _indexed(terms: Sequence[Term], look_through: bool = True) -> list[Name]:
    parts = subterms(*terms)
    kinds = (*SYMBOLS, "named") if look_through else SYMBOLS
    return [part.data for part in parts if part.op in kinds and part.data.indices]


def _outside_names(terms: Sequence[Term]) -> set[Term]:
    """The symbols that stand in the terms themselves, not only in the values that they name."""
    found: set[Term] = set()
    stack = list(terms)
    while stack:
        if (term := stack.pop()) not in found:
            found.add(term)
            stack += term.args if term.op != "named" else ()
    return {term for term in found if term.op in SYMBOLS}


def _whiteness(facts: Sequence[Fact], terms: Sequence[Term]) -> list[Fact]:
    """White noise is uncorrelated, and a sample independent, at indices that are sure to differ."""

    def differ(a: Term, b: Term) -> bool:
        return any(
            i.letter == j.letter and i != j for i, j in zip(a.data.indices, b.data.indices, strict=True)
        )

    found = []
    for stem in dict.fromkeys(
        term.data.stem for fact in facts if fact.kind == "white" for term in fact.terms
    ):
        members = [part for part in subterms(*terms) if part.op in RANDOM_SYMBOLS and part.data.stem == stem]
        pairs = [pair for pair in combinations(members, 2) if differ(*pair)]
        found += [Fact("=", (cov := build.call("cov", *pair), build.zero(cov.shape))) for pair in pairs]
        if any(fact.kind == "independent" and [t.data.stem for t in fact.terms] == [stem] for fact in facts):
            groups = [tuple(members)] if len(pairs) == comb(len(members), 2) else pairs
            found += [Fact("independent", group) for group in groups if len(group) > 1]
    return found


def _still_applies(fact: Fact) -> bool:
    """A distribution is declared of a symbol, and says nothing once that symbol is defined."""
    return fact.kind not in ("gaussian", "independent", "white") or all(
        t.op in RANDOM_SYMBOLS for t in fact.terms
    )


class _Resolver:
    """Puts in the values that came after a term was made. One name gets one meaning throughout a step."""

    def __init__(self, declared: Declarations, terms: Sequence[Term], free: Collection[Name]) -> None:
        self.declared, self.free = declared, free
        self.done: dict[Term, Term] = {}
        self.open: set[Name] = set()
        self.unrolled = 0
        # A recursion is unfolded down to the earliest of its values that the step holds.
        self.earliest: dict[str, int] = {}
        written = _outside_names(terms)
        for part in subterms(*terms):
            if part.op == "named" or part in written:
                for index in part.data.indices:
                    self.earliest[index.letter] = min(
                        index.offset, self.earliest.get(index.letter, index.offset)
                    )

    def resolved(self, term: Term) -> Term:
        for part in subterms(term):
            if part in self.done:
                continue
            if part.op in SYMBOLS:
                self.done[part] = self._value(part)
            elif part.op == "named" and part.data in self.free:
                self.done[part] = free_symbol(part)
            else:
                self.done[part] = make(part.op, (self.done[a] for a in part.args), part.data, part.shape)
        return self.done[term]

    def _value(self, symbol: Term) -> Term:
        name = symbol.data
        if name in self.free or name in self.open or (value := self.declared.term(name)) is None:
            return symbol
        if value.shape != symbol.shape or value.op in SYMBOLS:
            return value if value.shape == symbol.shape else symbol
        if name not in self.declared.terms:
            self.unrolled += 1
            reaches = all(index.offset >= self.earliest.get(index.letter, 0) for index in name.indices[:1])
            if not reaches:
                return symbol
            if self.unrolled > thresholds.UNROLLED:
                raise Unsettled(f"a recursion is unfolded at most {thresholds.UNROLLED} times")
        self.open.add(name)
        value = self.resolved(value)
        self.open.discard(name)
        return value

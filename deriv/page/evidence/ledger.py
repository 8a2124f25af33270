"""All the evidence at one point of a page. The walk writes to it, and a step reads it only through a View."""

from __future__ import annotations

from collections import defaultdict
from copy import copy
from dataclasses import replace
from functools import cached_property

from deriv.notation.lexicon import Lexicon
from deriv.notation.syntax import Node, names
from deriv.page import thresholds
from deriv.page.discourse.blocks import Sheet
from deriv.page.discourse.scopes import Where
from deriv.page.evidence.beliefs import Origin, Premise, Said, Value
from deriv.page.evidence.declarations import Declarations
from deriv.page.evidence.statements import Statements
from deriv.page.evidence.survey import Survey, find_own_symbols
from deriv.terms.sizes import Name


def family(target: Node) -> object:
    """What the values of x_k and of x_{k+1} are filed under together."""
    return (target.kind, target.data.stem) if isinstance(target.data, Name) else target


class Ledger:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.lexicon = sheet, Lexicon()
        self.lexicon.survey(block.words for block in sheet.blocks)
        self._statements: Statements | None = None
        self.reset(0)

    def reset(self, position: int) -> None:
        """Nothing before this position holds any more."""
        self.start = position
        self.declared = Declarations()
        self.values: dict[object, list[tuple[Where, Value]]] = defaultdict(list)  # the latest first
        self.premises: dict[str, list[tuple[Where, Premise]]] = defaultdict(list)  # by the first stem in each
        self.equations: list[tuple[Where, Premise]] = []  # the latest first
        self.traits: dict[str, set[str]] = defaultdict(set)  # by stem, beside those of the survey
        self.defined_at: dict[Name, Where] = {}  # the formulas that gave declared symbols their values
        self.rounded: set[str] = set()  # the decimals that the page got by rounding
        self.lexicon.forget_declarations()
        if find_own_symbols(self.sheet, self.lexicon):
            self.__dict__["survey"] = Survey(self.sheet, self.lexicon)  # it changes how formulas are parsed

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.sheet, self.lexicon)

    def statements(self) -> Statements:
        """The relations of the whole page, read anew only after a declaration has changed its syntax."""
        if self._statements is None or self._statements.version != self.lexicon.version:
            self._statements = Statements(self.sheet, self.lexicon)
        return self._statements

    def forked(self) -> Ledger:
        """A ledger in which symbols can be settled without the rest of the page seeing that."""
        fork = copy(self)
        fork.declared = replace(
            self.declared, **{name: copy(part) for name, part in vars(self.declared).items()}
        )
        fork.values = defaultdict(list, {key: list(known) for key, known in self.values.items()})
        return fork

    def add_value(self, where: Where, value: Value) -> None:
        for name in names(value.body):
            self.traits[name.stem].add(f"{name} is in a value")
        known = self.values[family(value.target)]
        others = [old for old in known if old[1].target != value.target]
        same = [old for old in known if old[1].target == value.target and old[1].body != value.body]
        kept = max(thresholds.KEPT_VALUES - 2, 0)
        same = [] if value.origin == Origin.DECLARED else same[:kept] + same[kept:][-1:]  # and the first
        known[:] = [(where, value), *same, *others[: thresholds.LIFE]]

    def add_premise(self, where: Where, premise: Premise) -> None:
        for name in names(premise.subject)[:1]:
            self.premises[name.stem].append((where, premise))

    def add_equation(self, where: Where, equation: Premise) -> None:
        def stays(place: Where, old: Premise) -> bool:
            is_alive = old.origin == Origin.DECLARED or where.position - place.position <= thresholds.LIFE
            return is_alive and old.statement != equation.statement

        self.equations = [(where, equation), *(old for old in self.equations if stays(*old))]

    def forget(self, name: Name) -> None:
        """Drop the values of a symbol."""
        known = self.values["sym", name.stem]
        known[:] = [old for old in known if old[1].target.data != name]

    def say(self, said: Said) -> str:
        """The words for a belief, with the line that it now stands on."""
        if isinstance(said, str):
            return said
        return f"{said.text} on line {self.sheet.numbers[said.row]}" if said.row else said.text

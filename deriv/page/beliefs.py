"""What a page has said so far about symbols that are not declared. None of it is certain."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from deriv.notation.names import shift_between, spelling
from deriv.notation.syntax import Node, names, reindex, substitute
from deriv.shapes.typed import Statement
from deriv.terms.sizes import Name

# Where a value or a premise comes from.
DECLARED = "declared"  # a `deriv:` line
DEFINED = "defined"  # a formula that introduces it
STATED = "stated"  # the page says so, and it was not checked
FAULTY = "faulty"  # the end of a chain that holds a slip
ANNOTATED = "annotated"  # a brace says so
CONVENTION = "convention"
GUESSED = "guessed"  # a hypothesis that the page does not state

_KEPT_VALUES = 5
_KEPT_EQUATIONS = 40


class Value(NamedTuple):
    target: Node  # a symbol, a call, or an opaque subterm
    body: Node
    origin: str
    text: str = ""  # how a report names it
    position: int = 0
    part: int = 0
    is_passing: bool = False  # a special case in a sentence, such as "for a = 0", which soon lapses
    is_doubtful: bool = False  # its notation could be read in another way
    is_abbreviation: bool = False  # the bare letter of a function, as J for J(w)


class Premise(NamedTuple):
    statement: Statement
    origin: str
    text: str
    position: int = 0
    part: int = 0


def is_probability(node: Node) -> bool:
    """p(x) and p(y) are different functions, so a formula for one says nothing of the other."""
    return node.kind == "call" and spelling(node.data).letter in ("p", "P") and not node.data.indices


def _key(target: Node) -> object:
    return (target.kind, target.data.stem) if isinstance(target.data, Name) else target


@dataclass
class Beliefs:
    values: dict[object, list[Value]] = field(default_factory=dict)  # the latest first
    premises: list[Premise] = field(default_factory=list)  # properties and moments
    equations: list[Premise] = field(default_factory=list)
    misfitting: set[str] = field(default_factory=set)  # stems whose stated shapes have had their alarm
    in_values: set[Name] = field(default_factory=set)
    has_declared_values: bool = False
    declared_kinds: dict[Name, str] = field(default_factory=dict)  # from declarations without a size

    def add(self, value: Value) -> None:
        self.has_declared_values |= value.origin == DECLARED
        self.in_values.update(names(value.body))
        known = self.values.get(_key(value.target), [])
        others = [old for old in known if old.target != value.target]
        same = [old for old in known if old.target == value.target and old.body != value.body]
        same = same[: _KEPT_VALUES - 2] + same[_KEPT_VALUES - 2 :][-1:]  # the first is often the definition
        same = [] if value.origin == DECLARED else same
        self.values[_key(value.target)] = [value, *same, *others[: 8 * _KEPT_VALUES]]

    def add_equation(self, equation: Premise) -> None:
        self.equations = [equation, *(old for old in self.equations if old.statement != equation.statement)]
        self.equations[_KEPT_EQUATIONS:] = [
            e for e in self.equations[_KEPT_EQUATIONS:] if e.origin == DECLARED
        ]

    def mentions(self, symbol: Node) -> bool:
        """Whether some value depends on the symbol."""
        return symbol.data in self.in_values

    def forget(self, name: Name) -> None:
        key = ("sym", name.stem)
        self.values[key] = [value for value in self.values.get(key, ()) if value.target.data != name]

    def exact(self, target: Node) -> list[Value]:
        return [value for value in self.values.get(_key(target), ()) if value.target == target]

    def of(self, target: Node, shifted: bool = True) -> list[Value]:
        """The values of a symbol or call: its own first, then those that it has as one of a family."""
        if not (family := self.values.get(_key(target))):
            return []
        found = self.exact(target)
        if (shifted or target.kind == "call") and not is_probability(target):
            for value in family:
                if value.target != target and (body := _body_at(value.target, value.body, target)):
                    found.append(value._replace(target=target, body=body))
        return found


@lru_cache(maxsize=1024)
def _body_at(general: Node, body: Node, target: Node) -> Node | None:
    """The body of a definition, at the indices and arguments of `target`."""
    shift = shift_between(general.data, target.data)
    if shift is None or len(general.args) != len(target.args):
        return None
    for letter, index in shift.items():
        body = reindex(body, letter, index)
    moved = {old: new for old, new in zip(general.args, target.args, strict=True) if old != new}
    if any(parameter.kind != "sym" for parameter in moved) or _differentiates(body, moved):
        return None
    return substitute(body, moved) if moved else body


def _differentiates(body: Node, moved: dict[Node, Node]) -> bool:
    if body.kind == "grad" and body.args[1] in moved and moved[body.args[1]].kind != "sym":
        return True
    return any(_differentiates(arg, moved) for arg in body.args)

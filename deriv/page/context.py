"""Everything that is known at one point of a page."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from deriv.judge.decision import Decision
from deriv.notation import vocabulary as v
from deriv.notation.lexicon import Lexicon
from deriv.notation.syntax import Node, Word, contains, extent, names, nodes
from deriv.page import hints
from deriv.page.beliefs import DEFINED, GUESSED, Beliefs, Premise, Value
from deriv.page.conventions import Usage
from deriv.page.looseness import Arguments, Looseness
from deriv.page.scope import Scope
from deriv.page.sheet import Block, Line, Side
from deriv.reading.document import Item
from deriv.search.budget import Effort
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import Name
from deriv.terms.tree import Term

_FRESH = 24  # items of the page for which a symbol counts as new
_EXPLAINS = re.compile(r"\b(where|with|here|denot|introduc|defin|used)")
_CONCLUDES = re.compile(r"\b(thus|hence|therefore|so|consequently|solving)\b")

Decide = Callable[[Claim, Effort], Decision]


class Link(NamedTuple):
    """One relation of a chain, with both sides read."""

    line: Line
    sign: Word
    left: Side
    right: Side
    lhs: Node
    rhs: Node
    relation: str  # a meaning from `vocabulary.RELATIONS`
    chain: tuple[Node, ...]  # the sides that were read before `rhs`
    is_first: bool
    arguments: Arguments = Arguments()  # of the function that its chain starts with
    looseness: Looseness | None = None  # what the sides may differ by
    is_inside: bool = False  # `lhs` and `rhs` are the costs under the same minimum

    @property
    def block(self) -> Block:
        return self.line.block

    @property
    def number(self) -> str:
        return self.block.formula.source.cite(self.sign.start)

    def quoted(self, node: Node) -> str:
        """A part of the step as its author wrote it, or one that was built from such parts."""
        if not node.words and node.kind == "transpose":
            return f"({self.quoted(node.args[0])})^T"
        if not node.words:
            pieces = [
                f"({self.quoted(arg)})" if (node.kind, arg.kind) == ("mul", "add") else self.quoted(arg)
                for arg in node.args
            ]
            return (" + " if node.kind == "add" else " ").join(pieces).replace("+ -", "- ") or str(node.data)
        side = self.left if any(part is node for part in nodes(self.lhs)) else self.right
        return " ".join(side.source.text[slice(*extent(node.words))].split())


@dataclass(frozen=True)
class Finding:
    """A verdict, before it is tied to its place in the source."""

    verdict: str
    reason: str
    claim: Claim | None = None
    decision: Decision | None = None
    conditions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    suggestion: str | None = None
    culprit: Node | None = None
    defined: Term | None = None  # the `named` term that it introduces
    assumed: tuple[Fact, ...] = ()
    is_hypothesis: bool = False  # later steps may use it, though it was not read in full
    used: tuple[Value | Premise, ...] = ()  # what it took from an undeclared page
    learned: tuple[Value, ...] = ()  # values that the step puts in, which were never written down


Search = Callable[["Context", Link], Finding]
Recall = Callable[[Search, "Context", Link], Finding]  # runs a search, or reuses an earlier check's finding


def afresh(search: Search, context: Context, link: Link) -> Finding:
    return search(context, link)


@dataclass
class Context:
    items: Sequence[Item | Block]
    decide: Decide
    recall: Recall = afresh
    lexicon: Lexicon = field(default_factory=Lexicon)
    scope: Scope = field(default_factory=Scope)
    beliefs: Beliefs = field(default_factory=Beliefs)
    reset_at: int = 0  # the position before which nothing holds

    def reset(self, position: int) -> None:
        self.scope, self.beliefs, self.reset_at = Scope(), Beliefs(), position
        self.lexicon.forget_declarations()

    @property
    def blocks(self) -> list[Block]:
        return [item for item in self.items if isinstance(item, Block)]

    # The surveys below read the whole page, which a fully declared one never needs.

    @cached_property
    def hints(self) -> hints.Hints:
        return hints.gather(self.items, self.lexicon)

    @cached_property
    def usage(self) -> Usage:
        usage = Usage(
            random=set(self.hints.random), scalars=set(self.hints.scalars), vectors=set(self.hints.vectors)
        )
        for block in self.blocks:
            for side in (side for line in block.lines for side in line.sides):
                if (node := side.read(self.lexicon)) is not None:
                    usage.note(node)
        return usage

    @cached_property
    def first_uses(self) -> dict[Name, int]:
        found: dict[Name, int] = {}
        for block in reversed(self.blocks):
            sides = (side.read(self.lexicon) for line in block.lines for side in line.sides)
            found.update(dict.fromkeys(names(*filter(None, sides)), block.position))
        return found

    @cached_property
    def definitions(self) -> dict[Node, list[Value]]:
        """The definitions that may follow their use: of a new symbol, or after a word like "where"."""
        found: dict[Node, list[Value]] = {}
        for block in self.blocks:
            for number, line in enumerate(block.lines):
                if (
                    not line.signs
                    or line.implied
                    or line.continues
                    or v.RELATIONS[line.signs[0].text] not in ("=", ":=")
                ):
                    continue
                target, body = (side.read(self.lexicon) for side in line.sides[:2])
                if not (target and body and target.kind == "sym" and names(body)):
                    continue
                lead = f"{block.before} {line.opener}" if number == 0 or line.aside else line.opener
                if not _EXPLAINS.search(lead) and (
                    _CONCLUDES.search(lead) or self._solves(block.lines[:number], target, body)
                ):
                    continue  # a result must not vouch for the steps that lead to it
                # A list of definitions shares its "where", but a derivation does not pass it on.
                is_list = all(self._is_definition(row) for row in block.lines[:number])
                is_explained = _EXPLAINS.search(f"{block.before} {line.opener}" if is_list else lead)
                is_new = self.first_uses[target.data] >= block.position - _FRESH
                if (
                    (is_new or is_explained)
                    and target.data not in names(body)
                    and not sets_counter(target, body)
                ):
                    row = block.formula.source.cite(line.signs[0].start)
                    text = f"{line.sides[0].text} is as on line {row}"
                    found.setdefault(target, []).append(
                        Value(
                            target,
                            body,
                            DEFINED if is_explained else GUESSED,
                            text,
                            block.position,
                            block.part,
                        )
                    )
        return found

    def _is_definition(self, line: Line) -> bool:
        head = line.sides[0].read(self.lexicon)
        return not line.signs or (head is not None and head.kind == "sym" and len(line.signs) == 1)

    def _solves(self, rows: Sequence[Line], target: Node, body: Node) -> bool:
        """Whether the last of the rows is an equation in the same symbols, which is now solved for one."""
        if not rows or self._is_definition(rows[-1]) or rows[-1].continues:
            return False
        sides = filter(None, (side.read(self.lexicon) for side in rows[-1].sides))
        return set(names(*sides)) == set(names(target, body))


def sets_counter(lhs: Node, rhs: Node) -> bool:
    """Whether this only sets an index or a size, as in `i = 1, ..., n`, and names no quantity."""
    is_count = all(name.stem in tuple("ijklmnpqrdtKMNT") for name in names(rhs)) and not contains(
        rhs, "div", "block", "call"
    )
    return lhs.kind == "sym" and lhs.data.stem in tuple("ijklmnNt") and is_count

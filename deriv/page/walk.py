"""The walk through a document, from top to bottom, that yields its entries and a verdict for each step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from deriv.errors import InputError
from deriv.judge.decide import decide as judge
from deriv.notation import vocabulary as v
from deriv.notation.declarations import KINDS, BadDeclaration, Directive, declared_name, directive
from deriv.notation.syntax import Node, Unreadable, Word, names
from deriv.page import declared, directives, relations, requests
from deriv.page.context import Context, Decide, Finding, Recall, afresh
from deriv.page.entries import (
    Assumed,
    Checked,
    Declared,
    Defined,
    Entry,
    Heading,
    Mention,
    Page,
    Place,
    Reset,
    Task,
    Text,
)
from deriv.page.sheet import Block, Line, Side, sheet
from deriv.page.steps import Steps
from deriv.page.style import style_of
from deriv.reading.document import Boundary, Declaration, Document, Formula, Item, Note, Prose
from deriv.results import Remark
from deriv.shapes.typed import Misfit, Statement
from deriv.terms.build import symbol
from deriv.terms.tree import Term

_STATING = {
    **dict.fromkeys(KINDS, directives.symbols),
    **dict.fromkeys(("uncorrelated", "independent"), directives.relate),
    "assume": directives.assume,
    "let": directives.let,
    "size": directives.sizes,
}


def _counted(items: Sequence[Item | Block]) -> Sequence[int]:
    return range(len(items))


def _unguarded(work: Callable[[], Task], _given_up: Callable[[str], Task]) -> Task:
    return work()


class Hooks(NamedTuple):
    """Where a session steps in, to limit the work or to reuse that of an earlier check."""

    recall: Recall = afresh
    # Runs a task. If it gives up on it, its second argument makes the entry that says why.
    guard: Callable[[Callable[[], Task], Callable[[str], Task]], Task] = _unguarded
    positions: Callable[[Sequence[Item | Block]], Sequence[int]] = _counted


_NO_HOOKS = Hooks()


def walk(
    document: Document,
    declarations: Document | Sequence[Document] | None = None,
    certificates: bool = False,
    decide: Decide | None = None,
    hooks: Hooks = _NO_HOOKS,
) -> Page:
    """Check a document. The `declarations` hold from its first line. Raises InputError for a bad one."""
    return Walk(document, declarations, certificates, decide, hooks).page()


class Walk:
    def __init__(
        self,
        document: Document,
        declarations: Document | Sequence[Document] | None,
        certificates: bool,
        decide: Decide | None,
        hooks: Hooks = _NO_HOOKS,
    ) -> None:
        others = [declarations] if isinstance(declarations, Document) else declarations or []
        items = (*(item for other in others for item in other.items), *document.items)
        self.path, self.guard = document.path, hooks.guard
        self.context = Context(sheet(Document(document.path, items)), decide or judge, hooks.recall)
        self.positions = hooks.positions(self.context.items)
        for block in self.context.blocks:
            block.position = self.positions[block.position]
        self.context.lexicon.survey(block.words for block in self.context.blocks)
        self.steps = Steps(
            style_of(i.tokens for i in items if isinstance(i, Formula | Declaration)), certificates
        )
        self.relations = relations.Relations(self.context)
        self.entries: list[Entry] = []
        self.remarks: list[Remark] = []
        self.skipping = self.is_goal = False
        self.lemma: str | None = None  # the name that waits for the next claim
        self.lemmas: dict[int, str] = {}  # by chain
        self.part = self.section = 0

    def page(self) -> Page:
        for position, item in zip(self.positions, self.context.items, strict=True):
            match item:
                case Block():
                    self.block(item)
                case Declaration():
                    self.declaration(item, position)
                case Prose():
                    self.entries.append(Text(item.text))
                case Boundary():
                    self.section, self.part = self.section + (item.level < 6), self.part + 1
                    self.entries.append(Heading(item.level, item.title))
                case Note():
                    source = item.source
                    self.remarks.append(
                        Remark(source.path, source.position(item.start)[0], source.cell, item.text)
                    )
        return Page(self.path, tuple(self.entries), self.steps.style, tuple(self.remarks))

    def declaration(self, line: Declaration, position: int) -> None:
        source = line.source
        place = Place(source.path, source.position(line.start)[0], source.cell)
        block = Block(
            Formula(source, line.start, line.end, line.tokens, False),
            (),
            [],
            position,
            self.section,
            self.part,
        )
        try:
            self.obey(source.reuse(directive, line), line, place, block)
        except (BadDeclaration, Unreadable, Misfit) as error:
            raise InputError(f"bad declaration: {error}", *place) from None
        except RecursionError:
            raise InputError("bad declaration: it is nested too deeply", *place) from None

    def obey(self, order: Directive, line: Declaration, place: Place, block: Block) -> None:
        context, keyword = self.context, order.keyword
        if keyword in _STATING:
            for entry in _STATING[keyword](context, order, place, block):
                self.entries.append(entry)
                is_risky = keyword == "assume" or (
                    isinstance(entry, Declared) and directives.may_contradict(entry.facts)
                )
                is_risky = is_risky or (
                    isinstance(entry, Defined) and context.scope.is_constrained(entry.term)
                )
                if is_risky and (reason := declared.contradiction(context)):
                    self.entries.append(
                        Assumed(place, (), self.steps.declaration(line, keyword, "ill-formed", reason))
                    )
            for words in order.subjects if keyword in KINDS[:3] else ():
                self.steps.note_spellings(line.source, Node("sym", (), declared_name(words), words))
        elif keyword == "skip":
            self.skipping = True
        elif keyword == "goal":
            self.is_goal = True
        elif keyword == "lemma":
            self.lemma = order.name
        elif keyword == "reset":
            context.reset(block.position)
            self.entries.append(Reset())
        elif keyword == "emit":
            self.entries.append(requests.emit(context, order, place, block))
        else:
            task = self.guard(
                lambda: requests.task(context, order, place, block),
                lambda problem: Task(place, keyword, None, (), (), (), None, problem),
            )
            self.entries.append(replace(task, step=self.steps.task(line, task)))

    def block(self, block: Block) -> None:
        formula = block.formula
        if self.skipping:
            self.skipping = False
        elif block.problem is not None:
            words = (Word("", formula.start, formula.end),)
            sign = next((Word(t.text, t.start, t.end) for t in formula.tokens if t.text in v.RELATIONS), None)
            left = Side(formula.source, (Word("", formula.start, sign.start),) if sign else ())
            right = Side(formula.source, (Word("", sign.end, max(formula.end, sign.end)),) if sign else words)
            line = Line(block, [left, right], [sign or Word("", formula.start, formula.start)])
            self.add(line, 0, self.relations.chain_of(line), Finding("unread", block.problem))
        else:
            self.relations.annotate(block)
            for number, line in enumerate(block.lines):
                if not line.signs:
                    self.entries += [Text(", ")] * (number > 0)
                    self.mention(line)
                for at, chain, finding in self.relations.check(line):
                    self.add(line, at, chain, finding)
        self.is_goal &= not any(line.signs for line in block.lines)

    def mention(self, line: Line) -> None:
        side = line.sides[0]
        node = side.read(self.context.lexicon)
        self.entries.append(
            Mention(self._term(node) if node else None, side.text, line.block.formula.display)
        )

    def _term(self, node: Node) -> Term | None:
        try:
            if node.kind == "sym" and self.context.scope.term(node.data) is None:
                return symbol(node.data)
            if declared.is_declared(self.context, node) or not names(node):
                return declared.facts_of(self.context.scope, [Statement("", (node,))])[0].terms[0]
        except (Misfit, Unreadable):
            pass
        return None

    def add(self, line: Line, at: int, chain: int, finding: Finding) -> None:
        left, sign, right = line.sides[at], line.signs[at], line.sides[at + 1]
        for side in (left, right):
            if (node := side.read(self.context.lexicon)) is not None:
                self.steps.note_spellings(side.source, node)
        step = self.steps.relation(left, sign, right, finding, line.block.formula.guessed)
        step = replace(step, is_goal=True) if self.is_goal else step
        place, display = Place(step.path, step.line, step.cell), line.block.formula.display
        if finding.defined is not None:
            self.entries.append(Defined(place, finding.defined, step, display, chain))
        elif finding.verdict == "definition":
            self.entries.append(Assumed(place, finding.assumed, step, display))
        else:
            if self.lemma is not None:
                self.lemmas[chain], self.lemma = self.lemma, None
            turned = v.RELATIONS.get(sign.text) in ("<=", "<")
            self.entries.append(
                Checked(
                    place,
                    step,
                    finding.claim,
                    finding.decision,
                    chain,
                    self.lemmas.get(chain),
                    display,
                    turned,
                )
            )

"""Following the chains of a page, and sending each relation to the part that can judge it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from deriv.judge.decide import probe
from deriv.notation import vocabulary as v
from deriv.notation.cursor import spelled
from deriv.notation.parser import parse
from deriv.notation.syntax import ZERO, Node, Unreadable, contains, extent, names, nodes
from deriv.page import declared, explanations, loose, undeclared
from deriv.page.beliefs import ANNOTATED, DEFINED, STATED, Premise, Value
from deriv.page.context import Context, Finding, Link
from deriv.page.hints import distribution
from deriv.page.inquiry import Inquiry
from deriv.page.looseness import Arguments, arguments
from deriv.page.mending import fitted
from deriv.page.readings import is_target
from deriv.page.sheet import Block, Line, Side
from deriv.shapes.typed import Statement
from deriv.terms.tree import ShapeError

_CHECKED = frozenset({"=", ":=", "=:", "<-", ">=", ">", "<=", "<"})
_UNDOES = "it only undoes the slip of the step before; mending that step mends this one"
_KEPT_SIDES = 12  # of a long chain, besides its first


@dataclass
class _Chain:
    number: int
    sides: list[Node] = field(default_factory=list)  # those that were read, since the last relation but `=`
    links: int = 0
    arguments: Arguments = field(default_factory=Arguments)  # of the function that it starts with
    is_faulty: bool = False  # its last step was refuted


class Relations:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.inferred: list[tuple[Link, Finding]] = []  # the steps with undeclared symbols
        self._chains: dict[Line, _Chain] = {}
        self._previous: Line | None = None

    def _chain(self, line: Line) -> _Chain:
        if line not in self._chains:
            earlier = self._chains.get(line.continues) if line.continues else None
            self._chains[line] = earlier or _Chain(len(self._chains))
        return self._chains[line]

    def chain_of(self, line: Line) -> int:
        return self._chain(line).number

    def annotate(self, block: Block) -> None:
        """A brace that labels a subterm with a new symbol defines it, and one labelled 0 is believed."""
        context = self.context
        for annotation in block.annotations:
            try:
                body, label = (parse(words, context.lexicon) for words in annotation)
            except Unreadable:
                continue
            if label == ZERO and body.args and not declared.is_declared(context, body):
                said = f"{' '.join(block.formula.source.text[slice(*extent(body.words))].split())} = 0"
                context.beliefs.add(
                    Value(body, label, ANNOTATED, said, block.position, block.part, is_passing=True)
                )
            is_new = (
                label.kind == "sym"
                and context.scope.term(label.data) is None
                and not context.beliefs.of(label)
            )
            if is_new and label not in nodes(body) and annotation.label[0].text != r"\text":
                context.beliefs.add(Value(label, body, DEFINED, "", block.position, block.part))

    def check(self, line: Line) -> Iterator[tuple[int, int, Finding]]:
        """For each sign of the line: its place, the number of its chain, and the verdict."""
        repeated = self._repeats_left_side(line)
        if repeated is not None:
            self._chains[line] = self._chain(repeated)
        chain = self._chain(line)
        for at in range(len(line.signs)):
            try:
                finding = self._finding(line, at, chain, repeated.sides[-1] if repeated and not at else None)
            except Unreadable as problem:
                finding = Finding("unread", problem.reason)
            except ShapeError as problem:
                finding = Finding("undecided", f"it cannot be tested as it is read: {problem}")
            except RecursionError:
                finding = Finding(
                    "undecided", "its definitions are nested more deeply than the budget allows"
                )
            yield at, chain.number, finding
        if line.signs and not line.aside:
            self._previous = line

    def _repeats_left_side(self, line: Line) -> Line | None:
        """The row before, if this one starts with the same left side and so goes on with its chain."""
        previous = self._previous
        if (
            previous is None
            or line.continues
            or not line.signs
            or line.aside
            or previous.block is not line.block
        ):
            return None
        head = line.sides[0].read(self.context.lexicon)
        sides = self._chain(previous).sides
        if head is None or not sides or head != sides[0] or declared.is_declared(self.context, head):
            return None
        is_assignment = any(is_target(head) and head in nodes(side) for side in sides[1:])
        is_aside = line.opener.strip(",") and "paragraph" not in line.opener and len(line.opener) < 6
        is_aside = is_aside or line.opener.endswith(":")  # rows with captions are separate statements
        return (
            None
            if is_assignment or is_aside or line.signs[0].text != "=" or previous.signs[-1].text != "="
            else previous
        )

    def _finding(self, line: Line, at: int, chain: _Chain, instead: Side | None) -> Finding:
        context, sign = self.context, line.signs[at]
        left, right = instead or line.sides[at], line.sides[at + 1]
        lhs, rhs = left.read(context.lexicon), right.read(context.lexicon)
        relation = v.RELATIONS[sign.text]
        relation = (
            ":="
            if relation == "=" and sign.name.lower().startswith(("def", r"\delta", r"\triangle"))
            else relation
        )
        is_first = not chain.links
        chain.links += 1
        if is_first:
            chain.arguments = arguments(left.words, context.lexicon)
        if lhs is not None and not chain.sides:
            chain.sides.append(lhs)
        before = tuple(chain.sides)
        if relation not in ("=", ":=", "=:") and (relation != "<-" or not is_first):
            chain.sides.clear()
        chain.sides += [rhs] if rhs is not None else []
        del chain.sides[1:-_KEPT_SIDES]
        if relation == "approx" and lhs and rhs and _has_decimals(rhs):
            relation = "="
        if relation == loose.PROPORTIONAL and lhs and rhs and not declared.is_declared(context, lhs, rhs):
            link = Link(line, sign, left, right, lhs, rhs, relation, before, is_first, chain.arguments)
            return context.recall(undeclared.proportion, context, link)
        if relation not in _CHECKED:
            return self._unchecked(line, at, relation)
        if lhs is None or rhs is None:
            side = left if lhs is None else right
            reason = side.problem.reason if side.words and side.problem else "nothing stands before its sign"
            return Finding("unread", reason)
        link = Link(line, sign, left, right, lhs, rhs, relation, before, is_first, chain.arguments)
        is_declared = declared.is_declared(context, lhs, rhs) and (
            names(lhs, rhs) or not contains(rhs, "opaque")
        )
        if is_declared or declared.defines(context, link):
            finding = context.recall(declared.check, context, link)
        else:
            finding = undeclared.check(context, link)
            self.inferred.append((link, finding))
        if v.RELATIONS[sign.text] == "approx" and finding.verdict in ("refuted", "ill-formed"):
            return Finding("undecided", "it is an approximation, and does not hold to the digits shown")
        was_faulty, chain.is_faulty = chain.is_faulty, finding.verdict == "refuted"
        if was_faulty and chain.is_faulty and len(before) > 1 and self._undoes_slip(link):
            finding = replace(finding, reason=_UNDOES, suggestion=None, culprit=None)
        if instead is not None:
            return replace(
                finding,
                notes=(*finding.notes, "it is compared with the row before, which has the same left side"),
            )
        return finding

    def _undoes_slip(self, link: Link) -> bool:
        """Whether the right side agrees with the side before the faulty one."""
        context, across = self.context, link._replace(lhs=link.chain[-2])
        if link.relation != "=":
            return False
        if not declared.is_declared(context, across.lhs, across.rhs):
            inquiry = Inquiry(context, across)
            return bool(inquiry.upheld(briefly=True) or explanations.with_usual_hypotheses(inquiry))
        claim = fitted(lambda rhs: declared.claim_of(context.scope, across.lhs, "=", rhs), across.rhs)
        return claim is not None and bool(probe(claim))

    def _unchecked(self, line: Line, at: int, relation: str) -> Finding:
        context, block = self.context, line.block
        if relation == "~" and (statements := distribution(line, at, context.lexicon)):
            if declared.is_declared(context, *(node for statement in statements for node in statement.nodes)):
                return declared.check_distribution(context, statements)
            number = block.formula.source.cite(line.signs[at].start)
            text = f"{line.sides[at].text} is distributed as on line {number}"
            covariance = statements[1].nodes[1]
            matrices = [node for node in (covariance, *covariance.args) if node.kind == "sym"]
            if covariance.kind in ("sym", "inverse") or (
                covariance.kind == "mul" and len(covariance.args) == 2
            ):
                statements += [Statement("positive semidefinite", (node,)) for node in matrices[-1:]]
            context.beliefs.premises += [
                Premise(s, STATED, text, block.position, block.part) for s in statements
            ]
        if relation in ("~", "in"):
            return Finding(
                "definition",
                "it states a distribution" if relation == "~" else "it states where a value lies",
            )
        if relation == "!=" and (not block.formula.display or spelled(line.sides[at + 1].words) == "0"):
            return Finding("definition", "it states a hypothesis")
        return Finding(
            "undecided", f"`{line.signs[at].text}` does not claim that the sides are equal or ordered"
        )


def _has_decimals(node: Node) -> bool:
    return any(part.kind == "num" and "." in part.data for part in nodes(node))

"""Finding the edit that makes a faulty step true, and writing it in the author's own notation."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from deriv.judge.decide import QUICK, probe
from deriv.judge.relevance import relevant
from deriv.notation.syntax import Node, Unreadable, Words, extent, names, nodes, num, sym
from deriv.page.context import Context, Finding, Link
from deriv.page.edits import Edit, edits
from deriv.page.screens import EditScreen, effort
from deriv.page.sheet import Side
from deriv.printing.latex import latex
from deriv.shapes.typed import Misfit
from deriv.terms.build import number, sub, symbols
from deriv.terms.claims import Claim
from deriv.terms.sizes import SCALAR, Name
from deriv.terms.tree import subterms

_WORK = 9_000  # for one step, in nodes that are typed or evaluated
_PROBE = 100  # the least that drawing an instance costs
_LARGEST = 1_500  # nodes of a step that is still worth editing
_LAYOUT = re.compile(r"(?<!\\)%.*|\\(?:nonumber|notag|q?quad)\b|\\(?:label|phantom)\{[^{}]*\}")


class Mend(NamedTuple):
    edit: Edit
    claim: Claim
    is_proved: bool


def mend(
    context: Context,
    link: Link,
    claim_for: Callable[[Node], Claim],
    kinds: Collection[str] = (),
    among: Sequence[Edit] = (),
) -> Mend | None:
    """The first edit of the right side that holds. One that is proved beats one that is only tested."""
    size = sum(1 for _ in nodes(link.lhs, link.rhs))
    faulty = fitted(claim_for, link.rhs)
    # The screen needs a claim that is the step as written, in the shapes that the mended step will have.
    screen = EditScreen(link.lhs, link.rhs, None if among or link.looseness else faulty)
    tried, tested, work = {link.rhs}, None, _WORK
    for edit in (among or edits(link.lhs, link.rhs, _hidden(faulty, link), kinds)) if size < _LARGEST else ():
        work -= size // 20 + 1
        if work < 0:
            break
        if screen.rules_out(edit):
            continue
        try:
            rhs = edit.applied(link.rhs)
        except Unreadable:
            continue
        if rhs in tried:
            continue
        tried.add(rhs)
        claim = fitted(claim_for, rhs)
        work -= size + (_PROBE + effort(claim) if claim else 0)
        if claim is None:
            continue
        outcome = probe(claim)
        work -= _WORK // 4 if outcome is None else 0
        if outcome and not (edit.kind == "inverse" and _only_narrows(faulty, claim)):
            verdict = context.decide(claim, QUICK).verdict
            if verdict == "proved":
                return Mend(edit, claim, True)
            if verdict == "tested" and tested is not None:
                break
            tested = Mend(edit, claim, False) if verdict == "tested" else tested
    return tested


def _only_narrows(faulty: Claim | None, mended: Claim) -> bool:
    """A new inverse may rule out every case in which the step fails, and that mends nothing."""
    # The inverse may force other shapes. A step that is left saying 0 = 0 is the usual sign.
    if mended.lhs.op != "zero" and probe(mended._replace(rhs=sub(mended.rhs, mended.rhs), relation="=")):
        return True
    if faulty is None or faulty.rhs.shape != mended.rhs.shape:
        return False
    if set(symbols(faulty.rhs)) != set(symbols(mended.rhs)):
        return False
    return probe(mended._replace(lhs=faulty.rhs, relation="=")) is not False


def _hidden(claim: Claim | None, link: Link) -> list[Node]:
    """The scalars that the left side depends on, and that are not written in it."""
    if claim is None:
        return []
    terms = [claim.lhs, *(term for fact in relevant((claim.lhs,), claim.facts) for term in fact.terms)]
    written = set(names(link.lhs))
    found = [s.data for s in symbols(*terms) if s.shape == SCALAR and s.op == "sym" and s.data not in written]
    found += [
        Name(part.data.last.letter) for part in subterms(*terms) if part.op == "sum" and part.data.last.letter
    ]
    squares = [
        part.args[0].data for part in subterms(*terms) if part.op == "power" and part.args[1] is number(2)
    ]
    return [
        Node("power", [sym(name), num(2)]) if name in squares else sym(name)
        for name in list(dict.fromkeys(found))[:4]
    ]


def fitted(claim_for: Callable[[Node], Claim], rhs: Node) -> Claim | None:
    """The claim with this right side, if its shapes fit."""
    try:
        return claim_for(rhs)
    except (Misfit, Unreadable):
        return None


def explained(edit: Edit, side: Side) -> str:
    """What is wrong, with the author's own text for the part that is."""
    subject = edit.subject
    quoted = _tidy(side.source.text[slice(*extent(subject.words))]) if subject.words else _plainly(subject)
    return edit.reason.replace("{}", quoted)


def _suggestion(link: Link, found: Mend) -> str | None:
    try:
        text = _Writer(link, found.edit).write(link.rhs, 0)
    except _Tangled:
        return None if link.looseness or link.is_inside else latex(found.claim.rhs)
    if link.is_inside:
        text = link.right.source.text[extent(link.right.words)[0] : extent(link.rhs.outer)[0]] + text
    return _tidy(text)


def with_mend(finding: Finding, link: Link, found: Mend | None) -> Finding:
    if found is None:
        return finding
    edit, subject = found.edit, found.edit.subject
    reason, suggestion = explained(edit, link.right), _suggestion(link, found)
    is_inside = any(node is subject for node in nodes(link.rhs))
    return replace(
        finding,
        reason=f"{finding.reason}: {reason}" if finding.verdict == "ill-formed" else reason,
        suggestion=suggestion,
        culprit=subject if is_inside and edit.kind != "order" else edit.changes[0][0],
        notes=finding.notes if found.is_proved else (*finding.notes, "the suggestion is tested, not proved"),
    )


def _plainly(node: Node) -> str:
    """A factor that the page does not write in this step."""
    is_square = node.kind == "power" and node.args[0].kind == "sym"
    return f"{node.args[0]}^{node.args[1]}" if is_square else repr(node)


def _tidy(text: str) -> str:
    text = _LAYOUT.sub(" ", text)
    return " ".join((text if r"\begin" in text else re.sub(r"\\\\|(?<!\\)&", " ", text)).split())


class _Tangled(Exception):
    """A macro spells more than one node, so its text cannot be cut apart."""


_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_BINDING = {"add": _SUM, "neg": _SUM, "mul": _PRODUCT, "sum": _PRODUCT, "grad": _PRODUCT}
_OPERAND_NEEDS = {
    "mul": _POWER,
    "neg": _PRODUCT,
    "add": _PRODUCT,
    "transpose": _ATOM,
    "inverse": _ATOM,
    "power": _ATOM,
}


class _Writer:
    """Source text for an edited side. What the edit leaves alone is quoted as it stands."""

    def __init__(self, link: Link, edit: Edit) -> None:
        self.text = link.right.source.text
        self.changed = {id(old): new for old, new in edit.changes}
        self.is_one_source = link.left.source is link.right.source
        self.own = {id(node) for node in nodes(link.rhs)}
        # The source of P^- in P^{-T} cannot be quoted without its transpose.
        flips = (n for n in nodes(link.lhs, link.rhs) if n.kind == "transpose" and n.args[0].kind == "sym")
        self.fused = {id(n.args[0]) for n in flips if n.words == n.args[0].words}
        transposes = (
            n for n in nodes(link.rhs, link.lhs if self.is_one_source else link.rhs) if n.kind == "transpose"
        )
        self.transpose = next((suffix for node in transposes if (suffix := self._suffix(node))), "^T")

    def _suffix(self, node: Node) -> str:
        if not node.words or not node.args[0].outer:
            return ""
        suffix = self.text[extent(node.args[0].outer)[1] : extent(node.words)[1]].strip()
        is_whole = (
            suffix[:1] in ("^", "'", "\\", "’")
            and suffix.count("{") == suffix.count("}")
            and "-" not in suffix
        )
        return (
            suffix + " " * bool(re.search(r"\\[A-Za-z]+$", suffix)) if is_whole and len(suffix) < 20 else ""
        )

    def write(self, node: Node, need: int) -> str:
        node = self.changed.pop(id(node), node)
        text = self._spliced(node) if node.words and id(node) not in self.fused else self._printed(node)
        if text.count("{") != text.count("}"):
            raise _Tangled
        binding = _BINDING.get(
            node.kind, _POWER if re.search(r"[\^']|\\frac|/", text) or node.args else _ATOM
        )
        binding = (
            _ATOM if node.kind == "block" else _PRODUCT if node.kind == "div" and "/" in text else binding
        )
        if binding >= need:
            return text
        if _visible(node.outer, node.words):
            (start, end), (first, last) = extent(node.outer), extent(node.words)
            return self.text[start:first] + text + self.text[last:end]
        return f"({text})"

    def _spliced(self, node: Node) -> str:
        if not self.is_one_source and id(node) not in self.own:
            raise _Tangled
        start, end = extent(node.words)
        edited = [arg for arg in node.args if any(id(part) in self.changed for part in nodes(arg))]
        if not edited:
            return self.text[start:end]
        if node.data == "written out" or not all(arg.words for arg in node.args if arg.kind != "given"):
            raise _Tangled
        spans = sorted(extent(arg.words) for arg in node.args if arg.words)
        if (start, end) in spans or any(first[1] > second[0] for first, second in pairwise(spans)):
            raise _Tangled
        pieces = []
        for arg in sorted(edited, key=lambda part: extent(part.words)):
            # A factor that is replaced takes its brackets with it.
            is_whole = id(arg) in self.changed and node.kind == "mul" and _visible(arg.outer, arg.words)
            first, last = extent(arg.outer if is_whole else arg.words)
            is_fenced = (_visible(arg.outer, arg.words) and not is_whole) or (
                node.kind == "power" and arg is node.args[1]
            )
            need = 0 if is_fenced or arg.kind == "neg" else _OPERAND_NEEDS.get(node.kind, 0)
            need = _PRODUCT if need == _POWER else need
            pieces += [self.text[start:first], self.write(arg, need)]
            start = last
        return "".join([*pieces, self.text[start:end]])

    def _printed(self, node: Node) -> str:
        match node.kind, node.args:
            case "num" | "sym", ():
                return re.sub(r"([_^])\{(\w)\}", r"\1\2", str(node.data))
            case "add", terms:
                texts = [self.write(term, _SUM if term.kind == "neg" else _PRODUCT) for term in terms]
                return texts[0] + "".join(
                    f" - {t[1:].strip()}" if t[0] == "-" else f" + {t}" for t in texts[1:]
                )
            case "neg", (term,):
                return "-" + self.write(term, _PRODUCT)
            case "mul", parts:
                texts = [self.write(part, _POWER if part.kind != "sum" else _PRODUCT) for part in parts]
                return texts[0] + "".join(rf" \cdot {t}" if t[0].isdigit() else f" {t}" for t in texts[1:])
            case "div", (above, below):
                return rf"\frac{{{self.write(above, 0)}}}{{{self.write(below, 0)}}}"
            case "transpose" | "inverse" | "power", (base, *_):
                return self.write(base, _ATOM) + {"inverse": "^{-1}", "power": "^2"}.get(
                    node.kind, self.transpose
                )
        raise _Tangled


def _visible(outer: Words, words: Words) -> bool:
    """Whether brackets that are typeset stand round a node."""
    return any(word.text != "{" for word in outer[: (len(outer) - len(words)) // 2])

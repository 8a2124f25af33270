"""Steps whose symbols are all declared. They have one reading, so the judge's word is final."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from deriv.judge.decide import FULL, holds, inconsistency, probe
from deriv.notation.names import parts, plain
from deriv.notation.syntax import Node, contains, names, nodes, rewrite, sym
from deriv.page.context import Context, Finding, Link
from deriv.page.dependence import held_fixed, with_dependence
from deriv.page.mending import mend, with_mend
from deriv.page.scope import Scope, free_symbol
from deriv.page.screens import needs_distribution
from deriv.shapes.inference import Guess, size_letters
from deriv.shapes.kinds import KINDS
from deriv.shapes.typed import Misfit, Statement, typed
from deriv.terms import build
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import ONE, Name, shape_text
from deriv.terms.tree import RANDOM_SYMBOLS, SYMBOLS, Term, subterms

AFTER_MISFIT = "its left side is ill-formed, as the step before it reports"
PAST_MISFIT = "it is compared with the last side that is well formed"
_IF_REAL = {"hermitian": "symmetric", "unitary": "orthogonal"}
_TURNED = {"<=": ">=", "<": ">"}


class Declared:
    """The symbols of a scope, for typing. Those in `free` stand for themselves, whatever their value."""

    def __init__(self, scope: Scope, free: Collection[Name] = ()) -> None:
        self.scope, self.free = scope, free

    def term(self, name: Name) -> Term | None:
        term = self.scope.term(name)
        return free_symbol(term) if term is not None and term.op == "named" and name in self.free else term

    def guess(self, node: Node) -> Guess:
        return Guess(KINDS)

    def is_random(self, name: Name) -> bool:
        return False


def variables(*roots: Node) -> set[Name]:
    """The symbols that a gradient or a limit varies."""
    moving = (node.args[1] for node in nodes(*roots) if node.kind in ("grad", "limit"))
    return set(names(*moving))


def with_entries(node: Node, scope: Scope) -> Node:
    """In a sum over i, an undeclared x_i is an entry of the vector x."""
    if not contains(node, "sum"):
        return node
    letters = {part.data.letter for part in nodes(node) if part.kind == "sum"}

    def entry(part: Node) -> Node | None:
        if part.kind != "sym" or scope.term(part.data) is not None:
            return None
        first, sub, sup = parts(part.data)
        whole = scope.term(first) or scope.term(Name(rf"\mathbf{{{first.stem}}}"))
        if (
            whole is None
            or sup.stem
            or sub.stem not in ("#", "##", "#,#")
            or letters.isdisjoint(i.letter for i in sub.indices)
        ):
            return None
        fits = len(sub.indices) == sum(size != ONE for size in whole.shape)
        return Node("entry", [sym(whole.data)], sub.indices, part.words) if fits and whole.data else None

    return rewrite(node, entry)


def is_declared(context: Context, *roots: Node) -> bool:
    """Whether the declarations alone settle what every symbol is."""
    scope, letters = context.scope, size_letters(*roots)
    for node in nodes(*(with_entries(root, scope) for root in roots)):
        if node.kind == "opaque":
            return False
        is_known = (
            node.kind not in ("sym", "call") or node.data in letters or scope.term(node.data) is not None
        )
        if not is_known or (node.kind == "sym" and context.beliefs.exact(node)):
            return False
    return bool(scope.terms or scope.sizes)


def facts_of(scope: Scope, statements: Sequence[Statement], free: Collection[Name] = ()) -> list[Fact]:
    """The statements as terms, with inequalities as properties of a difference. Raises Misfit."""
    prepared = [Statement(s.kind, tuple(with_entries(node, scope) for node in s.nodes)) for s in statements]
    return [as_property(fact) for fact in typed(prepared, Declared(scope, free)).facts]


def as_property(fact: Fact) -> Fact:
    if fact.kind in _IF_REAL and not fact.terms[0].complex:
        return fact._replace(kind=_IF_REAL[fact.kind])
    if fact.kind not in (">=", ">"):
        return fact
    left, right = fact.terms
    is_zero = right.op == "zero" or (right.op == "num" and not right.data)
    difference = left if is_zero else build.sub(left, right)
    return Fact("positive definite" if fact.kind == ">" else "positive semidefinite", (difference,))


def oriented(lhs: Node, relation: str, rhs: Node) -> Statement:
    return (
        Statement(_TURNED[relation], (rhs, lhs)) if relation in _TURNED else Statement(relation, (lhs, rhs))
    )


def claim_of(scope: Scope, lhs: Node, relation: str, rhs: Node) -> Claim:
    free = variables(lhs, rhs)
    statement = oriented(with_entries(lhs, scope), relation, with_entries(rhs, scope))
    (left, right), facts = scope.closed(typed([statement], Declared(scope, free)).facts[0].terms, free)
    return with_dependence(Claim(left, statement.kind, right, facts))


def judged(context: Context, claim: Claim) -> Finding:
    decision = context.decide(claim, FULL)
    if (held := held_fixed(claim)) and decision.verdict in ("proved", "tested"):
        return Finding("conditional", f"it holds if {' and '.join(held)}", claim, decision, tuple(held))
    return Finding(decision.verdict, decision.reason, claim, decision)


def defines(context: Context, link: Link) -> tuple[Node, Node] | None:
    """The symbol that the step gives a value to, and that value, if the rest is declared."""
    target, body = (link.rhs, link.lhs) if link.relation == "=:" else (link.lhs, link.rhs)
    scope = context.scope
    if link.relation == "=" and link.rhs.kind == "sym" and scope.term(link.rhs.data) is None:
        target, body = body, target  # a chain that ends by naming its result
    if target.kind != "sym" or link.relation not in ("=", ":=", "=:", "<-") or not is_declared(context, body):
        return None
    old = scope.term(target.data)
    if (old is None and not names(body)) or context.beliefs.exact(target):
        return None
    if link.relation != "=" or old is None:
        return target, body
    if old.op in ("size", "ones", "unit") or scope.has_value(target.data):
        return None
    used = [scope.term(name) for name in names(body, *link.chain[:-1])]
    closed, _ = scope.closed([term for term in used if term is not None])
    if any(part.op in SYMBOLS and part.data == old.data for part in subterms(*closed)):
        return None
    return target, body


def define(context: Context, target: Node, body: Node, replacing: bool = False) -> Term:
    """Give a symbol its value. Raises Misfit if it was declared with another shape."""
    scope, name = context.scope, target.data
    if (old := scope.term(name)) is not None and name not in scope.terms and old.data == plain(name):
        name = old.data
    has_shape = old is not None and old.op in (*SYMBOLS, "named")
    free = variables(body)
    try:
        value = facts_of(
            scope, [Statement("=", (target, body)) if has_shape else Statement("", (body,))], free
        )[0].terms[-1]
    except Misfit:
        if not (replacing or (old is not None and old.op == "named")):
            raise
        value = facts_of(scope, [Statement("", (body,))], free)[0].terms[0]
    if old is not None and old.op in SYMBOLS and old in subterms(*scope.closed([value])[0]):
        former = build.symbol(
            Name(f"{{{name.stem}}}^{{\\mathrm{{old}}}}", name.indices), old.shape, old.random, old.complex
        )
        value = build.substitute(value, {old: former})
        scope.substitute(old, former)
        scope.owned = [(None if owner == name else owner, fact) for owner, fact in scope.owned]
    term = build.named(name, value)
    scope.declare(name, term) if replacing else scope.define(term)
    context.lexicon.declare(name)
    context.beliefs.forget(name)
    return scope.closed([term])[0][0]


def contradiction(context: Context) -> str | None:
    """Why the hypotheses cannot hold together, the first time that they cannot."""
    scope = context.scope
    if scope.is_contradictory:
        return None
    reason = inconsistency(scope.closed([])[1])
    scope.is_contradictory = reason is not None
    return reason


def _definition(context: Context, link: Link, target: Node, body: Node) -> Finding:
    scope = context.scope
    old = scope.term(target.data)
    is_constrained = old is not None and link.relation == "=" and scope.is_constrained(old)
    if is_constrained and probe(claim := claim_of(scope, link.lhs, "=", link.rhs)):
        finding = judged(context, claim)
        if finding.verdict in ("proved", "tested"):
            return finding
    term = define(context, target, body)
    # A declared property that the value has anyway would only burden the judge.
    for owner, fact in list(scope.owned):
        if owner == term.data and fact.terms == (old,):
            scope.owned.remove((owner, fact))
            if not holds(Fact(fact.kind, (term,)), scope.closed([term])[1]):
                scope.owned.append((owner, fact))
                is_constrained = True
    if is_constrained and (reason := contradiction(context)):
        return Finding("ill-formed", reason, defined=term)
    reason = f"it defines `{link.left.text if target is link.lhs else link.right.text}`"
    return Finding("definition", reason, defined=term, notes=(f"its shape is {shape_text(term.shape)}",))


def check(context: Context, link: Link) -> Finding:
    """Raises Unreadable for notation that no term can express."""
    scope = context.scope
    relation = link.relation if link.relation in (">=", ">", "<=", "<") else "="
    try:
        if (definition := defines(context, link)) is not None:
            return _definition(context, link, *definition)
        finding = judged(context, claim_of(scope, link.lhs, relation, link.rhs))
    except Misfit as misfit:
        finding = Finding("ill-formed", misfit.reason, culprit=misfit.node)
        if not link.is_first and not _fits(scope, link.lhs):
            return _past_misfit(context, link)
    if finding.verdict not in ("refuted", "ill-formed"):
        return finding
    has_gradient = contains(link.lhs, "grad") or contains(link.rhs, "grad")
    if has_gradient and (other := _other_layout(context, link)) is not None:
        return other
    return with_mend(finding, link, mend(context, link, lambda rhs: claim_of(scope, link.lhs, relation, rhs)))


def _fits(scope: Scope, node: Node) -> bool:
    try:
        facts_of(scope, [Statement("", (node,))], variables(node))
    except Misfit:
        return False
    return True


def _past_misfit(context: Context, link: Link) -> Finding:
    """The left side has been reported already, so the right one is compared with the side before it."""
    sound = [node for node in link.chain if is_declared(context, node) and _fits(context.scope, node)]
    if sound and link.relation == "=" and _fits(context.scope, link.rhs):
        finding = check(context, link._replace(lhs=sound[-1], is_first=True, chain=(sound[-1], sound[-1])))
        return replace(finding, notes=(*finding.notes, PAST_MISFIT))
    return Finding("undecided", AFTER_MISFIT)


def transposed_gradients(node: Node) -> Node:
    return rewrite(node, lambda part: Node("transpose", [part]) if part.kind == "grad" else None)


LAYOUT = "gradients are laid out transposed"


def _other_layout(context: Context, link: Link) -> Finding | None:
    try:
        claim = claim_of(context.scope, transposed_gradients(link.lhs), "=", transposed_gradients(link.rhs))
    except Misfit:
        return None
    if (
        link.relation != "="
        or not probe(claim)
        or (finding := judged(context, claim)).verdict not in ("proved", "tested")
    ):
        return None
    return replace(finding, verdict="conditional", reason=f"it holds if {LAYOUT}", conditions=(LAYOUT,))


def check_distribution(context: Context, statements: Sequence[Statement]) -> Finding:
    r"""`x \sim N(m, P)` is a hypothesis on a random symbol, and a claim on the moments of anything else."""
    scope, subject = context.scope, statements[0].nodes[0].args[0]
    try:
        if (
            subject.kind == "sym"
            and (term := scope.term(subject.data)) is not None
            and term.op in RANDOM_SYMBOLS
        ):
            facts = facts_of(scope, statements)
            stated = {fact.terms[0] for fact in facts}
            scope.owned = [
                (o, fact) for o, fact in scope.owned if fact.kind != "=" or fact.terms[0] not in stated
            ]
            scope.assume(facts, term.data)
            return Finding("definition", "it states a distribution", assumed=tuple(facts))
        findings = [judged(context, claim_of(scope, s.nodes[0], "=", s.nodes[1])) for s in statements[:2]]
    except Misfit as misfit:
        return Finding("ill-formed", misfit.reason, culprit=misfit.node)
    for finding, moment in zip(findings, ("mean", "covariance"), strict=True):
        if finding.verdict != "proved":
            return replace(finding, reason=f"the {moment}: {finding.reason}")
    if needs_distribution([findings[1].claim.lhs] if findings[1].claim else []):
        reason = "its mean and covariance are right, but the kind of distribution was not checked"
        return Finding("undecided", reason)
    return replace(
        findings[1], notes=("the mean and the covariance are checked, the kind of distribution is not",)
    )

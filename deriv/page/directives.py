"""Carrying out the `deriv:` lines that declare symbols and hypotheses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from deriv.notation import vocabulary as v
from deriv.notation.cursor import split, top_level
from deriv.notation.declarations import BadDeclaration, Directive, declared_name
from deriv.notation.names import spelling
from deriv.notation.parser import parse
from deriv.notation.syntax import IDENTITY, ZERO, Node, Words, factors, names, nodes, summands, sym, unsigned
from deriv.page import declared
from deriv.page.beliefs import DECLARED, Premise, Value
from deriv.page.context import Context
from deriv.page.declared import as_property
from deriv.page.entries import Assumed, Declared, Defined, Entry, Place
from deriv.page.settling import settled
from deriv.page.sheet import Block
from deriv.shapes.typed import Statement
from deriv.terms import build
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, SCALAR, Name, Shape
from deriv.terms.tree import SYMBOLS, Term, make, subterms

_DEFINITE = ("positive definite", "positive semidefinite")


def formula(context: Context, words: Words) -> Node:
    """A formula of a declaration, in which nothing may go unread."""
    node = parse(words, context.lexicon)
    for part in nodes(node):
        if part.kind == "opaque":
            raise BadDeclaration(f"`{part.data.token}` is not read")
    return node


def relations(context: Context, words: Words) -> Iterator[Statement]:
    signs = [v.RELATIONS[words[at].text] for at in top_level(words) if words[at].text in v.RELATIONS]
    sides = [formula(context, side) for side in split(words, v.RELATIONS)]
    if not signs:
        raise BadDeclaration("a relation such as `=` is missing")
    for lhs, sign, rhs in zip(sides, signs, sides[1:], strict=False):
        if sign == "!=" and rhs == ZERO:
            yield Statement("invertible", (lhs,))
        elif sign in ("=", ":=", ">=", ">", "<=", "<"):
            yield declared.oriented(lhs, sign.lstrip(":"), rhs)
        else:
            raise BadDeclaration("a hypothesis is an equation or an inequality")


def symbols(context: Context, directive: Directive, place: Place, block: Block) -> Iterator[Entry]:
    scope, keyword = context.scope, directive.keyword
    subjects = [declared_name(words, keyword == "function") for words in directive.subjects]
    for name in subjects:
        context.lexicon.declare(name, keyword == "function")
        context.beliefs.forget(name)
    terms, facts = [], []
    for name in subjects:
        shape = _shape(context, directive, name)
        if shape is None:
            _declare_without_size(context, directive, name, block)
            continue
        term = build.symbol(name, shape, directive.random, directive.complex)
        if "ones" in directive.properties or "unit" in directive.properties:
            if "unit" in directive.properties and len(name.indices) != 1:
                raise BadDeclaration("a unit vector has one index, as in `e_i`")
            term = (
                make("ones", shape=shape)
                if "ones" in directive.properties
                else make("unit", (), name.indices[0], shape)
            )
        scope.declare(name, term)
        own = [
            as_property(Fact(kind, (term,))) for kind in directive.properties if kind not in ("ones", "unit")
        ]
        for fact in own:
            if shape[0] != shape[1] and fact.kind not in (
                "full column rank",
                "full row rank",
                "sparse",
                "gaussian",
                "white",
            ):
                raise BadDeclaration(f"only a square matrix is {fact.kind}")
        scope.assume(own, name)
        terms.append(term)
        facts += own
    for term in list(terms):
        for moment, words in directive.moments.items():
            implied, stated = _moment(context, term, moment, words, block)
            terms += implied
            facts += stated
    if terms and keyword != "function":
        yield Declared(place, tuple(terms), tuple(facts))


def sizes(context: Context, directive: Directive, _place: Place, _block: Block) -> Iterator[Entry]:
    for name in map(declared_name, directive.subjects):
        context.scope.terms.pop(name, None)
        context.scope.sizes.add(name)
        context.lexicon.declare(name)
    yield from ()


def _shape(context: Context, directive: Directive, name: Name) -> Shape | None:
    if directive.sizes is not None:
        return directive.sizes[0], directive.sizes[1] if len(directive.sizes) > 1 else ONE
    if directive.keyword in ("scalar", "function"):
        return ONE, ONE
    old = context.scope.term(name)
    return None if old is None or old.op == "size" else old.shape


def _declare_without_size(context: Context, directive: Directive, name: Name, block: Block) -> None:
    """Its size is inferred wherever it is used."""
    if "ones" in directive.properties or "unit" in directive.properties:
        raise BadDeclaration("this vector needs its size, as in `vector u: n, ones`")
    context.beliefs.declared_kinds[name] = directive.keyword
    if directive.random:
        context.usage.random.add(name.stem)
    statements = [Statement(kind, (sym(name),)) for kind in directive.properties]
    for moment, words in directive.moments.items():
        stated = Node("expect" if moment == "mean" else "var", [sym(name)])
        statements.append(Statement("=", (stated, formula(context, words))))
    context.beliefs.premises += [Premise(statement, DECLARED, "", block.position) for statement in statements]


def _moment(
    context: Context, term: Term, moment: str, words: Words, block: Block
) -> tuple[list[Term], list[Fact]]:
    """State a mean or a covariance. Returns the symbols that this declares, and the facts."""
    scope = context.scope
    if not any(word.text.isdigit() for word in words[-2:]):
        with suppress(BadDeclaration):  # it is a formula; if it is a name, its superscript is a label
            if spelling(name := declared_name(words)).letter not in ("I", r"\pi"):
                context.lexicon.declare(name)
    node = formula(context, words)
    if moment == "covariance" and term.shape[1] != ONE:
        raise BadDeclaration("a random matrix has no covariance")
    stated = build.call("expect" if moment == "mean" else "var", term)
    if node.kind == "sym" and node.data in scope.implied and scope.terms[node.data].shape != stated.shape:
        scope.declare(node.data, build.symbol(node.data, stated.shape))
    if term.complex and node.kind == "sym" and scope.term(node.data) is None:
        scope.declare(
            node.data,
            build.symbol(node.data, stated.shape, complex=stated.shape != SCALAR or moment == "mean"),
        )
    known = set(scope.terms)
    [fact] = settled(context, block, [Statement("=", (Node(stated.op, [sym(term.data)]), node))])
    implied = [scope.terms[name] for name in names(node) if name in scope.terms and name not in known]
    scope.implied.update(symbol.data for symbol in implied)
    if fact.terms[1].random:
        raise BadDeclaration(f"a {moment} cannot be random")
    facts = [fact]
    scope.assume(facts, term.data)
    value = fact.terms[1]
    if (
        moment == "covariance"
        and value.op in SYMBOLS
        and not any(f.terms == (value,) and f.kind in _DEFINITE for _, f in scope.owned)
    ):
        facts.append(Fact("positive semidefinite", (value,)))
        scope.assume(facts[1:], value.data)
    return implied, facts


def may_contradict(facts: Sequence[Fact]) -> bool:
    """Whether the facts of a declaration say more than that some symbols are of some kind."""
    kinds = {fact.kind for fact in facts} - {"=", "gaussian", "white", "symmetric"}
    values = [fact.terms[1] for fact in facts if fact.kind == "="]
    return len(kinds) > 1 or any(part.op in ("block", "neg") for part in subterms(*values))


def relate(context: Context, directive: Directive, place: Place, block: Block) -> Iterator[Entry]:
    """`uncorrelated` and `independent`."""
    subjects = [formula(context, words) for words in directive.subjects]
    for node in subjects:
        term = context.scope.term(node.data) if node.kind == "sym" else None
        if term is not None and not term.random:
            raise BadDeclaration(f"`{node.data}` is not random")
        if term is None and node.kind == "sym":
            context.usage.random.add(node.data.stem)
    is_family = all(
        node.kind == "sym" and node.data.stem == subjects[0].data.stem for node in subjects
    ) and all(any(index.letter for index in node.data.indices) for node in subjects)
    if len(subjects) < 2 and not is_family:
        raise BadDeclaration(f"`{directive.keyword}` needs two or more symbols")
    statements = [Statement("white", (subjects[0],))] if is_family else []
    if directive.keyword == "independent" and is_family:
        statements.append(Statement("independent", (subjects[0],)))
    if directive.keyword == "independent" and len(subjects) > 1:
        statements.append(Statement("independent", tuple(subjects)))
    elif not is_family:
        statements += [Statement("=", (Node("cov", pair), ZERO)) for pair in combinations(subjects, 2)]
    yield from _assumed(context, statements, place, block)


def assume(context: Context, directive: Directive, place: Place, block: Block) -> Iterator[Entry]:
    statements = []
    for words in directive.formulas:
        if directive.properties:
            statements += [Statement(kind, (formula(context, words),)) for kind in directive.properties]
        else:
            statements += relations(context, words)
    yield from _assumed(context, statements, place, block)


def _assumed(context: Context, statements: list[Statement], place: Place, block: Block) -> Iterator[Entry]:
    if declared.is_declared(context, *(node for statement in statements for node in statement.nodes)):
        facts = declared.facts_of(context.scope, statements)
        context.scope.assume(facts)
        yield Assumed(place, tuple(facts))
        return
    for statement in statements:
        premise = Premise(statement, DECLARED, "", block.position)
        if statement.kind == "=" and statement.nodes[0].kind not in ("expect", "var", "cov"):
            context.beliefs.add_equation(premise)
        else:
            context.beliefs.premises.append(premise)


def _lacks_a_size(body: Node) -> bool:
    """Whether this is a multiple of an identity that takes its size from wherever it is used."""
    return any(factor == IDENTITY for term in summands(body) for factor in factors(unsigned(term))) and (
        len(summands(body)) == 1 and not any(spelling(name).capital for name in names(body))
    )


def let(context: Context, directive: Directive, place: Place, block: Block) -> Iterator[Entry]:
    for words in directive.formulas:
        sides = split(words, {sign for sign, meaning in v.RELATIONS.items() if meaning in ("=", ":=", "<-")})
        if len(sides) != 2:
            raise BadDeclaration("a `let` line reads `let symbol = formula`")
        head = parse(sides[0], context.lexicon)
        body = formula(context, sides[1])
        if head.kind == "call":
            context.lexicon.declare(head.data, is_function=True)
        target = head if head.kind == "call" else sym(declared_name(sides[0]))
        is_sized = context.scope.term(target.data) is not None or not _lacks_a_size(body)
        if target.kind == "sym" and is_sized and (not names(body) or declared.is_declared(context, body)):
            yield Defined(place, declared.define(context, target, body, replacing=True))
        else:
            context.beliefs.add(Value(target, body, DECLARED, "", block.position, block.part))

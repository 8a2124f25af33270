"""What was inferred of a page's undeclared symbols, as declarations that can be pasted in and corrected."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from deriv.notation.syntax import MOMENTS, Unreadable, contains
from deriv.page.beliefs import CONVENTION, Premise, Value
from deriv.page.context import sets_counter
from deriv.page.readings import Reader, Setting
from deriv.page.walk import Walk
from deriv.printing.latex import latex
from deriv.reading.document import Document
from deriv.shapes.typed import Misfit, Statement
from deriv.terms.claims import PROPERTIES, Fact
from deriv.terms.sizes import ONE, SCALAR, Name
from deriv.terms.tree import Term, subterms

_MAX_STATEMENTS = 400
_IMPLIED = ("positive definite", "positive semidefinite", "symmetric")  # each implies those after it
_OF_SCALARS = {
    "positive definite": "positive",
    "positive semidefinite": "nonnegative",
    "invertible": "nonzero",
}


def declarations(document: Document, declared: Document | Sequence[Document] | None = None) -> list[str]:
    """One shape for each symbol, such that as much of the page as possible fits, with the hypotheses used."""
    walk = Walk(document, declared, False, None)
    walk.page()
    context = walk.context
    statements: dict[Statement, None] = {}
    hypotheses: dict[Statement, None] = {}
    random: set[Name] = set()
    for link, finding in walk.relations.inferred:
        if link.relation in ("=", ":=", "=:", "<-") and not sets_counter(link.lhs, link.rhs):
            is_sound = finding.verdict not in ("ill-formed", "unread")
            for sides in [(link.lhs, link.rhs)] if is_sound else [(link.lhs,)]:
                if not any(contains(side, "given") for side in sides):
                    statements[Statement("=" * is_sound, sides)] = None
        hypotheses.update(dict.fromkeys(_statement(used) for used in finding.used if _is_hypothesis(used)))
        terms = finding.claim.terms() if finding.claim else []
        random.update(part.data for part in subterms(*terms) if part.op == "random")
    if not statements:
        return []
    reader = Reader(context, context.blocks[-1])
    context.usage.random.update(name.stem for name in random)
    fitting = _fitting(reader, [], [*list(statements)[:_MAX_STATEMENTS], *hypotheses])
    reading = reader.reading(fitting, Setting())
    facts = [fact for statement, fact in zip(fitting, reading.facts, strict=True) if statement in hypotheses]
    defined = {
        link.lhs.data
        for link, finding in walk.relations.inferred
        if finding.verdict == "definition" and link.lhs.kind == "sym"
    }
    unknown = [
        term
        for node, term in reading.symbols.items()
        if node.kind == "sym" and term.op in ("sym", "random") and context.scope.term(node.data) is None
    ]
    return list(_lines(unknown, facts, defined))


def _is_hypothesis(used: Value | Premise) -> bool:
    if isinstance(used, Value):
        return used.origin == CONVENTION and used.body.kind in (*MOMENTS, "transpose")
    return used.statement.kind != "=" or used.statement.nodes[0].kind in MOMENTS


def _statement(used: Value | Premise) -> Statement:
    return Statement("=", (used.body, used.target)) if isinstance(used, Value) else used.statement


def _fitting(reader: Reader, kept: list[Statement], more: list[Statement]) -> list[Statement]:
    """As many statements as fit together, found by halving."""
    try:
        reader.reading(kept + more, Setting())
    except (Misfit, Unreadable):
        half = len(more) // 2
        return _fitting(reader, _fitting(reader, kept, more[:half]), more[half:]) if half else kept
    return kept + more


def _lines(symbols: list[Term], facts: list[Fact], defined: set[Name]) -> Iterator[str]:
    attributes: dict[Term, list[str]] = {symbol: [] for symbol in symbols}
    later: list[str] = []
    for fact in facts:
        first = fact.terms[0]
        subject = first.args[0] if first.op in ("expect", "var") else first
        if any(part.op == "apply" for part in subterms(*fact.terms)):
            continue
        if fact.kind in PROPERTIES and first in attributes:
            word = (
                _OF_SCALARS.get(fact.kind)
                if first.shape == SCALAR
                else fact.kind
                if ONE not in first.shape
                else None
            )
            attributes[first] += [word] if word else []
        elif fact.kind == "=" and first.op == "transpose" and fact.terms[1].op == "sym":
            later += [f"let {latex(fact.terms[1])} = {latex(first)}"] * (fact.terms[1].data not in defined)
        elif fact.kind == "gaussian" and first.op == "random" and first in attributes:
            attributes[first].append("gaussian")
        elif fact.kind == "independent" and all(term.random for term in fact.terms):
            later.append("independent " + ", ".join(map(latex, fact.terms)))
        elif fact.kind == "=" and first.op in MOMENTS and all(arg.random for arg in first.args):
            word = "mean" if first.op == "expect" else "variance" if first.shape == SCALAR else "covariance"
            value = latex(fact.terms[1])
            if subject is not first and subject in attributes and subject.data not in defined:
                attributes[subject] += [f"{word} {value}"] * all(
                    not a.startswith(word) for a in attributes[subject]
                )
            elif first.op == "cov" and value == "0":
                later.append("uncorrelated " + ", ".join(map(latex, first.args)))
            elif fact.terms[1].op == "sym":
                later += [f"let {value} = {latex(first)}"] * (fact.terms[1].data not in defined)
            else:
                later.append(f"assume {latex(first)} = {value}")
    groups: dict[tuple[bool, str, str], list[str]] = {}
    for symbol, said in attributes.items():
        rows, columns = symbol.shape
        strongest = next((word for word in _IMPLIED if word in said), None)
        said = [word for word in said if word == strongest or word not in _IMPLIED]
        kind, size = (
            ("scalar", "")
            if symbol.shape == SCALAR
            else ("vector", str(rows))
            if columns == ONE
            else ("matrix", f"{rows} x {columns}")
        )
        described = ", ".join(dict.fromkeys(part for part in (size, *said) if part))
        groups.setdefault((symbol.random, kind, described), []).append(latex(symbol))
    for (is_random, kind, described), members in sorted(groups.items(), key=lambda group: group[0][0]):
        yield f"{'random ' * is_random}{kind} {', '.join(members)}" + f": {described}" * bool(described)
    yield from dict.fromkeys(later)

"""What was inferred of a page's undeclared symbols, as declarations that can be pasted in and corrected."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from deriv.errors import InputError
from deriv.notation.names import plain
from deriv.notation.syntax import MOMENTS, contains, names
from deriv.page.discourse.blocks import Row
from deriv.page.discourse.chains import EQUALITIES
from deriv.page.evidence.beliefs import Origin, Premise, Value
from deriv.page.evidence.conventions import sets_counter
from deriv.page.evidence.view import View
from deriv.page.readings.reader import PROBLEMS, Reader
from deriv.page.walk import Walk
from deriv.printing.latex import latex
from deriv.reading.document import Document
from deriv.reading.files import read_text
from deriv.results import ALARMS
from deriv.shapes.typed import Statement
from deriv.terms import build
from deriv.terms.claims import PROPERTIES, Fact
from deriv.terms.sizes import ONE, SCALAR, Name
from deriv.terms.tree import RANDOM_SYMBOLS, SYMBOLS, Term, subterms

_MAX_STATEMENTS = 400
_IMPLIED = ("positive definite", "positive semidefinite", "symmetric")  # each implies those after it
_OF_SCALARS = {
    "positive definite": "positive",
    "positive semidefinite": "nonnegative",
    "invertible": "nonzero",
}


def declarations(document: Document, declared: Document | Sequence[Document] | None = None) -> list[str]:
    """One shape for each symbol, such that as much of the page as possible fits, with the hypotheses used.

    Pasting the lines in raises no new alarm: a symbol for which it would, like a reused letter, is left out.
    """
    given = [declared] if isinstance(declared, Document) else list(declared or ())
    walk = _walked(document, given)
    symbols, facts, defined = _inferred(walk)
    known = _alarms(walk).keys()
    while lines := list(_lines(symbols, facts, defined)):
        pasted = read_text("".join(f"% deriv: {line}\n" for line in lines), kind="tex")
        try:
            alarms = _alarms(_walked(document, [*given, pasted]))
        except (
            InputError
        ) as error:  # a name that cannot be declared, or a declaration that the page contradicts
            line = lines[error.line - 1] if error.path == pasted.path and error.line else " ".join(lines)
            alarms = {None: {plain(symbol.data).stem for symbol in symbols if latex(symbol) in line}}
        if not (new := [stems for row, stems in alarms.items() if row not in known]):
            break
        fewer = [symbol for symbol in symbols if not any(plain(symbol.data).stem in stems for stems in new)]
        # Where no symbol is to blame, the hypotheses are, and failing that nothing can be said.
        symbols, facts = (fewer, facts) if fewer != symbols else (symbols * bool(facts), [])
        facts = [fact for fact in facts if set(build.symbols(*fact.terms)) <= set(symbols)]
    return lines


def _walked(document: Document, declared: Sequence[Document]) -> Walk:
    walk = Walk(document, declared, False, None)
    walk.page()
    return walk


def _alarms(walk: Walk) -> dict[Row | None, set[str]]:
    """The stems in each step that raised an alarm. None stands for contradictory declarations."""
    found: dict[Row | None, set[str]] = {}
    for row, (link, finding) in walk.relations.checked.items():
        if finding.verdict in ALARMS:
            inside = build.symbols(finding.claim.lhs, finding.claim.rhs) if finding.claim else []
            found[row] = {plain(name).stem for name in (*names(*link.sides), *(term.data for term in inside))}
    return found | {None: set()} if walk.ledger.declared.is_contradictory else found


def _inferred(walk: Walk) -> tuple[list[Term], list[Fact], set[Name]]:
    """The undeclared symbols, what was assumed of them, and the names of those that a formula defines."""
    ledger = walk.ledger
    statements: dict[Statement, None] = {}
    hypotheses: dict[Statement, None] = {}
    defined = set()
    for link, finding in walk.relations.checked.values():
        if link.relation in EQUALITIES and not sets_counter(*link.sides):
            is_sound = finding.verdict not in ("ill-formed", "unread")
            sides = link.sides if is_sound else (link.lhs,)
            if not any(contains(side, "given") for side in sides):
                statements[Statement("=" * is_sound, sides)] = None
        if finding.role != "claim" and link.lhs.kind == "sym":
            defined.add(link.lhs.data)
        hypotheses.update(dict.fromkeys(_statement(used) for used in finding.used if _is_hypothesis(used)))
        for part in subterms(*finding.claim.terms()) if finding.claim else ():
            if part.op in RANDOM_SYMBOLS:
                ledger.traits[part.data.stem].add("random")
    if not statements:
        return [], [], set()
    reader = Reader(View(ledger, ledger.sheet.places[-1]))
    fitting = _fitting(reader, [], [*list(statements)[:_MAX_STATEMENTS], *hypotheses])
    reading = reader.reading(fitting)
    facts = [fact for statement, fact in zip(fitting, reading.facts, strict=True) if statement in hypotheses]
    symbols = (term for node, term in reading.symbols.items() if node.kind == "sym" and term.op in SYMBOLS)
    return [term for term in symbols if ledger.declared.term(term.data) is None], facts, defined


def _is_hypothesis(used: Value | Premise) -> bool:
    if isinstance(used, Value):
        return used.origin == Origin.CONVENTION and used.body.kind in (*MOMENTS, "transpose")
    return used.statement.kind != "=" or used.statement.nodes[0].kind in MOMENTS


def _statement(used: Value | Premise) -> Statement:
    return Statement("=", (used.body, used.target)) if isinstance(used, Value) else used.statement


def _fitting(reader: Reader, kept: list[Statement], more: list[Statement]) -> list[Statement]:
    """As many statements as fit together, found by halving."""
    try:
        reader.reading(kept + more)
    except PROBLEMS:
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
    groups: dict[tuple[str, str, str], list[str]] = {}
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
        groups.setdefault(
            ("complex " * symbol.complex + "random " * symbol.random, kind, described), []
        ).append(latex(symbol))
    for (adjectives, kind, described), members in sorted(
        groups.items(), key=lambda group: "random" in group[0][0]
    ):
        yield f"{adjectives}{kind} {', '.join(members)}" + f": {described}" * bool(described)
    yield from dict.fromkeys(later)

"""The symbols and sizes of a page, as `numeric` needs them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from deriv.bridge import Bridge
from deriv.numeric.names import spell
from deriv.numeric.problem import Expr, Unsupported
from deriv.page.entries import Emit
from deriv.terms.build import substitute
from deriv.terms.claims import Fact
from deriv.terms.sizes import SCALAR, Dim, Name, dim
from deriv.terms.tree import ShapeError, Term, make, subterms

_LARGE = 16


def renamed_apart(results: Sequence[Term], arguments: Sequence[Term]) -> tuple[Term, ...]:
    """Give a definition that reuses a name, as in `P = (I - K H) P`, a name of its own."""
    taken = {str(term.data) for term in arguments}
    done: dict[Term, Term] = {}
    for part in subterms(*results):
        data = part.data
        while part.op == "named" and str(data) in taken:
            data = Name(f"{data.stem} new", data.indices)
        taken |= {str(data)} if part.op == "named" else set()
        done[part] = make(part.op, (done[arg] for arg in part.args), data, part.shape)
    return tuple(done[result] for result in results)


def with_arguments_as_meant(entry: Emit) -> Emit:
    """A symbol that is both taken and returned is taken at its old value, and a scalar N is the size N."""
    parts = list(subterms(*entry.results))
    letters = {name for part in parts for side in part.shape for name in side.letters}
    letters |= {Name(part.data.last.letter) for part in parts if part.op == "sum"}
    letters |= {Name(entry.span.last.letter)} if entry.span else set()
    sizes = {
        term: make("size", (), term.data)
        for term in entry.arguments
        if term.op == "sym" and term.shape == SCALAR and term.data in letters
    }
    arguments = []
    for term in entry.arguments:
        if term in entry.results and not entry.span:
            old = f"{spell(str(term.data))}_old"  # what the page calls the value before an assignment
            earlier = [p for p in subterms(term) if isinstance(p.data, Name) and spell(str(p.data)) == old]
            if not earlier:
                raise Unsupported(
                    f"{term.data} is both an argument and a result, so there is nothing to compute"
                )
            term = earlier[0]
        arguments.append(substitute(term, sizes))
    results = tuple(substitute(result, sizes) for result in entry.results)
    return replace(entry, arguments=tuple(arguments), results=results)


def with_letters_for_large_sizes(entry: Emit) -> tuple[Emit, dict[str, int]]:
    """The line with a letter for each large explicit size, and those sizes.

    The code is tuned for that size, and checked on instances small enough for 100-digit arithmetic.
    """
    terms = [*entry.arguments, *entry.results, *(term for fact in entry.facts for term in fact.terms)]
    large = {
        side: f"n_{side.const}" for part in subterms(*terms) for side in part.shape if side.const > _LARGE
    }
    done: dict[Term, Term] = {}
    try:
        for part in subterms(*terms):
            rows, columns = (
                Dim(0, side.letters) + dim(large[side]) if side in large else side for side in part.shape
            )
            done[part] = make(part.op, (done[arg] for arg in part.args), part.data, (rows, columns))
    except ShapeError:  # the formulas rest on the numbers, as in a block of 20 rows over one of 30
        return entry, {}
    facts = tuple(Fact(kind, tuple(done[term] for term in about)) for kind, about in entry.facts)
    arguments, results = (tuple(done[term] for term in side) for side in (entry.arguments, entry.results))
    used = {side for term in subterms(*entry.arguments, *entry.results) for side in term.shape}
    sizes = {letter: side.const for side, letter in large.items() if side in used}
    return replace(entry, arguments=arguments, results=results, facts=facts), sizes


def families(symbols: Iterable[Term], letters: set[str], bridge: Bridge) -> dict[Expr, Expr]:
    """For each symbol or size that varies with the index of a sum, that index."""
    found = {}
    for symbol in symbols:
        sizes = {bridge.size(Dim(0, (name,))): name for side in symbol.shape for name in side.letters}
        for expr, name in {bridge.to_sympy(symbol): symbol.data, **sizes}.items():
            for index in name.indices:
                if index.letter in letters:
                    found[expr] = bridge.size(dim(index.letter))
    return found

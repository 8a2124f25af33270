"""How the symbols of a page are told apart in SymPy, which goes by name alone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from deriv.bridge import Bridge, Expr
from deriv.terms.sizes import Dim, Name, dim
from deriv.terms.tree import Term, make, subterms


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

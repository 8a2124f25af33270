"""Functions of all eigenvalues as functions of their matrix."""

from __future__ import annotations

from deriv.kernel.definitions import unfolded
from deriv.kernel.indices import FIRST, last_index, mentions
from deriv.terms.build import call, function, identity, index_value, inverse, mul
from deriv.terms.sizes import SCALAR, Index
from deriv.terms.tree import Term, make, subterms


def of_spectrum(whole: Term) -> Term | None:
    """A sum or product of f(eigenvalue) over all of one matrix, as the trace or determinant of f(matrix)."""
    letter, first, last = whole.data
    place = index_value(Index(letter))
    found = [t for t in subterms(whole) if t.op in ("eig", "singular") and t.args[1] is place]
    if not found or whole.op not in ("sum", "prod") or mentions(found[0].args[0], letter):
        return None
    order = found[0].args[0].shape[1]
    eigenvalue = found[0] if found[0].op == "eig" else (unfolded(found[0]) or whole).args[0]

    def lifted(term: Term) -> Term | None:
        if term is eigenvalue or term.shape != SCALAR:
            return term.args[0] if term is eigenvalue else None
        if not mentions(term, letter):
            return mul(term, identity(order))
        if term.op in ("named", "transpose", "singular"):
            return lifted(unfolded(term) or term.args[0])
        if term.op == "div":
            return lifted(mul(term.args[0], inverse(term.args[1])))
        if term.op == "power" and not mentions(term.args[1], letter):
            return (base := lifted(term.args[0])) and call("power", base, term.args[1])
        known = ("add", "mul", "neg", "inverse", "exp", "log", "sin", "cos", "sqrt")
        parts = [part for a in term.args if term.op in known and (part := lifted(a))]
        if not parts or len(parts) < len(term.args):
            return None
        return make(term.op, parts) if parts[1:] else function(term.op, parts[0])

    matrix = lifted(whole.args[0]) if (first, last) == (FIRST, last_index(order)) else None
    return matrix and call("trace" if whole.op == "sum" else "det", matrix)

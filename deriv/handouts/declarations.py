"""The `deriv:` lines that let the checker read a generated document as it was meant."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from deriv.numeric.problem import SIGNS
from deriv.printing.latex import Style, latex
from deriv.terms import build
from deriv.terms.claims import PROPERTIES, Fact
from deriv.terms.sizes import ONE, SCALAR, Name
from deriv.terms.tree import Term, subterms

_ON_THE_LINE = ("gaussian", "white")


def adjective(kind: str, term: Term) -> str:
    return SIGNS.get(kind, kind) if term.shape == SCALAR else kind


class Scope:
    """What has been declared so far. It starts afresh when a symbol changes its meaning."""

    def __init__(self, style: Style) -> None:
        self.style = style
        self._meanings: dict[Name | str, object] | None = None
        self._facts: set[Fact] = set()

    def lines(self, terms: Iterable[Term], facts: Sequence[Fact] | None = None) -> list[str]:
        """What is still to be said before formulas with these terms, under just these facts if given."""
        parts = list(subterms(*terms, *(term for fact in facts or () for term in fact.terms)))
        wanted = {name: part for part in parts if (name := _name(part))}
        lines = []
        if self._meanings is None or self._is_stale(wanted, facts):
            self._meanings, self._facts = {}, set()
            lines.append("reset")
        pending = [fact for fact in facts or () if fact not in self._facts]
        self._facts.update(pending)
        for name, part in wanted.items():
            if name not in self._meanings:
                self._meanings[name] = _meaning(part)
                own = [fact for fact in pending if _goes_with(fact, part)]
                pending = [fact for fact in pending if len(fact.terms) > 1 or fact not in own]
                if part.op == "named" and part.shape != SCALAR and not _tells_its_size(part.args[0]):
                    lines.append(self._declaration(build.symbol(part.data, part.shape), []))
                lines.append(self._declaration(part, [fact.kind for fact in own]))
        return lines + [self._assumption(fact) for fact in pending if fact.kind not in _ON_THE_LINE]

    def _is_stale(self, wanted: dict[Name | str, Term], facts: Sequence[Fact] | None) -> bool:
        known = self._meanings or {}
        if any(known.get(name, _meaning(part)) != _meaning(part) for name, part in wanted.items()):
            return True
        late = (f for f in facts or () if f.kind in _ON_THE_LINE and f not in self._facts)
        return facts is not None and (
            not self._facts <= set(facts) or any(f.terms[0].data in known for f in late)
        )

    def _declaration(self, term: Term, kinds: list[str]) -> str:
        name = latex(term, self.style)
        if term.op == "named":
            return f"let {name} = {latex(term.args[0], self.style)}"
        rows, columns = term.shape
        kind = "scalar" if term.shape == SCALAR else "vector" if columns == ONE else "matrix"
        details = {"scalar": [], "vector": [str(rows)], "matrix": [f"{rows} x {columns}"]}[kind]
        details += [term.op] if term.op in ("ones", "unit") else [adjective(each, term) for each in kinds]
        if term.op == "apply":
            kind, name = "function", self.style.names.get(term.data) or str(term.data)
        return f"{'random ' * (term.op == 'random')}{kind} {name}" + f": {', '.join(details)}" * bool(details)

    def _assumption(self, fact: Fact) -> str:
        shown = [latex(term, self.style) for term in fact.terms]
        if fact.kind == "=":
            return f"assume {shown[0]} = {shown[1]}"
        if fact.kind == "independent":
            return f"independent {', '.join(shown)}"
        return f"assume {shown[0]}: {adjective(fact.kind, fact.terms[0])}"


def _name(term: Term) -> Name | str | None:
    if term.op in ("sym", "random", "named", "apply"):
        name: Name = term.data
        return name
    return f"{term.op} {term.data}" if term.op in ("ones", "unit") else None


def _tells_its_size(term: Term) -> bool:
    """A multiple of I or of 0 does not."""
    return any(
        part.shape != SCALAR and part.op not in ("identity", "zero")
        for part in subterms(term)
        if not part.args or part.op == "block"
    )


def _meaning(term: Term) -> object:
    return term.shape if term.op == "apply" else term


def _goes_with(fact: Fact, term: Term) -> bool:
    if fact.kind in _ON_THE_LINE:
        return term in fact.terms
    return fact.kind in PROPERTIES and fact.terms == (term,) and term.op == "sym"

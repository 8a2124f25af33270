"""Writing sums out term by term, once an instance says how many terms they have."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, product

from deriv.exact.matrices import TooLarge, Undefined
from deriv.terms.build import add, call, reindex, substitute, symbols, zero
from deriv.terms.claims import Fact
from deriv.terms.sizes import ONE, Index, Name
from deriv.terms.tree import Term, subterms

MOST_SUMMANDS = 100


def _sums(terms: Sequence[Term], facts: Sequence[Fact]) -> list[Term]:
    return [part for part in subterms(*terms, *(t for fact in facts for t in fact.terms)) if part.op == "sum"]


@lru_cache(maxsize=64)
def bounds(terms: tuple[Term, ...], facts: tuple[Fact, ...]) -> list[Name]:
    """The letters that say how many terms a sum has."""
    return sorted({Name(end.letter) for part in _sums(terms, facts) for end in part.data[1:]})


def written_out(
    terms: Sequence[Term], facts: Sequence[Fact], sizes: dict[Name, int]
) -> tuple[list[Term], list[Fact]]:
    """Expand every sum for these sizes, and state each fact at every value of the indices that it names."""
    sums = _sums(terms, facts)
    if not sums:
        return list(terms), list(facts)
    bound = {part.data.letter for part in sums}
    counts = sorted({end.letter for part in sums for end in part.data[1:] if end.letter} - bound)
    used: dict[str, set[int]] = {letter: set() for letter in sorted(bound)}

    def fixed(term: Term) -> Term:
        for letter in counts:
            term = reindex(term, letter, Index("", sizes[Name(letter)]))
        return term

    def expand(term: Term) -> Term:
        outermost = [part for part in subterms(term) if part.op == "sum"]
        if not outermost:
            return term
        whole = outermost[-1]
        letter, first, last = whole.data
        values = range(
            *(end.offset + sizes.get(Name(end.letter), 0) + k for k, end in enumerate((first, last)))
        )
        if not values:
            raise Undefined
        if len(values) > MOST_SUMMANDS:
            raise TooLarge(f"exact instances have at most {MOST_SUMMANDS} terms in a sum")
        used[letter].update(values)
        parts = [reindex(whole.args[0], letter, Index("", value)) for value in values]
        return expand(substitute(term, {whole: add(*parts)}))

    expanded = [expand(fixed(term)) for term in terms]
    general = [Fact(fact.kind, tuple(expand(fixed(term)) for term in fact.terms)) for fact in facts]
    # A member that is named outside a sum, such as the next one, belongs to the family too.
    every = set().union(*used.values())
    every |= {i.offset for s in symbols(*expanded) for i in s.data.indices if not i.letter}
    stated: dict[Fact, None] = {}
    for fact in general:
        members = [fact.terms]
        for letter, value_set in used.items():
            members += [
                tuple(reindex(t, letter, Index("", v)) for t in m)
                for m in members
                for v in sorted(every)
                if value_set
            ]
        members = list(dict.fromkeys(members))
        if fact.kind == "white":
            for one, other in combinations(members, 2):
                stated.update((_uncorrelated(x, y), None) for x, y in product(one, other) if x is not y)
        else:
            stated.update((Fact(fact.kind, member), None) for member in members)
    return expanded, list(stated)


def _uncorrelated(x: Term, y: Term) -> Fact:
    if x.shape[1] != ONE or y.shape[1] != ONE:  # matrices have no covariance to state
        return Fact("independent", (x, y))
    return Fact("=", (call("cov", x, y), zero((x.shape[0], y.shape[0]))))

"""Sums that are not written as one term under one sign: those with dots, and those that lack brackets."""

from __future__ import annotations

from deriv.notation import vocabulary as v
from deriv.notation.syntax import Node, Words, combined, contains, names, nodes, reindex
from deriv.terms.sizes import Index
from deriv.terms.tree import Range


def with_dots(terms: list[Node], words: Words) -> Node | None:
    r"""`a_1 + a_2 + \dots + a_n` as a sum, if the last term gives each of the others."""
    dots = [at for at, term in enumerate(terms) if contains(term, "opaque")]
    if dots != [len(terms) - 2] or len(terms) < 3 or terms[-2].kind != "opaque":
        return None
    if terms[-2].data.token not in v.DOTS or terms[-2].args:
        return None
    last = terms[-1]
    used = {index.letter for name in names(*terms) for index in name.indices}
    letter = next((letter for letter in "ijkl" if letter not in used), None)
    for bound in dict.fromkeys(
        index.letter for name in names(last) for index in name.indices if index.letter
    ):
        for first in (1, 0):
            if letter and all(
                reindex(last, bound, Index("", at)) == t for at, t in enumerate(terms[:-2], first)
            ):
                if any(node.kind == "sym" and node.data.stem == bound for node in nodes(last)):
                    return None  # the letter could be the count as well as the index
                body = _without_source(reindex(last, bound, Index(letter)))
                return Node("sum", [body], Range(letter, Index("", first), Index(bound)), words)
    return None


def _without_source(node: Node) -> Node:
    """The general term is nowhere on the page, so no message may quote it."""
    return Node(node.kind, map(_without_source, node.args), node.data)


def _free_letters(node: Node) -> set[str]:
    if node.kind == "sym":
        return {index.letter for index in node.data.indices}
    letters = {letter for arg in node.args for letter in _free_letters(arg)}
    return letters - {node.data.letter} if node.kind == "sum" else letters


def _closing_sum(term: Node) -> Node | None:
    """The sum sign that the term ends under."""
    while term.kind in ("neg", "mul") and not term.bracketed:
        term = term.args[-1]
    return term if term.kind == "sum" and not term.bracketed else None


def under_their_sums(terms: list[Node]) -> list[Node]:
    r"""In `\sum_i a_i - b_i`, the second term has no meaning unless the sum covers it."""
    for at, term in enumerate(terms[:-1]):
        if (total := _closing_sum(term)) is None:
            continue
        later = [n for n, other in enumerate(terms) if n > at and total.data.letter in _free_letters(other)]
        if later and later[0] == at + 1:
            body = combined("add", [total.args[0], *terms[at + 1 : later[-1] + 1]])
            return [*terms[:at], _with_body(term, body), *under_their_sums(terms[later[-1] + 1 :])]
    return terms


def _with_body(term: Node, body: Node) -> Node:
    last = body if term.kind == "sum" else _with_body(term.args[-1], body)
    return Node(term.kind, [*term.args[:-1], last], term.data)

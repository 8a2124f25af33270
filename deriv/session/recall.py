"""Reusing the findings of the last check of a page, for `--watch`.

A finding depends on its step, and on whatever the search for it read from the page around it. After an edit
it is reused only if every such read gives the same answer again, so the result is that of a fresh check.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from deriv.notation.syntax import Node, Words, nodes
from deriv.page.context import Context, Finding, Link, Search
from deriv.session.ruler import Question, Ruler
from deriv.session.tracing import Trace, traced


class _Found(NamedTuple):
    trace: Trace
    words: Words  # of the step, where it stood then
    distances: dict[Question, bool]

    def serves(self, words: Words, ruler: Ruler, context: Context, link: Link) -> bool:
        # Values that later steps build on keep their places, which must therefore still be right.
        is_in_place = words == self.words or not self.trace.result.learned
        return is_in_place and ruler.confirms(self.distances) and self.trace.still_holds((context, link.line))


class Recall:
    """The findings of one check. It is the page's `recall` hook, and draws on the check before it."""

    def __init__(self, earlier: Recall | None = None) -> None:
        self._earlier = earlier._found if earlier else {}
        self._found: dict[Hashable, list[_Found]] = {}
        self.ruler: Ruler = earlier.ruler if earlier else Ruler()
        self.searches = 0

    def __call__(self, search: Search, context: Context, link: Link) -> Finding:
        words = (*link.left.words, *link.right.words)
        key, ruler = _key(search, link, words), self.ruler
        earlier = self._earlier.get(key, ())
        found = next((old for old in earlier if old.serves(words, ruler, context, link)), None)
        if found is None:
            self.searches += 1
            ruler.noted.clear()
            trace = traced(lambda page, line: search(page, link._replace(line=line)), (context, link.line))
            if trace is None or not _stays_within(trace.result, words):
                return search(context, link)
            found = _Found(trace, words, dict(ruler.noted))
        self._found.setdefault(key, []).append(found)
        finding: Finding = found.trace.result
        if (culprit := finding.culprit) is None:
            return finding
        moved = dict(zip(found.words, words, strict=True))
        here = Node(culprit.kind, culprit.args, culprit.data, tuple(moved[word] for word in culprit.words))
        return replace(finding, culprit=here)


def _key(search: Search, link: Link, words: Words) -> Hashable:
    """The step, wherever it stands."""
    read = link.lhs, link.rhs, link.relation, link.chain, link.is_first, link.arguments
    sides = ((side.text, *side.doubts) for side in (link.left, link.right))
    return search, read, link.sign.text, link.sign.name, *sides, tuple([word.text for word in words])


def _stays_within(finding: Finding, words: Words) -> bool:
    """Whether the finding points at no place but in its own step."""
    learned = nodes(*(node for value in finding.learned for node in (value.target, value.body)))
    pointed = [*learned, *filter(None, [finding.culprit])]
    return not pointed or set(words).issuperset(word for node in pointed for word in node.words)

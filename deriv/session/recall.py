"""Reusing the findings of the last check of a page, for `--watch`.

A finding depends on its step, and on whatever the search for it read from the page around it. Those reads go
through a proxy that records them. After an edit the finding is reused only if every read gives the same
answer again, so the result is that of a fresh check.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import is_dataclass, replace
from functools import partial
from operator import contains, getitem
from typing import Any, NamedTuple, NoReturn

from deriv.notation.syntax import Node, Word
from deriv.page.context import Context, Finding, Link, Search
from deriv.page.sheet import Block, Line, Side
from deriv.reading.document import Source

Path = tuple[str, ...]  # attribute names, from the context or the step's line


class _Untraceable(BaseException):
    """Raised before the proxy would let anything change, so the search can safely start again."""


class _Read(NamedTuple):
    path: Path
    how: Callable[..., Any]
    arguments: tuple[Any, ...]
    answer: Any

    def repeats(self, roots: dict[str, Any]) -> bool:
        target = roots[self.path[0]]
        for name in self.path[1:]:
            target = getattr(target, name)
        return bool(self.how(target, *self.arguments) == self.answer)


class _Trace(NamedTuple):
    reads: list[_Read]
    finding: Finding
    words: tuple[Word, ...]  # of the step, where it stood then


def _copied(value: Any) -> Any:
    """A copy that later changes cannot reach."""
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    if callable(value) or isinstance(value, Iterator | Block | Line | Side):  # these have no equality
        raise _Untraceable
    return value.copy() if type(value) in (set, dict) else value


def _is_query(name: str, method: Any) -> bool:
    """A method of the page's state either answers a question or changes something and returns None."""
    returned = getattr(method, "__annotations__", {}).get("return", "None")
    return returned != "None" or name in ("get", "isdisjoint", "issubset", "issuperset")


def _called(target: Any, name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    return getattr(target, name)(*arguments, **keywords)


class _Proxy:
    def __init__(self, target: Any, path: Path, reads: dict[Any, _Read]) -> None:
        vars(self).update(_target=target, _path=path, _reads=reads)

    def _read(self, how: Callable[..., Any], *arguments: Any) -> Any:
        key = (self._path, how, _identity(arguments))
        if key in self._reads:
            return how(self._target, *arguments)
        kept, answer = _copied(arguments), how(self._target, *arguments)
        self._reads[key] = _Read(self._path, how, kept, _copied(answer))
        return answer

    def _call(self, name: str, /, *arguments: Any, **keywords: Any) -> Any:
        replayable = tuple(tuple(given) if isinstance(given, Iterator) else given for given in arguments)
        return self._read(_called, name, replayable, keywords)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._target, name)
        if name == "decide":  # a claim has one decision, whatever the page says
            return value
        if isinstance(value, Source):  # it is asked by offset, and offsets move with every edit
            raise _Untraceable
        if callable(value):
            if not _is_query(name, value):
                raise _Untraceable
            value = partial(self._call, name)
        elif is_dataclass(value) or type(value) in (dict, list, set):
            value = _Proxy(value, (*self._path, name), self._reads)
        else:
            value = self._read(getattr, name)
        vars(self)[name] = value
        return value

    def __contains__(self, item: Any) -> Any:
        return self._read(contains, item)

    def __getitem__(self, key: Any) -> Any:
        return self._read(getitem, key)

    def __iter__(self) -> Any:
        return iter(self._read(list))

    def __bool__(self) -> Any:
        return self._read(bool)

    def _refuse(self, *_: Any) -> NoReturn:
        raise _Untraceable

    __setattr__ = __eq__ = __hash__ = _refuse


class Recall:
    """The findings of one check. It is the page's `recall` hook, and draws on the check before it."""

    def __init__(self, earlier: Recall | None = None) -> None:
        self._earlier = earlier._traces if earlier else {}
        self._traces: dict[tuple[Any, ...], list[_Trace]] = {}
        self.searches = 0

    def __call__(self, search: Search, context: Context, link: Link) -> Finding:
        words = (*link.left.words, *link.right.words)
        key = (
            *(
                search,
                link.lhs,
                link.rhs,
                link.relation,
                link.chain,
                link.is_first,
                link.sign.text,
                link.sign.name,
            ),
            *((side.text, *side.doubts) for side in (link.left, link.right)),
            tuple(word.text for word in words),
        )
        roots = {"context": context, "line": link.line}
        trace = next((old for old in self._earlier.get(key, ()) if _still_holds(old, roots)), None)
        if trace is None:
            self.searches += 1
            if (trace := _traced(search, roots, link, words)) is None:
                return search(context, link)
        self._traces.setdefault(key, []).append(trace)
        if (culprit := trace.finding.culprit) is None:
            return trace.finding
        moved = dict(zip(trace.words, words, strict=True))
        here = Node(culprit.kind, culprit.args, culprit.data, tuple(moved[word] for word in culprit.words))
        return replace(trace.finding, culprit=here)


def _still_holds(trace: _Trace, roots: dict[str, Any]) -> bool:
    try:
        return all(read.repeats(roots) for read in trace.reads)
    except Exception:  # what was read then is no longer there
        return False


def _traced(search: Search, roots: dict[str, Any], link: Link, words: tuple[Word, ...]) -> _Trace | None:
    reads: dict[Any, _Read] = {}
    proxies: dict[str, Any] = {name: _Proxy(root, (name,), reads) for name, root in roots.items()}
    try:
        finding = search(proxies["context"], link._replace(line=proxies["line"]))
    except (_Untraceable, Exception):  # a true error is raised again by the run without proxies
        return None
    if finding.culprit is not None and not set(finding.culprit.words) <= set(words):
        return None
    return _Trace(list(reads.values()), finding, words)


def _identity(value: Any) -> Any:
    """A hashable form of a read's arguments, so that one that was repeated is replayed once."""
    if type(value) in (list, tuple):
        return tuple(map(_identity, value))
    if type(value) is slice:
        return slice, value.start, value.stop, value.step
    if type(value) is dict:
        return _identity(list(value.items()))
    return frozenset(value) if type(value) is set else value

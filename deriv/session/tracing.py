"""Recording what a computation reads from some state, to tell later whether it would read the same again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import is_dataclass
from functools import partial
from operator import contains, getitem
from typing import Any, NamedTuple, NoReturn

from deriv.page.sheet import Block, Line, Side
from deriv.reading.document import Source


class Trace(NamedTuple):
    reads: tuple[_Read, ...]
    result: Any

    def still_holds(self, roots: Sequence[Any]) -> bool:
        """The reads are repeated in their order, so none is made that the computation would not make."""
        try:
            for root, names, how, arguments, answer in self.reads:
                target = roots[root]
                for name in names:
                    target = getattr(target, name)
                if how(target, *arguments) != answer:
                    return False
        except Exception:  # what was read then is no longer there
            return False
        return True


def traced(compute: Callable[..., Any], roots: Sequence[Any]) -> Trace | None:
    """Run `compute(*roots)`. None if it fails, or wants more of the roots than answers; they are unharmed."""
    reads: dict[Any, _Read] = {}
    try:
        result = compute(*(_Proxy(root, place, (), reads) for place, root in enumerate(roots)))
    except (_Untraceable, Exception):  # a true error is raised again by the run without proxies
        return None
    return Trace(tuple(reads.values()), result)


class _Untraceable(BaseException):
    """Raised before the proxy would let anything change, so the computation can safely start again."""


class _Read(NamedTuple):
    root: int
    names: tuple[str, ...]  # of the attributes that lead from the root to what was asked
    how: Callable[..., Any]
    arguments: tuple[Any, ...]
    answer: Any


def _copied(value: Any) -> Any:
    """A copy that later changes cannot reach."""
    if type(value) in (list, tuple):
        return type(value)(map(_copied, value))
    if callable(value) or isinstance(value, Iterator | Block | Line | Side):  # these have no equality
        raise _Untraceable
    return value.copy() if isinstance(value, set | dict) else value


def _is_query(name: str, method: Any) -> bool:
    """A method of the page's state either answers a question or changes something and returns None."""
    returned = getattr(method, "__annotations__", {}).get("return", "None")
    return returned != "None" or name in ("get", "isdisjoint", "issubset", "issuperset")


def _called(target: Any, name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    return getattr(target, name)(*arguments, **keywords)


class _Proxy:
    def __init__(self, target: Any, root: int, names: tuple[str, ...], reads: dict[Any, _Read]) -> None:
        vars(self).update(_target=target, _root=root, _names=names, _reads=reads)

    def _read(self, how: Callable[..., Any], *arguments: Any) -> Any:
        key = (self._root, self._names, how, _identity(arguments))
        if key in self._reads:
            return how(self._target, *arguments)
        kept, answer = _copied(arguments), how(self._target, *arguments)
        self._reads[key] = _Read(self._root, self._names, how, kept, _copied(answer))
        return answer

    def _call(self, name: str, /, *arguments: Any, **keywords: Any) -> Any:
        replayable = tuple(tuple(given) if isinstance(given, Iterator) else given for given in arguments)
        return self._read(_called, name, replayable, keywords)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._target, name)
        if name == "decide":  # a claim has one decision, whatever the page says
            return value
        if isinstance(value, Source):  # its lines move with every edit
            raise _Untraceable
        if callable(value):
            if not _is_query(name, value):
                raise _Untraceable
            value = partial(self._call, name)
        elif is_dataclass(value) or type(value) in (dict, list, set):
            value = _Proxy(value, self._root, (*self._names, name), self._reads)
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

    def __len__(self) -> Any:
        return self._read(len)

    def __or__(self, other: Any) -> Any:
        return self._read(copy) | other

    def __ror__(self, other: Any) -> Any:
        return other | self._read(copy)

    def _refuse(self, *_: Any) -> NoReturn:
        raise _Untraceable

    __setattr__ = __eq__ = __hash__ = _refuse


def _identity(value: Any) -> Any:
    """A hashable form of a read's arguments, so that one that was repeated is replayed once."""
    if type(value) in (list, tuple):
        return tuple(map(_identity, value))
    if type(value) is slice:
        return slice, value.start, value.stop, value.step
    if type(value) is dict:
        return _identity(list(value.items()))
    return frozenset(value) if type(value) is set else value

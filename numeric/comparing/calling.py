"""The ways in which a user's function may want to be called."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from deriv.numeric.algebra import ONE
from deriv.numeric.formulas import Formulas
from deriv.numeric.problem import Unsupported


class Unfit(Exception):
    """What the function returned cannot be the results."""


@dataclass(frozen=True)
class Caller:
    """`keywords` has a parameter's name for each argument, or is None for a call in the order of the line."""

    function: Callable[..., Any]
    formulas: Formulas
    keywords: tuple[str, ...] | None
    columns: bool  # vectors are 2-D

    def __str__(self) -> str:
        names = list(self.formulas.parameters.values())
        given = map("{}={}".format, self.keywords, names) if self.keywords else names
        name = getattr(self.function, "__name__", "function")
        return f"{name}({', '.join(given)})" + ", with vectors as columns" * self.columns

    def _given(self, name: str, value: Any) -> Any:
        """A copy, so the function may overwrite it."""
        if isinstance(value, list):
            items = [self._given(name, item) for item in value]
            return np.array(items) if len({np.shape(item) for item in items}) == 1 else items
        if not isinstance(value, np.ndarray):
            return value
        is_column = self.formulas.shape_of(name)[1] == ONE
        return value[:, None].copy() if self.columns and is_column else value.copy()

    def results(self, arguments: list[Any], expected: list[Any]) -> list[Any]:
        """In the shapes of `expected`, but for axes of length 1. Further values are ignored."""
        given = [
            self._given(name, value) for name, value in zip(self.formulas.inputs, arguments, strict=True)
        ]
        with np.errstate(all="ignore"):
            named = dict(zip(self.keywords, given, strict=True)) if self.keywords else {}
            values = self.function(**named) if named else self.function(*given)
        values = (
            values if isinstance(values, tuple) or (isinstance(values, list) and expected[1:]) else [values]
        )
        if len(values) < len(expected) or any(value is None for value in values[: len(expected)]):
            count = sum(value is not None for value in values)
            raise Unfit(f"it returns {count} of the {len(expected)} results")
        results = []
        for name, value, want in zip(self.formulas.results, values, map(np.asarray, expected), strict=False):
            got = np.asarray(value)
            if got.squeeze().shape != want.squeeze().shape or got.dtype.kind not in "biufc":
                raise Unfit(
                    f"{name} should be numbers of shape {want.shape}, but is {got.dtype} of shape {got.shape}"
                )
            results.append(got.reshape(want.shape))
        return results


def callers(function: Callable[..., Any], formulas: Formulas) -> Iterator[Caller]:
    """By name, where the function's parameters are named as the symbols are, and in order."""
    names = list(formulas.parameters.values())
    orders: list[tuple[str, ...] | None] = [None]
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # as of some compiled functions
        signature = None
    if signature is not None:
        parameters = [
            p.name
            for p in signature.parameters.values()
            if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        ]
        others = iter(parameter for parameter in parameters if parameter not in names)
        keywords = tuple(name if name in parameters else next(others, "") for name in names)
        orders = [keywords] * (list(keywords) != parameters[: len(names)] and _binds(signature, (), keywords))
        orders += [None] * _binds(signature, names, ())
        if not orders:
            raise Unsupported(
                f"the function takes {signature}, but the `emit` line gives ({', '.join(names)})"
            )
    for columns in (False, True):
        yield from (Caller(function, formulas, order, columns) for order in orders)


def _binds(signature: inspect.Signature, in_order: Any, by_name: tuple[str, ...]) -> bool:
    try:
        signature.bind(*in_order, **dict.fromkeys(by_name))
    except TypeError:
        return False
    return "" not in by_name

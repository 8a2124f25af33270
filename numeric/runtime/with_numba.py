"""Compiling a routine."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numba

from deriv.numeric.runtime.portable import _taylor_expm


def _compiled(inputs: list[int], outputs: list[int], sizes: int) -> Callable[..., Any]:
    """Compile once, for arrays with these numbers of axes and of any layout."""
    real, array = numba.float64, numba.types.Array
    types: list[Any] = [
        array(real, n, "A", readonly=True) if n else real for n in inputs
    ]
    types += [array(real, n, "C") for n in outputs]
    options: Any = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True}
    options["cache"] = hasattr(sys.modules.get(__name__), "__file__")
    return numba.njit((*types, *[numba.intp] * sizes), **options)


_choose = numba.njit(lambda flag, if_so, if_not: if_so if flag else if_not)
_compiled_expm = numba.njit(_taylor_expm)

"""Check, derive and compile matrix algebra and linear estimation.

The names in `__all__` are the public interface. They load on first use, so the command starts quickly.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

# `numeric` and `identities` are installed inside this package. In a checkout they stand beside it.
if not os.path.isdir(os.path.join(__path__[0], "numeric")):
    __path__.append(os.path.dirname(__path__[0]))

__version__ = "0.1.0"
__all__ = [
    "Code",
    "Derivation",
    "DerivationError",
    "InputError",
    "Minimum",
    "Proof",
    "Report",
    "Rule",
    "Step",
    "check",
    "compare",
    "emit",
    "load_ipython_extension",
    "minimize",
    "prove",
    "rewrite",
    "simplify",
    "solve",
]

if TYPE_CHECKING:
    from deriv.api import (
        Code,
        Derivation,
        DerivationError,
        InputError,
        Minimum,
        Proof,
        Report,
        Rule,
        Step,
        check,
        compare,
        emit,
        load_ipython_extension,
        minimize,
        prove,
        rewrite,
        simplify,
        solve,
    )
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'deriv' has no attribute {name!r}")
        return getattr(import_module("deriv.api"), name)

    def __dir__():
        return [*__all__, "__version__"]

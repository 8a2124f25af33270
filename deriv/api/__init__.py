"""The Python interface. Import these names from `deriv`."""

from deriv.api.checking import Report, check
from deriv.api.code import Code, compare, emit
from deriv.api.magic import load_ipython_extension
from deriv.api.proving import Proof, prove
from deriv.api.rewriting import Derivation, rewrite
from deriv.api.rules import Rule
from deriv.api.tasks import Minimum, minimize, simplify, solve
from deriv.errors import DerivationError, InputError
from deriv.results import Step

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

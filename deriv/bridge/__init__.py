"""Terms as SymPy expressions and back. Only raw constructors are used, so nothing is rewritten on the way.

A 1 x 1 term is a SymPy scalar, and any other a matrix expression; an inner product becomes the `Trace` of
its 1 x 1 product. Names go in as `Symbol` and `Str` objects and never as text that SymPy would parse.
"""

from deriv.bridge.exporting import Call, ComplexMatrixSymbol
from deriv.bridge.importing import Bridge

__all__ = ["Bridge", "Call", "ComplexMatrixSymbol"]

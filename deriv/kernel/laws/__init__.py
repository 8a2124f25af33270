"""The laws of each family of operators. Importing a module enters its laws into `rules.RULES`."""

from deriv.kernel.laws import bounds, eigenvalues, functions, integrals, sums

__all__ = ["bounds", "eigenvalues", "functions", "integrals", "sums"]

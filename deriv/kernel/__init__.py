"""All that `proved` trusts, besides the term tree and FLINT's polynomials.

Each module builds on the one before: scalars, words, normal, calculus (with averages and differentials),
knowledge, rules, theorem, certificate. Only `theorem.check` makes a Theorem.
"""

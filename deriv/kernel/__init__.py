"""All that `proved` trusts, besides the term tree and FLINT's polynomials.

`normal` and the modules that `calculus` gathers give each term a normal form. `knowledge` says what is
visible under a claim's hypotheses. `rules`, `laws` and `subclaims` are the steps of a certificate, and
only `theorem.check` makes a Theorem.
"""

"""The helpers that emitted modules carry. A module gets a copy of each that it uses.

A name in `with_scipy` replaces the same name in `portable`, also where another helper
calls it. Lines are kept to 88 columns, which is what users' linters expect.
"""

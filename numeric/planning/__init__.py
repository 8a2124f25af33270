"""Choosing how to compute a formula: its form, its factorisations and the order of its products."""

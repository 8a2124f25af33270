"""Floating point: planning, writing and cross-checking NumPy code."""

"""One plan, written for a whole batch in NumPy, or as compiled loops for numba."""

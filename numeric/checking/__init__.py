"""Running emitted text against the literal formula, precise values and a simulation."""

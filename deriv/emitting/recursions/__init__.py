"""From an `emit ... for k = 1..N` line to a recursion that `numeric` can write and check."""

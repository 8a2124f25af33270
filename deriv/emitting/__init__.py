"""From the `emit` lines of a page to the functions that `numeric` writes and checks."""

"""The role of a step, and the search for the cheapest reading under which it holds."""

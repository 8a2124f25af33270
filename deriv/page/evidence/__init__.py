"""What the page says of its symbols, each belief with its source and scope, and a step's view of it."""

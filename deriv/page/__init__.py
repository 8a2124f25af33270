"""What a page means: its symbols, definitions and hypotheses, and a verdict for each step."""

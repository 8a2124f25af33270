"""A document written out as LaTeX, PDF, Markdown or HTML."""

"""The rule engine: named rewrites that explain a step. It decides nothing; the judge certifies each line."""

"""From a file to its formulas, declarations and prose, with the exact position of each."""

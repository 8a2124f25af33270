"""From the tokens of a formula to syntax trees, which know nothing yet of shapes."""

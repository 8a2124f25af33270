"""From syntax to typed terms, with the sizes that the author left out inferred."""

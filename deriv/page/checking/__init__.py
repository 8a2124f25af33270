"""From what the search found to a verdict, and from the verdict to what later steps may take from it."""

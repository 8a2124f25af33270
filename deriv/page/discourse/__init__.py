"""The page as a text: its chains of formulas, the sentences round them, and the scopes that hold them."""

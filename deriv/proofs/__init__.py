"""The search for arguments that a person can follow. `deriv.handouts` makes documents of them."""

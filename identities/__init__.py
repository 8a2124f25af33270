"""The library: lemmas and derivations, as documents in the users' own format."""

"""Proofs as documents: what is stated, in whose notation, and in which order."""

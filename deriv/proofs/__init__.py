"""Proofs for people: chains of named steps, each certified, and the documents that hold them."""

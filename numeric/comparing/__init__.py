"""The cross-checks, run on a function that someone else wrote."""

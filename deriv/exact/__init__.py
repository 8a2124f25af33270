"""Exact evaluation of terms as written, on instances of the hypotheses. It refutes and never proves."""

"""Exact evaluation of terms as written, on instances that meet the hypotheses. It refutes; it never proves."""

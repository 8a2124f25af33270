"""Grading answers against a reference: the goals that each reaches, and its first fault."""

"""Turning verdicts into text, JSON, annotations and web pages."""

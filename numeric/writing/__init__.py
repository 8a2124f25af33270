"""Turning plans into the text of a Python module."""

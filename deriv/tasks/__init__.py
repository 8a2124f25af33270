"""Deriving results that the page does not give: simplify, solve and minimize."""

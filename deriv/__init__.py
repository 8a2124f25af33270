"""Check, derive and compile matrix algebra and linear estimation."""

__version__ = "0.1.0"

"""Structural reliability with few solver runs."""

__version__ = "0.1.0"

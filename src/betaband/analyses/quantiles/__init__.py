"""Quantiles with their intervals."""

"""Kriging: a trend plus a Gaussian process."""

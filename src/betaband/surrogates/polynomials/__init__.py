"""Surrogates that are polynomials: sparse chaos, the quadratic response surface and cut-HDMR."""

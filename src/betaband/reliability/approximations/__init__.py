"""Approximations about a most probable point: the numerics of FORM, SORM and cut-HDMR."""

"""Equilibrium on the displaced frame: second-order analysis, buckling, vibration and the ultimate load."""

"""Linear elastic analysis."""

"""Code calibration: the partial factors that bring many design situations nearest to one reliability."""

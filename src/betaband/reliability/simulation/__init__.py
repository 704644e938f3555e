"""Sampling in standard normal space, for any vectorised margin. Nothing here knows of studies."""

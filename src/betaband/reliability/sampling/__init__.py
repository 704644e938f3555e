"""Sampling in standard normal space, for any vectorised margin; nothing here knows of studies."""

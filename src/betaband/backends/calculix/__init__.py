"""The CalculiX backend: a deck in, and results out that have been checked against its silent failures."""

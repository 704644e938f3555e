"""What a set of runs can show of a surrogate's error, and what its own cross-validation would hide."""

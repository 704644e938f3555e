"""Bounds over what is known only as a range: intervals, fuzzy numbers and probability boxes."""

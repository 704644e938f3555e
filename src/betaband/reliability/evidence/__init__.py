"""Conditioning on what was observed."""

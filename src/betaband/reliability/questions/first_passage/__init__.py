"""Failure at any step of a lifetime."""

"""Pf against the intensity of an action."""

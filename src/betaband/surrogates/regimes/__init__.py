"""Responses that jump: a fit for each regime, and a classifier between them."""

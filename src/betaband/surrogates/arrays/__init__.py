"""Responses with many places: arrays, and the parts of an extreme."""

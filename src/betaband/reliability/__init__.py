"""Failure probabilities and their bounds, from a model that is seen only as a function of named columns."""

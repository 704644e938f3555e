"""What is not known about the inputs: distributions, ranges, and the map from standard normal space."""

from betaband.uncertainty.marginal import Marginal, marginal_from_state

__all__ = ["Marginal", "marginal_from_state"]

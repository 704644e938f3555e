"""Choose model runs round by round, where they do most to settle the probability of failure."""

from betaband.reliability.adaptive.rounds import Proposal, propose
from betaband.reliability.adaptive.start import starting_points, starting_size

__all__ = ["Proposal", "propose", "starting_points", "starting_size"]

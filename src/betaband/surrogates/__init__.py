"""Cheap stand-ins for a model, one file for each kind."""

from betaband.registry import Registry
from betaband.surrogates.base import SurrogateOptions

SURROGATES: Registry[SurrogateOptions] = Registry(
    "type", {"neural_network": "betaband.surrogates.neural_network:NeuralNetwork"}
)

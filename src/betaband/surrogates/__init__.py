"""Cheap stand-ins for a model, one file for each kind."""

from betaband.registry import Registry
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.learned import train

__all__ = ["SURROGATES", "train"]

SURROGATES: Registry[SurrogateOptions] = Registry(
    "type",
    {
        "auto": "betaband.surrogates.auto:Auto",
        "hdmr": "betaband.surrogates.hdmr:CutHdmr",
        "kriging": "betaband.surrogates.kriging:Kriging",
        "neural_network": "betaband.surrogates.neural_network:NeuralNetwork",
        "pce": "betaband.surrogates.pce:PolynomialChaos",
        "quadratic": "betaband.surrogates.quadratic:Quadratic",
    },
)

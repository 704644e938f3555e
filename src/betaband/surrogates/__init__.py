"""Cheap stand-ins for a model, one file for each kind."""

from betaband.registry import Registry
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.training import train

__all__ = ["SURROGATES", "train"]

SURROGATES: Registry[SurrogateOptions] = Registry(
    "type",
    {
        "auto": "betaband.surrogates.auto:AutoSurrogate",
        "hdmr": "betaband.surrogates.polynomials.hdmr:CutHdmr",
        "kriging": "betaband.surrogates.kriging.options:Kriging",
        "neural_network": "betaband.surrogates.network.options:NeuralNetwork",
        "pce": "betaband.surrogates.polynomials.pce:PolynomialChaos",
        "quadratic": "betaband.surrogates.polynomials.quadratic:Quadratic",
    },
)

"""`type: auto`: for each response, the kind that predicts runs kept from it best."""

import numpy as np

from betaband.columns import Array
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import ResponseFit
from betaband.surrogates.kriging.gaussian_process import Kernel
from betaband.surrogates.kriging.options import MOST_RUNS, Kriging
from betaband.surrogates.network.options import NeuralNetwork
from betaband.surrogates.polynomials.pce import PolynomialChaos
from betaband.surrogates.regimes.jumps import with_regimes
from betaband.surrogates.scales import InputScale

KRIGING_RUNS = 1000  # beyond this, its predictions are too slow for simulation


class AutoSurrogate(SurrogateOptions):
    """An exact polynomial if there is one, else Kriging, in regimes if need be; for many runs, chaos or a network."""

    def shared_kernels(self) -> list[Kernel]:
        return Kriging().shared_kernels()

    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> ResponseFit:
        if scales[0].labels:  # the scatter between labels would pass for jumps
            return Kriging().fit(x[-MOST_RUNS:], y[-MOST_RUNS:], scales, rng)
        if len(y) <= KRIGING_RUNS:
            return with_regimes(lambda x, y: Kriging().fit(x, y, scales, rng), x, y, scales)
        chaos, network = PolynomialChaos().fit(x, y, scales, rng), NeuralNetwork()
        if chaos.exact or network.refusal(len(y), x.shape[1], adaptive=False):
            return chaos
        return min(chaos, network.fit(x, y, scales, rng), key=lambda fit: float(fit.validation["rms"]))

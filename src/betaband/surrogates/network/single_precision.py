"""Networks that predict in single precision, for counting failures among many samples.

That is several times as fast. It is unfit for finite differences, so it is never what a study stores or hands out.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Array
from betaband.surrogates.base import Surrogate
from betaband.surrogates.fit import Fit, ResponseFit
from betaband.surrogates.network.perceptron import LOGISTIC_FORMS, Network
from betaband.surrogates.regression import rms
from betaband.surrogates.trained import TrainedSurrogate

MOST_ROUNDING = 0.1  # of the network's error on its own runs. In quadrature, that would widen the band by 0.5%
_PROBES = 256  # points at which the rounding is measured; they give it to about 5%
_PROBE_SPREAD = 2.0  # standard deviations of the runs, since failures lie at their edge


@dataclass(frozen=True)
class _RoundedNetwork(Network):
    @cached_property
    def _layers(self) -> tuple[NDArray[np.float32], NDArray[np.float32], float]:
        """The weights of both layers and the last bias, with the constants of the activation taken into them."""
        (a, b, c), outer = LOGISTIC_FORMS[self.activation], self.output[:-1]
        hidden, output = (c * self.hidden).astype(np.float32), (b * outer).astype(np.float32)
        return hidden, output, float(a * outer.sum() + self.output[-1])

    def predict(self, z: Array) -> Array:
        hidden, output, bias = self._layers
        rows = np.ones((z.shape[1] + 1, len(z)), dtype=np.float32)
        with np.errstate(over="ignore"):
            rows[:-1] = z.T
            sums = hidden @ rows
            np.exp(sums, out=sums)
        sums += 1
        return np.add(output @ np.reciprocal(sums, out=sums), bias, dtype=float)


def in_single_precision(surrogate: Surrogate) -> Surrogate:
    """Return the surrogate with each network rounded whose own error is far greater; itself if there is none."""
    if not isinstance(surrogate, TrainedSurrogate):
        return surrogate
    rounded = {name: found for name, fit in surrogate.fits.items() if (found := _rounded(fit))}
    return replace(surrogate, fits=surrogate.fits | rounded) if rounded else surrogate


def _rounded(fit: ResponseFit) -> ResponseFit | None:
    if not (isinstance(fit, Fit) and isinstance(network := fit.regression, Network)):
        return None
    rounded = _RoundedNetwork(network.activation, network.hidden, network.output, network.draws, network.noise)
    z = np.random.default_rng(0).normal(scale=_PROBE_SPREAD, size=(_PROBES, network.hidden.shape[1] - 1))
    rounding = rms(rounded.predict(z) - network.predict(z))
    return replace(fit, regression=rounded) if rounding <= MOST_ROUNDING * network.noise else None

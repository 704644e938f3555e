"""`type: neural_network`: one hidden layer, as in Xiao et al. 2014 and Papadrakakis et al. 1996."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.columns import Array, Mask
from betaband.study.options import Count
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import Fit, plain_training_set
from betaband.surrogates.network.perceptron import (
    FIRST_DECAY,
    Activation,
    Network,
    levenberg_marquardt,
    random_network,
    with_posterior,
)
from betaband.surrogates.regression import CrossValidated, folds, inflation, rms
from betaband.surrogates.scales import InputScale

SIZES = (3, 6, 12, 24)
MOST_WEIGHTS = 4000  # a step of training costs the square of their number, for each run
MOST_WEIGHTS_UNASKED = 1000
HELD_OUT = 100  # a fifth of the runs is kept out in turn, until this many have been


@dataclass(frozen=True)
class _Trial:
    network: Network
    decay: float
    held_out: Array
    error: float
    inflation: float


class NeuralNetwork(SurrogateOptions):
    """A network with one hidden layer and a linear output."""

    hidden: Count | None = Field(None, description="Hidden units; by default chosen by validation.")
    activation: Activation = Field("tanh", description="The function of the hidden units.")
    trainer: Literal["levenberg_marquardt", "momentum"] = Field(
        "levenberg_marquardt", description="`momentum` is gradient descent, which is far less accurate."
    )

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        if (weights := (self.hidden or SIZES[0]) * (dimension + 2)) > MOST_WEIGHTS:
            return (
                f"a network of {weights} weights is too large to train (the most is {MOST_WEIGHTS}). "
                "Use fewer hidden units, or the type auto."
            )
        return super().refusal(runs, dimension, adaptive)

    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
        training = plain_training_set(x, y, scales)
        z, t = training.z, training.t
        larger = [units for units in SIZES[1:] if units * (x.shape[1] + 2) <= MOST_WEIGHTS_UNASKED]
        masks = folds(len(y), 5, rng)[: int(np.ceil(5 * HELD_OUT / len(y)))]
        best = self._trial(self.hidden or SIZES[0], z, t, masks, rng)
        for units in [] if self.hidden else larger:
            trial = self._trial(units, z, t, masks, rng)
            if trial.error > 0.9 * best.error:
                break
            best = trial
        network, _ = self._train(best.network, z, t, best.decay, rng)
        kind = f"network of {len(network.hidden)} {self.activation} units"
        return replace(training.fit(CrossValidated(network, kind, best.held_out)), inflation=best.inflation)

    def _trial(self, units: int, z: Array, t: Array, masks: list[Mask], rng: np.random.Generator) -> _Trial:
        """Cross-validate one size. Every fold starts afresh, so that it knows nothing of the runs kept from it."""
        held_out, spread, trained = np.full(len(t), np.nan), np.ones(len(t)), []
        for out in masks:
            start = random_network(self.activation, z.shape[1], units, rng)
            trained.append(self._train(start, z[~out], t[~out], FIRST_DECAY, rng))
            held_out[out], spread[out] = trained[-1][0].predict_with_spread(z[out])
        checked = np.isfinite(held_out)
        errors = (held_out - t)[checked]
        network, decay = min(trained, key=lambda pair: rms(pair[0].predict(z) - t))
        return _Trial(network, decay, held_out, rms(errors), inflation(errors, spread[checked]))

    def _train(
        self, network: Network, z: Array, t: Array, decay: float, rng: np.random.Generator
    ) -> tuple[Network, float]:
        if self.trainer == "momentum":
            network = _train_with_momentum(network, z, t, int(rng.integers(2**31)))
            decay = rms(network.predict(z) - t) ** 2 / rms(network.weights) ** 2
        else:
            network, decay = levenberg_marquardt(network, z, t, decay)
        return with_posterior(network, z, t, decay, rng), decay


def _train_with_momentum(shape: Network, z: Array, t: Array, seed: int) -> Network:
    """Back-propagation with momentum, from a fresh start."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    trainer = MLPRegressor(
        hidden_layer_sizes=(len(shape.hidden),),
        activation=shape.activation,
        solver="sgd",
        learning_rate_init=0.05,
        nesterovs_momentum=False,
        max_iter=2000,
        tol=1e-8,
        n_iter_no_change=100,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the validation error says how far it got
        trainer.fit(z, t)
    (inner, outer), (inner_bias, outer_bias) = trainer.coefs_, trainer.intercepts_
    return replace(shape, hidden=np.column_stack([inner.T, inner_bias]), output=np.append(outer, outer_bias))

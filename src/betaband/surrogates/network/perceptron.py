"""A perceptron with one hidden layer, y ~ w' s(A z + a) + b, and its training by Levenberg-Marquardt.

scikit-learn has no such trainer. Its gradient descent is offered as `trainer: momentum`.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from betaband.columns import Array

Activation = Literal["tanh", "logistic"]

LOGISTIC_FORMS = {"tanh": (1, -2, 2), "logistic": (0, 1, -1)}
"""Each activation as a + b / (1 + exp(c s)), which NumPy works out in half the time of its tanh."""

MAX_STEPS = 200
FIRST_DECAY, LEAST_DECAY = 0.1, 1e-9
ENSEMBLE = 16  # draws from the weights' posterior: their spread is then known to about 18%


@dataclass(frozen=True)
class Network:
    activation: Activation
    hidden: Array  # (units, inputs + 1), the bias last
    output: Array  # (units + 1,), the bias last
    draws: Array  # (ENSEMBLE, weights): plausible changes of the weights
    noise: float = 0.0

    @property
    def width(self) -> int:
        return len(self.hidden)

    @property
    def weights(self) -> Array:
        return np.concatenate([self.hidden.ravel(), self.output])

    def with_weights(self, weights: Array) -> "Network":
        split = self.hidden.size
        return replace(self, hidden=weights[:split].reshape(self.hidden.shape), output=weights[split:])

    def activations(self, z: Array) -> Array:
        """One row a unit, which keeps NumPy's inner loops long."""
        a, b, c = LOGISTIC_FORMS[self.activation]
        sums = (c * self.hidden[:, :-1]) @ z.T
        sums += c * self.hidden[:, -1:]
        with np.errstate(over="ignore"):
            np.exp(sums, out=sums)
        sums += 1
        np.divide(b, sums, out=sums)
        sums += a
        return sums

    def _slopes(self, active: Array) -> Array:
        """Of the output with respect to each unit's weighted sum."""
        return (1 - active**2 if self.activation == "tanh" else active * (1 - active)) * self.output[:-1, None]

    def predict(self, z: Array) -> Array:
        return self.output[:-1] @ self.activations(z) + self.output[-1]

    def predict_with_spread(self, z: Array) -> tuple[Array, Array]:
        """The spread is that of the network linearised in its weights, taken without forming the Jacobian."""
        active = self.activations(z)
        slopes = self._slopes(active)
        split, (units, columns) = self.hidden.size, self.hidden.shape
        changes = self.draws[:, split:-1] @ active + self.draws[:, -1:]
        inner = self.draws[:, :split].reshape(-1, units, columns)
        for column in range(columns - 1):
            changes += (inner[:, :, column] @ slopes) * z[:, column]
        changes += inner[:, :, -1] @ slopes
        return self.output[:-1] @ active + self.output[-1], np.sqrt(self.noise**2 + np.mean(changes**2, axis=0))

    def gradient(self, z: Array) -> Array:
        return self._slopes(self.activations(z)).T @ self.hidden[:, :-1]

    def jacobian(self, z: Array) -> Array:
        """Of the predictions with respect to the weights."""
        active, split = self.activations(z), self.hidden.size
        rows = np.empty((split + len(self.output), len(z)))
        inner, slopes = rows[:split].reshape(*self.hidden.shape, len(z)), self._slopes(active)
        np.multiply(slopes[:, None], np.ascontiguousarray(z.T), out=inner[:, :-1])
        inner[:, -1], rows[split:-1], rows[-1] = slopes, active, 1
        return rows.T


def random_network(activation: Activation, inputs: int, units: int, rng: np.random.Generator) -> Network:
    hidden = rng.normal(size=(units, inputs + 1)) * 0.5 / np.sqrt(inputs)
    hidden[:, -1] = rng.uniform(-1, 1, units)
    output = rng.normal(size=units + 1) * 0.3 / np.sqrt(units)
    gain = 1 if activation == "tanh" else 2  # logistic(2a) has the shape of tanh(a)
    return Network(activation, gain * hidden, gain * output, np.zeros((1, hidden.size + output.size)))


def levenberg_marquardt(
    network: Network, z: Array, y: Array, decay: float = FIRST_DECAY, steps: int = MAX_STEPS
) -> tuple[Network, float]:
    """Minimise |error|^2 + decay |weights|^2, and return the decay too.

    The decay is re-estimated from the evidence as training goes (MacKay's Bayesian regularisation), which is what
    keeps the fit smooth when there are fewer runs than weights.
    """
    damping, error, earlier = 1.0, network.predict(z) - y, np.inf
    for step in range(steps):
        jacobian, weights = network.jacobian(z), network.weights
        gram = jacobian @ jacobian.T if len(y) < len(weights) else jacobian.T @ jacobian
        if step % 5 == 4:
            used = _effective_weights(gram, decay)
            wanted = float(error @ error) / max(len(y) - used, 1) * used / (float(weights @ weights) + 1e-12)
            decay = max(float(np.clip(wanted, decay / 10, decay * 10)), LEAST_DECAY)
        cost = float(error @ error + decay * weights @ weights)
        if step % 20 == 19:
            if abs(cost - earlier) < 0.02 * cost:
                break
            earlier = cost
        while damping < 1e10:
            moved = weights - _solve(jacobian, gram, jacobian.T @ error + decay * weights, decay + damping)
            trial = network.with_weights(moved)
            missed = trial.predict(z) - y
            if missed @ missed + decay * moved @ moved < cost:
                network, error, damping = trial, missed, max(damping / 3, 1e-9)
                break
            damping *= 4
        else:
            break
    return network, decay


def with_posterior(network: Network, z: Array, y: Array, decay: float, rng: np.random.Generator) -> Network:
    """Attach draws from the Laplace approximation of the weights' posterior."""
    jacobian, error = network.jacobian(z), network.predict(z) - y
    curvature = jacobian.T @ jacobian
    noise = float(np.sqrt(error @ error / max(len(y) - _effective_weights(curvature, decay), 1)))
    normal = rng.normal(size=(len(curvature), ENSEMBLE))
    draws = scipy.linalg.solve_triangular(_factor(curvature, decay), normal, lower=True, trans="T")
    return replace(network, draws=noise * draws.T, noise=noise)


def _factor(gram: Array, shift: float) -> Array:
    shifted = gram.copy()
    shifted.flat[:: len(gram) + 1] += shift + 1e-15 * np.trace(gram)  # the second term outweighs rounding
    return scipy.linalg.cholesky(shifted.T, lower=True, overwrite_a=True, check_finite=False)


def _solve(jacobian: Array, gram: Array, right: Array, shift: float) -> Array:
    """(J'J + shift)^-1 right; by Woodbury's identity when the Gram matrix is the smaller JJ'."""
    factor = (_factor(gram, shift), True)
    if len(gram) == len(right):
        return scipy.linalg.cho_solve(factor, right, check_finite=False)
    return (right - jacobian.T @ scipy.linalg.cho_solve(factor, jacobian @ right, check_finite=False)) / shift


def _effective_weights(gram: Array, decay: float) -> float:
    """How many weights the runs determine."""
    inverse, _ = scipy.linalg.lapack.dtrtri(_factor(gram, decay), lower=True)
    return float(len(gram) - decay * np.sum(inverse**2))

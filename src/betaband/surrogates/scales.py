"""Changes of variable that can make a response simpler to fit. Each ends by standardising."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from betaband.columns import Array
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.marginal import marginal_from_state

SCORE_LIMIT = 9.0  # outside its support a variable has no finite normal score
LEAST_RECIPROCAL = 1e-4  # beyond its pole a response is taken to be finite: the unit over this
# How far beyond the end the origin lies, as a share of the way from the median to that end. Of those tried on a tuned
# damper, a column and a building, these were never far from the best.
SHIFTS: dict[Any, float] = {"log": 0.15, "reciprocal": 1.0}
_BENDS: dict[str, Any] = {
    "plain": np.positive,
    "log": np.log,
    "asinh": np.arcsinh,
    "square": np.square,
    "reciprocal": np.reciprocal,
}


@dataclass(frozen=True)
class InputScale:
    name: Literal["plain", "log", "normal"]
    centre: Array
    width: Array
    knees: Array  # where positive, take that input's logarithm, continued as a straight line below the knee
    marginals: tuple[Any, ...] = ()  # where not None, take that input's normal score
    labels: tuple[int, ...] = ()  # the inputs whose values have no order

    @cached_property
    def _scored(self) -> dict[int, Any]:
        return {column: marginal_from_state(state) for column, state in enumerate(self.marginals) if state}

    def __call__(self, x: Array) -> Array:
        z = x.copy(order="F")
        for column in np.flatnonzero(self.knees).tolist():
            above = np.maximum(x[:, column], self.knees[column])
            z[:, column] = np.log(above) + (x[:, column] - above) / self.knees[column]
        for column, marginal in self._scored.items():
            z[:, column] = np.clip(marginal.to_normal(x[:, column]), -SCORE_LIMIT, SCORE_LIMIT)
        z -= self.centre
        z /= self.width
        return z

    def slope(self, x: Array) -> Array:
        """Of each scaled input with respect to its own input."""
        slope, logged = np.ones(x.shape), self.knees > 0
        slope[:, logged] = 1 / np.maximum(x[:, logged], self.knees[logged])
        for column, marginal in self._scored.items():
            score = np.clip(marginal.to_normal(x[:, column]), -SCORE_LIMIT, SCORE_LIMIT)
            slope[:, column] = 2e-4 / np.maximum(
                marginal.from_normal(score + 1e-4) - marginal.from_normal(score - 1e-4), 1e-300
            )
        return slope / self.width

    def standardising(self, x: Array) -> "InputScale":
        z = self(x)
        width = z.std(axis=0)
        return replace(self, centre=z.mean(axis=0), width=np.where(np.ptp(z, axis=0) > 0, width, 1))


def plain_inputs(x: Array) -> InputScale:
    zeros = np.zeros(x.shape[1])
    return InputScale("plain", zeros, zeros + 1, zeros).standardising(x)


def input_scales(x: Array, names: tuple[str, ...], inputs: Inputs) -> list[InputScale]:
    """The plain scale, then those of logarithms and of normal scores where they differ from what came before."""
    zeros, box = np.zeros(len(names)), inputs.box()
    # A range that starts at zero has no logarithm at its end, however positive the runs are.
    least = np.where([box[name][0] == 0 for name in names], 0, x.min(axis=0))
    states = tuple(_scorable(name, inputs, x[:, column]) for column, name in enumerate(names))
    labels = tuple(column for column, name in enumerate(names) if name in inputs.unordered)
    least[list(labels)] = 0
    scales = [replace(plain_inputs(x), labels=labels)]
    for scale in (
        InputScale("log", zeros, zeros + 1, np.maximum(least / 4, 0)),
        InputScale("normal", zeros, zeros + 1, zeros, states),
    ):
        scale = scale.standardising(x)
        if all(np.abs(scale(x) - other(x)).max() > 1e-6 for other in scales):
            scales.append(scale)
    return scales


def _scorable(name: str, inputs: Inputs, values: Array) -> Any:
    """The state of the variable's law, unless it is bounded: its normal score would then blow up at the ends."""
    if name not in inputs.random or name in inputs.discrete:
        return None
    marginal = inputs.marginal(name)
    if np.isfinite(np.array(marginal.support)).all() or not np.all(np.abs(marginal.to_normal(values)) < SCORE_LIMIT):
        return None
    return marginal.state()


WIDEST_LOG = 1e30  # the ratio of the runs beyond which their logarithm could not be undone, and a peak would be cut off


@dataclass(frozen=True)
class ResponseScale:
    """For an array, the three numbers have a value for each place."""

    name: Literal["plain", "log", "asinh", "square", "reciprocal"] = "plain"
    unit: Any = 1.0  # the response is divided by this first; negative for the logarithm of a negative response
    centre: Any = 0.0
    width: Any = 1.0
    origin: float = 0.0  # this is taken from the response before all else

    def __call__(self, y: Array) -> Array:
        return (_BENDS[self.name]((y - self.origin) / self.unit) - self.centre) / self.width

    def undo(self, t: Array) -> Array:
        bent = t * self.width + self.centre
        if self.name == "plain":
            return bent
        if self.name == "reciprocal":
            return self.origin + self.unit / np.maximum(bent, LEAST_RECIPROCAL)
        if self.name == "square":
            return self.unit * np.sqrt(np.maximum(bent, 0))
        bent = np.clip(bent, -100, 100)
        return self.origin + self.unit * (np.exp(bent) if self.name == "log" else np.sinh(bent))

    def slope(self, t: Array) -> Array:
        """Of `undo`."""
        if self.name == "plain":
            return np.full(t.shape, self.width)
        if self.name == "reciprocal":
            return -self.unit * self.width / np.maximum(t * self.width + self.centre, LEAST_RECIPROCAL) ** 2
        if self.name == "square":
            return self.unit * self.width / 2 / np.sqrt(np.maximum(t * self.width + self.centre, 1e-6 * self.width))
        bent = np.clip(t * self.width + self.centre, -100, 100)
        return self.unit * self.width * (np.exp(bent) if self.name == "log" else np.cosh(bent))

    def standardising(self, y: Array) -> "ResponseScale":
        t = self(y)
        varies = np.ptp(t) > 1e-14 * np.abs(t).max()
        return replace(self, centre=float(t.mean()), width=float(t.std() if varies else 1e-14 * abs(t[0]) or 1e-300))

    def edges(self, t: Array, reach: Array, *, trusted: bool) -> tuple[Array, Array]:
        """The band t +- reach in the response's own units, the lower edge first.

        A logarithm rules out a change of sign, which runs of one sign cannot show. So unless the fit is `trusted`,
        the edge nearer zero goes on as a straight line beyond the smallest response seen, which is the unit. So does
        that of a reciprocal.
        """
        near, far = self.undo(t - reach), self.undo(t + reach)
        if self.name == "log" and not trusted:
            bent = (t - reach) * self.width + self.centre
            near = np.where(bent < 0, self.origin + self.unit * (1 + bent), near)
        if self.name == "reciprocal":
            bent = (t + reach) * self.width + self.centre
            far = np.where(bent > 1, self.origin + self.unit * (2 - bent), far)
        return np.minimum(near, far), np.maximum(near, far)


def place_scale(name: Any, y: Array) -> ResponseScale:
    """The scale of this name for each column of y."""
    unit = np.where(y[0] > 0, y.min(axis=0), y.max(axis=0)) if name == "log" else 1.0
    t = ResponseScale(name, unit)(y)
    return ResponseScale(name, unit, t.mean(axis=0), np.maximum(t.std(axis=0), 1e-14 * np.abs(t[0]) + 1e-150))


def plain_response(y: Array) -> ResponseScale:
    return ResponseScale().standardising(y)


def shifted_scales(y: Array) -> list[ResponseScale]:
    """Logarithms and reciprocals of the distance from an origin just beyond either end of the runs.

    They suit a margin such as limit - deflection, and a response with a pole, as at buckling or resonance.
    """
    found, median = [], float(np.median(y))
    for end in (float(y.min()), float(y.max())):
        if abs(median - end) > 1e-6 * np.ptp(y):
            units = {name: share * (median - end) for name, share in SHIFTS.items()}
            # An origin of zero would not be stored, and the file would pass for one of format 1.
            found += [
                ResponseScale(name, unit, origin=(end - unit) or 1e-300).standardising(y)
                for name, unit in units.items()
            ]
    return found


def response_scales(y: Array) -> list[ResponseScale]:
    """The plain scale, then the logarithm for a response of one sign, or else asinh, which tames large values."""
    size = np.abs(y)
    if (np.all(y > 0) or np.all(y < 0)) and size.max() < WIDEST_LOG * size.min():
        return [plain_response(y), ResponseScale("log", float(y[np.argmin(size)])).standardising(y)]
    unit = float(np.quantile(size, 0.75))
    if unit > 0 and size.max() > 3 * unit:
        return [plain_response(y), ResponseScale("asinh", unit).standardising(y)]
    return [plain_response(y)]

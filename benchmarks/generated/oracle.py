"""The true answers to a generated study, by quadrature and brute force. Nothing here imports betaband.

Each mode fails when the resistance R is at most its demand. R is integrated in closed form, as is evidence on it, so a
sample of the other variables gives a smooth probability. Imprecise values are tried on a grid that holds every peak,
kink and jump. The standard error comes from independently scrambled Sobol sequences.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special, stats

BATCHES = 8
LEAST_WORTH = 30  # effective samples. A probability that rests on fewer is beyond the oracle, and has an infinite error
SPREAD = 1.35  # of the sampled normal scores, which reaches the tails sooner
WORDS = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "where", "abs", "tanh")}
WORDS |= {"max": lambda y: y.max(axis=-1), "min": lambda y: y.min(axis=-1), "mean": lambda y: y.mean(axis=-1)}


def evaluate(text, values):
    with np.errstate(all="ignore"):
        return eval(text.replace("[0]", "[..., 0]"), WORDS, values)


def from_score(law, z, values):
    """A variable of a study at the normal score z. Its mean may be a range, or read other variables."""
    if "values" in law:
        return np.array(law["values"])[np.searchsorted(np.cumsum(law["probabilities"])[:-1], special.ndtr(z))]
    mean = evaluate(law["mean"], values) if isinstance(law["mean"], str) else law["mean"]
    mean = values["ranged_mean"] if isinstance(mean, list) else mean
    std = law["std"] if "std" in law else law["cov"] * mean
    if "truncate" in law:
        lower, upper = special.ndtr((np.array(law["truncate"]) - mean) / std)
        return mean + std * special.ndtri(lower + (upper - lower) * special.ndtr(z))
    if (name := law["distribution"]) == "lognormal":
        variance = np.log1p((std / mean) ** 2)
        return mean * np.exp(np.sqrt(variance) * z - variance / 2)
    if name == "gumbel":
        return mean - std * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(-special.log_ndtr(z)))
    if name == "uniform":
        return mean + std * np.sqrt(3) * (2 * special.ndtr(z) - 1)
    return mean + std * z


@dataclass
class Model:
    """A response y of the inputs, as text. A list is an array."""

    formula: str | list[str]
    collapses: str | None = None
    fails: str | None = None

    def __call__(self, values):
        parts = [evaluate(text, values) for text in np.atleast_1d(self.formula)]
        y = np.stack(np.broadcast_arrays(*parts), axis=-1)
        for condition, value in ((self.collapses, np.inf), (self.fails, np.nan)):
            y = np.where(np.asarray(evaluate(condition, values))[..., None], value, y) if condition else y
        return y[..., 0] if isinstance(self.formula, str) else y

    @property
    def names(self):
        texts = [*np.atleast_1d(self.formula), self.collapses or "0", self.fails or "0"]
        return {name for text in texts for name in compile(text, "", "eval").co_names} - WORDS.keys()


@dataclass
class Oracle:
    keys: dict
    """The study. Its limit states are `R - (demand)`, and its evidence reads R only as in `_resistance`."""
    model: Model
    grids: dict = field(default_factory=dict)
    """For each range, the values to try."""
    samples: int = 2**13  # in each batch

    def pf(self, held=None, alpha=0.0, until=None):
        """Return the lower and the upper bound, each with its standard error. `held` are a design or an intensity."""
        return [self._extreme(self._probability, held or {}, alpha, upper, until) for upper in (False, True)]

    def quantile(self, quantity, probability):
        """The same for a high quantile of a quantity's greatest value over time."""

        def answer(values, varied, upper, _):
            y = self._over_ranges(lambda at: evaluate(quantity, at), values, varied, upper).max(axis=-1)
            weights, order = self._weights(values)[0], np.argsort(y, axis=1)
            beyond = np.cumsum(np.take_along_axis(weights, order, axis=1)[:, ::-1], axis=1)[:, ::-1]
            total = beyond[:, :1] if self.keys.get("given") else self.samples
            places = np.maximum((beyond > (1 - probability) * total).sum(axis=1) - 1, 0)
            return np.take_along_axis(y, order, axis=1)[np.arange(BATCHES), places], np.ones(BATCHES), True

        return [self._extreme(answer, {}, 0.0, upper, None) for upper in (False, True)]

    def _extreme(self, answer, held, alpha, upper, until):
        grids = {name: self._cut(name, grid, alpha) for name, grid in self.grids.items()}
        is_fixed = self.keys["reliability"]["bounds"] == "fixed" or self._survived
        constant = [name for name in grids if is_fixed or name == "ranged_mean" or name in self._observed]
        varied, found = {name: grid for name, grid in grids.items() if name not in constant}, []
        for chosen in product(*(grids[name] for name in constant)):
            above, below, is_reached = answer(held | dict(zip(constant, chosen, strict=True)), varied, upper, until)
            if below.sum() > 0:
                with np.errstate(invalid="ignore"):
                    value = above.sum() / below.sum()
                    error = np.std(above - value * below, ddof=1) / below.mean() / np.sqrt(BATCHES)
                    found.append((value, error if is_reached else np.inf))
        return (max if upper else min)(found)

    def _cut(self, name, grid, alpha):
        if "fuzzy" not in self.keys["variables"].get(name, {}):
            return grid
        lower, peak, upper = self.keys["variables"][name]["fuzzy"]
        return np.unique(np.clip(grid, lower + alpha * (peak - lower), upper - alpha * (upper - peak)))

    def _probability(self, values, varied, upper, until):
        demand = self._over_ranges(self._demand, values, varied, upper)[..., :until]
        weights, least, to_score = self._weights(values)
        least = np.maximum(least, demand[..., : self._survived].max(axis=-1, initial=-np.inf))
        low, high = to_score(least), to_score(np.maximum(demand[..., self._survived :].max(axis=-1), least))
        between = np.where(low > 0, special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low))
        above, below = (weights * between).sum(axis=1), (weights * special.ndtr(-low)).sum(axis=1)
        is_reached = above.sum() ** 2 > LEAST_WORTH * np.sum((weights * between) ** 2)
        return above, below if self.keys.get("given") else np.full(BATCHES, float(self.samples)), is_reached

    def _over_ranges(self, function, values, varied, upper):
        """A function of each sample in each step, at its extreme over the ranges that may differ between them."""
        found, point = None, self._point(values)
        unknown = np.inf if upper or self.keys.get("on_failure") == "fail" else -np.inf
        for chosen in product(*varied.values()):
            at = point | dict(zip(varied, chosen, strict=True))
            own = function(at | {"y": np.nan_to_num(self.model(at), nan=unknown, posinf=np.inf, neginf=-np.inf)})
            found = own if found is None else (np.maximum if upper else np.minimum)(found, own)
        return np.broadcast_to(found, (BATCHES, self.samples, len(self._times)))

    def _demand(self, at):
        demands = np.broadcast_arrays(
            *(evaluate(g.removeprefix("R - "), at) for g in self.keys["limit_states"].values())
        )
        system = self.keys.get("system", "series")
        needed = {"series": 1, "parallel": len(demands)}[system] if isinstance(system, str) else system["k_of_n"]
        return demands[0] if len(demands) == 1 else np.sort(demands, axis=0)[-needed]

    def _weights(self, values):
        """Each sample's weight given the evidence, the least R that it allows, and the normal score of a value of R."""
        weights, least = self._prior_weights, np.full((BATCHES, self.samples), -np.inf)
        law = self.keys["variables"]["R"]
        is_normal, mean, std = law["distribution"] == "normal", law["mean"], law["mean"] * law["cov"]
        if not is_normal:
            mean, std = np.log(mean / np.hypot(1, law["cov"])), np.sqrt(np.log1p(law["cov"] ** 2))
        own = {name: value for name, value in values.items() if name != "P"}
        for entry in self.keys.get("given", []):
            text = entry.get("measured", entry.get("holds"))
            if text in ("k * R", "R", "log(R)"):  # a normal law and a linear reading
                slope = values["k"] if text == "k * R" else 1.0
                gain = slope * std**2 / ((slope * std) ** 2 + entry["std"] ** 2)
                mean, std = mean + gain * (entry["value"] - slope * mean), std * np.sqrt(1 - gain * slope)
            elif text:
                at = self._point(own | entry.get("at", {}), steps=slice(1))
                if "y" in compile(text, "", "eval").co_names:
                    at["y"] = np.nan_to_num(self.model(at), nan=np.inf, posinf=np.inf)
                found = np.broadcast_to(evaluate(text.removeprefix("R > "), at), (*weights.shape, 1))[..., 0]
                if text.startswith("R > "):
                    least = np.maximum(least, found)
                else:
                    weights = weights * (
                        found if "holds" in entry else stats.norm.pdf(found, entry["value"], entry["std"])
                    )
        return weights, least, lambda r: ((r if is_normal else np.log(np.maximum(r, 1e-300))) - mean) / std

    def _point(self, values, steps=slice(None)):
        """Every variable but R and the ranges that vary, as (batches, samples, steps), and a field with its points."""
        point = {"t": self._times[steps]} | values
        for name, law in self.keys["variables"].items():
            if name in self._scores[0] and name not in values:
                point[name] = from_score(law, self._scores[0][name][:, :, steps], point)
            elif isinstance(law, float):
                point.setdefault(name, law)
        return point

    @cached_property
    def _observed(self):
        names = set()
        for entry in self.keys.get("given", []):
            read = set(compile(entry.get("measured", entry.get("holds", "0")), "", "eval").co_names)
            names |= (read | self.model.names if "y" in read else read) - entry.get("at", {}).keys()
        return names

    @property
    def _survived(self):
        return max((entry.get("survived", 0) for entry in self.keys.get("given", [])), default=0)

    @cached_property
    def _times(self):
        return np.arange(1.0, self.keys.get("time", {}).get("to", 1) + 1)

    @property
    def _prior_weights(self):
        return self._scores[1]

    @cached_property
    def _scores(self):
        """The normal scores of each random variable but R, and the weights of the samples."""
        laws = {name: law for name, law in self.keys["variables"].items() if isinstance(law, dict) and name != "R"}
        factors = {name: self._factor(law) for name, law in laws.items() if "distribution" in law or "values" in law}
        edges = np.cumsum([0, *(factor.shape[1] for factor in factors.values())])
        spread = 1 + (SPREAD - 1) * min(4 / edges[-1], 1) ** 0.5
        cube = np.array([stats.qmc.Sobol(edges[-1], rng=batch).random(self.samples) for batch in range(BATCHES)])
        u = spread * special.ndtri(cube + 2.0**-32)
        weights = np.exp(np.sum(u**2, axis=-1) * (spread**-2 - 1) / 2) * spread ** edges[-1]
        scores = {name: u[..., a:b] @ factors[name].T for name, a, b in zip(factors, edges, edges[1:], strict=False)}
        scores = {name: z[:, :, None] if "points" in laws[name].get("field", {}) else z for name, z in scores.items()}
        for first, second, link in self.keys.get("correlation", []):
            if link.get("copula") == "clayton":
                theta, p, q = 2 * link["tau"] / (1 - link["tau"]), *map(special.ndtr, (scores[first], scores[second]))
                joined = (p**-theta * (q ** (-theta / (1 + theta)) - 1) + 1) ** (-1 / theta)
                scores[second] = special.ndtri(np.clip(joined, 1e-300, 1 - 1e-16))
            else:
                rho = 2 * np.sin(np.pi * link["spearman"] / 6)
                scores[second] = rho * scores[first] + np.sqrt(1 - rho**2) * scores[second]
        return scores, weights

    def _factor(self, law):
        """From independent scores to those of each step or point."""
        if "renewed" in law:
            periods = np.arange(len(self._times)) // law["renewed"]
            return np.eye(periods[-1] + 1)[periods]
        if "field" not in law:
            return np.ones((1, 1))
        places = np.array(law["field"].get("points", self._times))
        return np.linalg.cholesky(np.exp(-np.abs(places[:, None] - places) / law["field"]["correlation_length"]))

"""The isoprobabilistic transform between independent standard normal variables u and the random inputs x.

It has two steps. Dependence turns u into normal scores z, and each marginal law turns its score into a value:
x_i = F_i^-1(Phi(z_i)). In the Nataf model z = L u, where L L' is the correlation matrix of the scores.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from betaband.columns import Array, Columns
from betaband.study.types import Study
from betaband.uncertainty import nataf
from betaband.uncertainty.random_variable import RandomVariable, Values, trials


class Transform:
    """Samples are rows of u. `fixed` holds the values on which the laws depend, as `Inputs` describes."""

    def __init__(self, variables: Mapping[str, RandomVariable], study: Study) -> None:
        self._variables, self._study = variables, study
        self.dimension = len(variables)
        self._pairs = sorted((min(a, b), max(a, b), value) for a, b, value in study.correlation if value)
        self.correlated = tuple(name for name in variables if any(name in pair for pair in self._pairs))
        self._columns = [list(variables).index(name) for name in self.correlated]
        self._depends_on = {key: span for name in self.correlated for key, span in variables[name].depends_on.items()}
        self._factor_at = lru_cache(maxsize=256)(lambda values: self._solve(dict(values)))
        if self._pairs:
            self._check_correlation()

    def to_inputs(self, u: Array, fixed: Values) -> Columns:
        """Return the column of each random variable."""
        scores = self.scores(u, fixed)
        return {name: variable.marginal(fixed).from_normal(scores[name]) for name, variable in self._variables.items()}

    def to_standard(self, points: Columns, fixed: Values) -> Array:
        """Invert `to_inputs`. Each of the `fixed` values must be one number."""
        scores = [variable.marginal(fixed).to_normal(points[name]) for name, variable in self._variables.items()]
        u = np.column_stack(scores)
        if self._pairs:
            u[:, self._columns] = np.linalg.solve(self.normal_factor(fixed), u[:, self._columns].T).T
        return u

    def scores(self, u: Array, fixed: Values) -> Columns:
        """Return each random variable's normal score: u, with the dependence put in."""
        scores = dict(zip(self._variables, u.T, strict=True))
        if self._pairs:
            block, factor = np.array([scores[name] for name in self.correlated]), self.normal_factor(fixed)
            mixed = factor @ block if factor.ndim == 2 else np.einsum("nij,jn->in", factor, block)
            scores.update(zip(self.correlated, mixed, strict=True))
        return scores

    def normal_factor(self, fixed: Values) -> Array:
        """Return the Cholesky factor of the normal correlation of `correlated`: one, or one for each sample."""
        values = {name: fixed[name] for name in self._depends_on if name in fixed}
        if all(np.ndim(value) == 0 for value in values.values()):
            return np.asarray(self._factor_at(tuple((name, float(value)) for name, value in values.items())))
        distinct, index = np.unique(np.column_stack(np.broadcast_arrays(*values.values())), axis=0, return_inverse=True)
        parts = np.array_split(distinct, 1 + len(distinct) // 4096)
        return np.concatenate([self._solve(dict(zip(values, part.T, strict=True))) for part in parts])[index]

    def influence(self, vectors: Array, fixed: Values) -> Array:
        """Turn gradients by u, one a row, into gradients by each variable's own score."""
        if not self._pairs:
            return vectors
        vectors = vectors.copy()
        vectors[:, self._columns] = np.linalg.solve(self.normal_factor(fixed).T, vectors[:, self._columns].T).T
        return vectors

    def independent_groups(self) -> list[tuple[str, ...]]:
        """Return the random variables in the smallest groups that are independent of one another."""
        group_of = {name: {name} for name in self._variables}
        for first, second, _ in self._pairs:
            joined = group_of[first] | group_of[second]
            group_of.update(dict.fromkeys(joined, joined))
        groups = (tuple(other for other in self._variables if other in group) for group in group_of.values())
        return list(dict.fromkeys(groups))

    def _solve(self, fixed: Values) -> Array:
        marginals = {name: self._variables[name].marginal(fixed) for name in self.correlated}
        try:
            return nataf.normal_factor(marginals, self._pairs)
        except nataf.UnattainableError as fault:
            pair = set() if fault.pair is None else set(self._pairs[fault.pair][:2])
            entry = [i for i, (a, b, _) in enumerate(self._study.correlation) if {a, b} == pair]
            raise self._study.error(["correlation", *entry], f"{fault}.") from None

    def _check_correlation(self) -> None:
        for index, (first, second, value) in enumerate(self._study.correlation):
            for name in (first, second) if value else ():
                law = self._variables[name].nominal
                if not np.isfinite(law.support).all() and not np.isfinite(np.array(law.parent.moments() or 0)).all():
                    message = f"{name} has no finite variance, so no Pearson correlation. Truncate it on both sides."
                    raise self._study.error(["correlation", index], message)
        self._solve(trials(self._depends_on))

"""The isoprobabilistic transform between independent standard normal variables u and the random inputs x.

It has two steps. Dependence turns u into normal scores z, and each variable's law turns its score into a value:
x_i = F_i^-1(Phi(z_i)). In the Nataf model z = L u, where L L' is the correlation matrix of the scores. A pair with
another copula, and a law that is conditional on other variables, take Rosenblatt's transform.
"""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from betaband.columns import Array, Columns
from betaband.study.definitions import in_order
from betaband.study.dependence import dependence
from betaband.study.fields import field_of
from betaband.study.types import Study
from betaband.uncertainty import copulas, nataf
from betaband.uncertainty.families.base import ParameterError
from betaband.uncertainty.marginal import Marginal
from betaband.uncertainty.process import Process, process
from betaband.uncertainty.random_variable import RandomVariable, Values, trials, where_valid

_STEP = 1e-5  # of the central differences that give a copula's slopes


class Transform:
    """Samples are rows of u. `fixed` holds the values on which the laws depend, as `Inputs` describes."""

    def __init__(self, variables: Mapping[str, RandomVariable], study: Study) -> None:
        self._variables, self._study = variables, study
        self.dimension = len(variables)
        self._order = in_order({name: variable.conditions for name, variable in variables.items()})
        entries = {(min(a, b), max(a, b)): dependence(link) for a, b, link in study.correlation}
        links = {pair: entries[pair] for pair in sorted(entries) if not entries[pair].is_independence}
        self._links = list(links)
        self._copulas = {pair: copulas.copula(link) for pair, link in links.items() if link.copula != "gaussian"}
        self._pairs = [
            nataf.Pair(*pair, link.pearson or copulas.normal_correlation(link), of_scores=link.pearson is None)
            for pair, link in links.items()
            if link.copula == "gaussian"
        ]
        self.correlated = tuple(name for name in variables if any(name in pair[:2] for pair in self._pairs))
        """The variables of the Nataf model."""
        self.coupled = tuple(name for name in variables if any(name in pair for pair in self._copulas))
        """Those with another copula, whose scores are not linear in u."""
        self._columns = [list(variables).index(name) for name in self.correlated]
        self._by_pearson = {name for pair in self._pairs if not pair.of_scores for name in pair[:2]}
        self._depends_on = {
            key: span
            for name in self.correlated
            if name in self._by_pearson
            for key, span in variables[name].depends_on.items()
        }
        self._factor_at = lru_cache(maxsize=256)(lambda values: self._solve(dict(values)))
        if self._pairs:
            self._check_correlation()

    def to_inputs(self, u: Array, fixed: Values, known: Columns | None = None) -> Columns:
        """Return the column of each random variable. Those that are `known` are not worked out again."""
        return self._values(self._order, u, fixed, known or {})

    def steady_inputs(self, u: Array, known: Columns) -> Columns:
        """Return those columns of `to_inputs` that are the same whatever is fixed."""
        return self._values(self._steady, u, {}, known)

    def _values(self, names: list[str], u: Array, fixed: Values, known: Columns) -> Columns:
        scores, found = self.scores(u, fixed), dict(known)
        for name in names:
            if name in fixed:
                found[name] = np.full(len(u), fixed[name], dtype=float)
            elif not len(u):  # there are no conditions to give a law
                found[name] = np.empty(0)
            elif name not in found:
                found[name] = self._law(name, found, fixed).from_normal(scores[name])
        return {name: found[name] for name in self._variables if name in found}

    @cached_property
    def processes(self) -> list[Process]:
        """How the columns of u change over time, for those that do."""
        time, declared = self._study.time, (variable.declared for variable in self._variables.values())
        return [process(column, each, time) for column, each in enumerate(declared) if time and each.varies_in_time]

    def to_standard(self, points: Columns, fixed: Values) -> Array:
        """Invert `to_inputs`. Each of the `fixed` values must be one number."""
        scores = self.scores_of(points, fixed)
        for (first, second), copula in self._copulas.items():
            scores[second] = copula.independent(scores[first], scores[second])
        u = np.column_stack(list(scores.values()))
        if self._pairs:
            u[:, self._columns] = np.linalg.solve(self.normal_factor(fixed), u[:, self._columns].T).T
        return u

    def scores(self, u: Array, fixed: Values) -> Columns:
        """Return each random variable's normal score: u, with the dependence put in.

        That of a conditional variable is its score under its law given the others.
        """
        scores = dict(zip(self._variables, u.T, strict=True))
        if self._pairs:
            block, factor = np.array([scores[name] for name in self.correlated]), self.normal_factor(fixed)
            mixed = factor @ block if factor.ndim == 2 else np.einsum("nij,jn->in", factor, block)
            scores.update(zip(self.correlated, mixed, strict=True))
        for (first, second), copula in self._copulas.items():
            scores[second] = copula.second(scores[first], scores[second])
        return scores

    def scores_of(self, points: Columns, fixed: Values) -> Columns:
        """Return the normal scores of these values of the random variables."""
        return {name: self._law(name, points, fixed).to_normal(points[name]) for name in self._variables}

    def normal_factor(self, fixed: Values) -> Array:
        """Return the Cholesky factor of the normal correlation of `correlated`: one, or one for each sample."""
        values = {name: fixed[name] for name in self._depends_on if name in fixed}
        if all(np.ndim(value) == 0 for value in values.values()):
            return np.asarray(self._factor_at(tuple((name, float(value)) for name, value in values.items())))
        distinct, index = np.unique(np.column_stack(np.broadcast_arrays(*values.values())), axis=0, return_inverse=True)
        parts = np.array_split(distinct, 1 + len(distinct) // 4096)
        return np.concatenate([self._solve(dict(zip(values, part.T, strict=True))) for part in parts])[index]

    @cached_property
    def _steady(self) -> list[str]:
        changing = set(self.correlated if self._depends_on else ())
        for name in self._order:
            if self._variables[name].depends_on or changing & self._variables[name].conditions.keys():
                changing.add(name)
        return [name for name in self._order if name not in changing]

    def influence(self, vectors: Array, fixed: Values, at: Array | None = None) -> Array:
        """Turn gradients by u, one a row, into gradients by each variable's own score.

        `at` holds the point u of each gradient. Without it, a copula counts as the Gaussian one of the same tau.
        """
        if not self._links:
            return vectors
        vectors, names = vectors.copy(), list(self._variables)
        if self._pairs:
            vectors[:, self._columns] = np.linalg.solve(self.normal_factor(fixed).T, vectors[:, self._columns].T).T
        for pair, copula in self._copulas.items():
            i, j = map(names.index, pair)
            slopes = (copula.normal_correlation, np.sqrt(1 - copula.normal_correlation**2))
            by_first, by_own = slopes if at is None else _slopes(copula, at[..., i], at[..., j])
            vectors[:, j] /= by_own
            vectors[:, i] -= by_first * vectors[:, j]
        return vectors

    def independent_groups(self) -> list[tuple[str, ...]]:
        """Return the random variables in the smallest groups that are independent. A field's terms are one."""
        group_of = {name: {name} for name in self._variables}
        conditions = [(name, other) for name, variable in self._variables.items() for other in variable.conditions]
        terms = [name for name in self._variables if name != field_of(name)]
        first_terms = {field_of(name): name for name in reversed(terms)}
        conditions += [(name, first_terms[field_of(name)]) for name in terms]
        for first, second in [*self._links, *conditions]:
            joined = group_of[first] | group_of[second]
            group_of.update(dict.fromkeys(joined, joined))
        groups = (tuple(other for other in self._variables if other in group) for group in group_of.values())
        return list(dict.fromkeys(groups))

    def _law(self, name: str, points: Columns, fixed: Values) -> Marginal:
        variable = self._variables[name]
        if not variable.conditions:
            return variable.marginal(fixed)
        try:
            return variable.marginal({**fixed, **{other: points[other] for other in variable.conditions}})
        except ParameterError as fault:
            raise self._study.error(["variables", name], f"{fault}. {where_valid(variable.conditions)}") from None

    def _solve(self, fixed: Values) -> Array:
        marginals = {
            name: self._variables[name].marginal(fixed if name in self._by_pearson else {}) for name in self.correlated
        }
        try:
            return nataf.normal_factor(marginals, self._pairs)
        except nataf.UnattainableError as fault:
            pair = set() if fault.pair is None else set(self._pairs[fault.pair][:2])
            entry = [i for i, (a, b, _) in enumerate(self._study.correlation) if {a, b} == pair]
            raise self._study.error(["correlation", *entry], f"{fault}.") from None

    def _check_correlation(self) -> None:
        for index, (first, second, link) in enumerate(self._study.correlation):
            for name in (first, second) if dependence(link).pearson else ():
                law, ranks = self._variables[name].nominal, "give a rank correlation, as in {spearman: 0.3}"
                if law.has_atoms:
                    message = f"{name} takes some values with a probability of their own, so {ranks}."
                    raise self._study.error(["correlation", index], message)
                if not law.has_moments:
                    message = f"{name} has no finite variance, so no Pearson correlation. Truncate it on both sides"
                    raise self._study.error(["correlation", index], f"{message}, or {ranks}.")
        self._solve(trials(self._depends_on))


def _slopes(copula: copulas.Copula, z1: Array, u2: Array) -> tuple[Array, Array]:
    """Return the derivatives of the second score by the first and by its own u."""
    by_first = copula.second(z1 + _STEP, u2) - copula.second(z1 - _STEP, u2)
    by_own = copula.second(z1, u2 + _STEP) - copula.second(z1, u2 - _STEP)
    return by_first / (2 * _STEP), np.maximum(by_own / (2 * _STEP), 1e-12)

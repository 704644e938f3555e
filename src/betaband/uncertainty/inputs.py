"""All variables of a study: constants, random variables, ranges and design variables."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from betaband.columns import Array, Columns
from betaband.study.definitions import in_order
from betaband.study.expressions import Expression
from betaband.study.fields import field_of
from betaband.study.options import keyword
from betaband.study.time_checks import stated_values
from betaband.study.types import Study
from betaband.study.variables import Discrete, Fuzzy, Interval, Random
from betaband.uncertainty.families.base import ParameterError
from betaband.uncertainty.families.discrete import nearest
from betaband.uncertainty.field import Field
from betaband.uncertainty.marginal import Marginal
from betaband.uncertainty.random_variable import RandomVariable, Ranges, Values, between, where_valid
from betaband.uncertainty.transform import Transform

# Up to this many listed values may stand for kinds, such as damage states, between which no response can be
# interpolated. More than that are taken to be amounts, such as counts.
MOST_KINDS = 20
OWN = "@"
"""After a variable's name: the study's own value of an intensity, and with a number its value on that occasion."""


class Inputs:
    """`fixed` values are those of design, interval and fuzzy variables and of ranged parameters such as "R.mean".

    A random variable among them is held at that value, as time and intensity are. Each is one number, or one for
    each sample, and nominal where it is left out.
    """

    def __init__(self, study: Study, occasions: Sequence[Mapping[str, float]] = ()) -> None:
        self._study = study
        self.occasions = tuple(occasions)
        """The conditions in which evidence was observed. Points have further columns for what differs in each."""
        self.names = tuple(study.variables)
        self.time = study.time
        self.design = study.design_ranges
        self._usual_design = {name: kind.middle for name, kind in study.design_variables.items()}
        self.constants = {name: kind for name, kind in study.variables.items() if isinstance(kind, float)}
        declared = {name: kind for name, kind in study.variables.items() if isinstance(kind, Random)}
        made: dict[str, RandomVariable] = {}
        for name in in_order({name: kind.reads for name, kind in declared.items()}):
            made[name] = self._random_variable(name, declared[name], made)
        self.variables = {name: made[name] for name in declared}
        self.random = tuple(self.variables)
        self.discrete = tuple(name for name in self.random if made[name].nominal.has_atoms)
        """The variables of which some value has a probability of its own: those with `values` or `present`."""
        self.listed = {name: np.array(list(k.masses)) for name, k in declared.items() if isinstance(k, Discrete)}
        """The values, in ascending order, of the variables that take no others."""
        self.catalogues = {name: kind.catalogue for name, kind in study.design_variables.items() if kind.catalogue}
        """Those among them that are design variables."""
        self.listed |= {name: np.array(values) for name, values in self.catalogues.items()}
        self.unordered = tuple(name for name, k in declared.items() if isinstance(k, Discrete) and k.is_unordered)
        """Those whose values are labels."""
        self.fuzzy = tuple(name for name, kind in study.variables.items() if isinstance(kind, Fuzzy))
        self.fields: dict[str, Field] = study._fields
        """The fields over space. They are not among the variables, where their terms stand for them."""
        laws = [*self.variables.values(), *(field.variable for field in self.fields.values())]
        self.parameter_ranges: Ranges = {
            key: span for variable in laws for key, span in variable.parameter_ranges.items()
        }
        self._corners = {  # every range as a trapezoid
            name: _trapezoid(kind) for name, kind in study.variables.items() if isinstance(kind, Interval | Fuzzy)
        }
        self._middles = {name: (lo + hi) / 2 for name, (lo, hi) in self.ranges(1.0).items()}
        self._middles |= self.constants | self._usual_design
        self.transform = Transform(self.variables, study)

    def ranges(self, alpha: float | None = None) -> Ranges:
        """Return the intervals, and the cuts of the fuzzy variables at this level (by default their supports)."""
        level = alpha or 0.0
        return {
            name: (float(between(a, b, level)), float(between(d, c, level)))
            for name, (a, b, c, d) in self._corners.items()
        }

    def marginal(self, name: str, fixed: Values | None = None) -> Marginal:
        """Return a variable's law. A design of experiments takes the entries of a catalogue as equally likely."""
        if entries := self.catalogues.get(name):
            return Marginal(
                "discrete", {}, lists={"values": entries, "probabilities": (1 / len(entries),) * len(entries)}
            )
        return self.variables[name].marginal(fixed or {})

    def points(self, u: Array, fixed: Values | None = None) -> Columns:
        """Return every variable's column for independent standard normal samples u, one a row."""
        return self.with_occasions(lambda at: self.complete(self.transform.to_inputs(u, at), len(u), at), fixed or {})

    def with_occasions(self, points_at: Callable[[Values], Columns], fixed: Values) -> Columns:
        """Return the points at `fixed`, with the columns of each occasion.

        A variable whose law reads what the occasion states keeps its fractile. The intensity is the study's own.
        """
        points, own = points_at(fixed), dict(fixed)
        if self.occasions and (stripes := self._study.fragility):
            if stripes.intensity + OWN in fixed:
                own[stripes.intensity] = fixed[stripes.intensity + OWN]
            elif stripes.intensity in self.random:
                own.pop(stripes.intensity, None)
        for number, stated in enumerate(self.occasions):
            then = points_at({**own, **stated})
            points |= {f"{name}{OWN}{number}": then[name] for name in self._differing[number]}
        return points

    def on_occasion(self, points: Columns, number: int) -> Columns:
        return points | {name: points[f"{name}{OWN}{number}"] for name in self._differing[number]}

    @cached_property
    def _differing(self) -> list[list[str]]:
        held = {self._study.fragility.intensity} if self._study.fragility else set()
        related = [(name, self.with_causes({name})) for name in self.names]
        return [[name for name, causes in related if causes & {*held, *stated}] for stated in self.occasions]

    def with_causes(self, names: Iterable[str], stated: Collection[str] = ()) -> set[str]:
        """Return the names with all that their laws read, but for those that are `stated`."""
        found, waiting = set(), list(set(names).difference(stated))
        while waiting:
            found.add(name := waiting.pop())
            if variable := self.variables.get(name):
                waiting += {*variable.conditions, *variable.depends_on}.difference(found, stated)
        return found

    def complete(self, random: Columns, count: int, fixed: Values) -> Columns:
        """Return every variable's column, given those of the random ones."""
        return {
            name: random[name] if name in random else np.full(count, fixed.get(name, self._middles[name]), dtype=float)
            for name in self.names
        }

    def with_field_means(self, points: Columns, names: Iterable[str]) -> Columns:
        """Return the named columns, with the terms of a field E replaced by its mean over space, as "mean(E)"."""
        means = {name: Expression(f"mean({name})").substituted({name: f.expression}) for name, f in self.fields.items()}
        shown = [(name, means.get(name)) for name in dict.fromkeys(map(field_of, names))]
        return {mean.text if mean else name: mean(points) if mean else points[name] for name, mean in shown}

    def admissible(self, points: Columns) -> Columns:
        """Return the points with each discrete variable at its nearest listed value, where a model may be run."""
        return {name: nearest(self.listed[name], x) if name in self.listed else x for name, x in points.items()}

    def unrun(self, points: Columns) -> dict[str, Array]:
        """Return the listed values that no point has, of variables whose values may be kinds and not amounts."""
        found = {
            name: values[~np.isclose(values[:, None], np.unique(points[name]), rtol=1e-6, atol=0).any(axis=1)]
            for name, values in self.listed.items()
            if name in points and (len(values) <= MOST_KINDS or name in self.unordered)
        }
        return {name: values for name, values in found.items() if len(values)}

    def nominal(self, fixed: Values | None = None) -> dict[str, float]:
        """Return each variable's midpoint, its peak, or the typical value of its law, which is mostly the mean."""
        means = {name: np.array([float(self.marginal(name, fixed).typical)]) for name in self.random}
        return {name: float(column[0]) for name, column in self.complete(means, 1, fixed or {}).items()}

    def box(self) -> Ranges:
        """Return the range that a design of experiments covers, for all but the constants."""
        box = {name: variable.box() for name, variable in self.variables.items()} | self.design | self.ranges()
        for name, widths in self._study.sweep.items():
            lower, upper = self.at_width(name, max(widths))
            box[name] = (min(box[name][0], lower), max(box[name][1], upper))
        if stripes := self._study.fragility:
            lower, upper = box[stripes.intensity]
            box[stripes.intensity] = (min(lower, stripes.at[0]), max(upper, stripes.at[-1]))
        for name, values in stated_values(self._study).items():
            if name in box and name not in self.listed:
                box[name] = (min(box[name][0], *values), max(box[name][1], *values))
        return {name: box[name] for name in self.names if name in box}

    def at_width(self, name: str, width: float) -> tuple[float, float]:
        """Return an interval with this full width about its midpoint."""
        return self._middles[name] - width / 2, self._middles[name] + width / 2

    def _random_variable(self, name: str, declared: Random, others: dict[str, RandomVariable]) -> RandomVariable:
        try:
            return RandomVariable(name, declared, self.design, self.constants, others, self._usual_design)
        except ParameterError as fault:
            keys = [
                key
                for key in [*declared.parameters, "truncate", "distribution", "data"]
                if keyword(key, [fault.key or ""]) == fault.key
            ]
            varies = any(not isinstance(value, float) for value in declared.parameters.values())
            message = str(fault) if str(fault).endswith((".", "?")) else f"{fault}."
            if varies and "unknown key" not in message and fault.key not in ("distribution", "data"):
                message += f" {where_valid(sorted(declared.reads & others.keys()))}"
            raise self._study.error(["variables", name, *keys[:1]], message) from None


def _trapezoid(kind: Interval | Fuzzy) -> tuple[float, float, float, float]:
    if isinstance(kind, Interval):
        return kind.interval[0], *kind.interval, kind.interval[1]
    return kind.fuzzy[0], kind.fuzzy[1], kind.fuzzy[-2], kind.fuzzy[-1]

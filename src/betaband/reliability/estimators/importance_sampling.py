"""Importance sampling, from a mixture that adapts itself or from densities that the user gives."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from betaband.errors import suggest
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import FEW_FAILURES, TRUSTED_COV, Simulation, unreached
from betaband.reliability.estimators.cross_check import cross_check
from betaband.reliability.event import Event
from betaband.reliability.failed_samples import explain
from betaband.reliability.failure_regions import find_regions
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.cross_entropy import default_size, refine, refit
from betaband.reliability.simulation.given_density import GivenDensity
from betaband.reliability.simulation.importance_sampling import Integral, integrate
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.surrogate_error import survey
from betaband.study import limits
from betaband.study.options import Count, Positive
from betaband.study.variables import Random
from betaband.uncertainty.families.base import ParameterError
from betaband.uncertainty.random_variable import RandomVariable

_FIRST_FREE_STAGE = 200_000


class ToTarget(Simulation):
    """Adaptive importance sampling to a target coefficient of variation."""

    target_cov: Positive | None = Field(
        default=None, lt=1, description="The sampling error to reach; by default 0.01, or 0.05 on stored model runs."
    )
    samples: Count | None = Field(
        default=None, le=limits.SAMPLES, description="The samples after adaptation; with `target_cov`, the most."
    )

    def sample_adaptively(self, event: Event, rng: Generator) -> Estimate:
        regions = find_regions(event, rng)
        density = regions.density
        if len(regions.failures):
            density, integral = self._integrate_and_refit(event, density, rng)
            estimate = self.conclude(event, integral)
        else:
            nothing = unreached("importance_sampling", regions.ceiling, regions.stalled)
            estimate = explain(event, nothing, event.sample(regions.failures), regions.weights)
        return survey(event, density, rng).widen(estimate) if event.problem.surrogate else estimate

    def target(self, event: Event) -> float:
        return self.target_cov or (TRUSTED_COV if self.samples else 0.01 if event.is_free else 0.05)

    def limits(self, event: Event) -> tuple[int, int]:
        """Return the least and the most samples to draw."""
        least, most = (10_000, 2_000_000) if event.is_free else (200, 20_000)
        most = self.samples or most
        return most if self.samples and not self.target_cov else min(least, most), most

    def _integrate_and_refit(self, event: Event, density: Mixture, rng: Generator) -> tuple[Mixture, Integral]:
        """Sample in stages, and improve the density whenever the target is still far off."""
        target, (least, most) = self.target(event), self.limits(event)
        stage, integral = max(least, _FIRST_FREE_STAGE if event.is_free else 0), None
        while True:
            integral = integrate(event, density, rng, target, least, min(stage, most), integral)
            if integral.cov <= target or integral.samples >= most:
                return density, integral
            stage *= 10 if event.is_free else 2
            if integral.cov < 1.4 * target or integral.binomial or not integral.hits:
                continue
            if event.is_free:  # the samples so far would only add their variance
                density, integral = refine(event, density, 8 * default_size(event.dimension), rng).density, None
            else:
                density = refit(density, np.concatenate(integral.failures), np.concatenate(integral.weights), rng)

    def conclude(self, event: Event, integral: Integral) -> Estimate:
        estimate = Estimate("importance_sampling", integral.pf, integral.interval)
        if integral.cov > self.target(event):
            message = (
                f"importance sampling did not reach a coefficient of variation of {self.target(event):g} in "
                f"{integral.samples:,} samples. Raise `samples`, or try `subset`."
            )
            estimate = estimate.warn(FEW_FAILURES, message, converged=False)
        failures = event.sample(np.concatenate(integral.failures))
        return explain(event, estimate, failures, np.concatenate(integral.weights))


class ImportanceSampling(ToTarget):
    """Sample where the failures are, and weight each by how likely it really is."""

    method: Literal["importance_sampling"] = "importance_sampling"
    density: dict[str, Random] = Field(
        default={},
        description="Distributions to sample chosen variables from, in place of adaptation (Papadrakakis et al.).",
    )

    def refusal(self, problem: Problem) -> str | None:
        for name in self.density:
            if name not in problem.inputs.random:
                return f"density: '{name}' is not a random variable. {suggest(name, problem.inputs.random)}"
            try:
                self._law(problem, name)
            except ParameterError as fault:
                return f"density of {name}: {fault}"
        return None

    def simulate(self, event: Event, rng: Generator) -> Estimate:
        if not self.density:
            return self.sample_adaptively(event, rng)
        laws = {name: self._law(event.problem, name).marginal(event.fixed) for name in sorted(self.density)}
        density = GivenDensity(event.problem.inputs, laws, event.fixed)
        integral = integrate(event, density, rng, self.target(event), *self.limits(event))
        estimate = self.conclude(event, integral)
        if (unseen := density.unseen()) > 0.01 * integral.pf:
            lower, upper = integral.interval
            message = (
                f"`density` never draws values that have a probability of {unseen:.2g}, which ci_upper therefore "
                "includes. Give densities that cover each variable's whole range."
            )
            estimate = replace(estimate, interval=(lower, min(upper + unseen, 1.0))).warn("method_unsuited", message)
        if event.is_free:
            estimate = cross_check(event, estimate, rng)
        if event.problem.surrogate:
            estimate = survey(event, Mixture.standard(event.dimension), rng).widen(estimate)
        return estimate

    def _law(self, problem: Problem, name: str) -> RandomVariable:
        declared, inputs = self.density[name], problem.inputs
        for key, value in declared.parameters.items():
            if isinstance(value, tuple):
                raise ParameterError(key, f"{key} must be a single value, not a range.")
            if not isinstance(value, float) and (message := value.unknown([*inputs.design, *inputs.constants])):
                raise ParameterError(key, message)
        return RandomVariable(name, declared, inputs.design, inputs.constants)

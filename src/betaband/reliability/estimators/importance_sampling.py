"""Importance sampling: Pf ~ mean of 1{g(u) <= 0} phi(u) / h(u), over samples u of a density h.

h is a Gaussian mixture that adapts itself, or is made of laws that the user gives (Papadrakakis et al. 1996).
"""

from typing import Literal, Self

from numpy.random import Generator
from pydantic import Field

from betaband.errors import suggest
from betaband.reliability.errors.surrogate import with_surrogate_error
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import FEW_FAILURES, TRUSTED_COV, Simulation, unreached
from betaband.reliability.estimators.cross_check import check_simulation
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.questions.failure_regions import find_regions
from betaband.reliability.results.failed_samples import explain
from betaband.reliability.simulation.cross_entropy import default_size, refine, refit
from betaband.reliability.simulation.given_density import GivenDensity
from betaband.reliability.simulation.importance_sampling import Integral, integrate
from betaband.reliability.simulation.mixture import Mixture
from betaband.study import limits
from betaband.study.options import Count, Positive
from betaband.study.variables import Random
from betaband.uncertainty.families.base import ParameterError
from betaband.uncertainty.random_variable import RandomVariable

_NEARLY_THERE = 1.4  # times the target: twice the samples will reach it, so the density is good enough
_NOTABLE_UNSEEN = 0.01  # of Pf: the default sampling error


class ToTarget(Simulation):
    """Adaptive importance sampling to a target coefficient of variation."""

    target_cov: Positive | None = Field(
        default=None, lt=1, description="The sampling error to reach; by default 0.01, or 0.05 on stored model runs."
    )
    samples: Count | None = Field(
        default=None, le=limits.SAMPLES, description="The samples after adaptation; with `target_cov`, the most."
    )

    def sharpened(self, problem: Problem) -> Self:
        budget = problem.effort.sampling
        if self.target_cov or self.samples or not problem.effort.is_free:
            return self
        return self.model_copy(update={"target_cov": budget.target_cov / 2})

    def sample_adaptively(self, event: Event, rng: Generator) -> Estimate:
        regions = find_regions(event, rng)
        density = regions.density
        if len(regions.failures):
            density, integral = self._integrate_and_refit(event, density, rng)
            estimate = self.conclude(event, integral)
        else:
            nothing = unreached("importance_sampling", regions.ceiling, regions.stalled)
            estimate = explain(event, nothing, event.sample(regions.failures), regions.weights)
        return with_surrogate_error(event, estimate, rng, density)

    def target(self, event: Event) -> float:
        return self.target_cov or (TRUSTED_COV if self.samples else event.effort.sampling.target_cov)

    def limits(self, event: Event) -> tuple[int, int]:
        """Return the least and the most samples to draw."""
        least, most = event.effort.sampling.importance_samples
        most = self.samples or most
        return most if self.samples and not self.target_cov else min(least, most), most

    def _integrate_and_refit(self, event: Event, density: Mixture, rng: Generator) -> tuple[Mixture, Integral]:
        """Sample in stages, and improve the density whenever the target is still far off."""
        target, (least, most) = self.target(event), self.limits(event)
        budget = event.effort.sampling
        stage, integral = max(least, budget.first_stage), None
        while True:
            integral = integrate(event, density, rng, target, least, min(stage, most), integral)
            if integral.cov <= target or integral.samples >= most:
                return density, integral
            stage *= budget.stage_growth
            if integral.cov < _NEARLY_THERE * target or integral.binomial or not integral.hits:
                continue
            if not budget.keeps_samples:  # the samples so far would only add their variance
                density, integral = refine(event, density, 8 * default_size(event.dimension), rng).density, None
            else:
                density = refit(density, *integral.first_failures, rng)

    def conclude(self, event: Event, integral: Integral) -> Estimate:
        estimate = Estimate.sampled("importance_sampling", integral.pf, integral.interval)
        if integral.cov > self.target(event):
            message = (
                f"importance sampling did not reach a coefficient of variation of {self.target(event):g} in "
                f"{integral.samples:,} samples. Raise `samples`, or try `subset`."
            )
            estimate = estimate.warn(FEW_FAILURES, message, invalidates=True)
        u, weights = integral.first_failures
        return explain(event, estimate, event.sample(u), weights)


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
            inputs = problem.inputs
            if name in (*inputs.discrete, *inputs.transform.coupled) or inputs.variables[name].conditions:
                return f"density: {name} is discrete, conditional or in a copula. Remove `density`, and it is adapted."
            try:
                if self._law(problem, name).nominal.has_atoms:
                    return f"density of {name}: it must be continuous. Remove `present`."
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
        if (unseen := density.unseen()) > _NOTABLE_UNSEEN * integral.pf:
            message = (
                f"`density` never draws values that have a probability of {unseen:.2g}, which ci_upper therefore "
                "includes. Give densities that cover each variable's whole range."
            )
            estimate = estimate.with_error("method", 0.0, unseen).warn("method_unsuited", message)
        if event.effort.is_free:
            estimate = check_simulation(event, estimate, rng)
        return with_surrogate_error(event, estimate, rng, Mixture.standard(event.dimension))

    def _law(self, problem: Problem, name: str) -> RandomVariable:
        declared, inputs = self.density[name], problem.inputs
        for key, value in declared.parameters.items():
            if isinstance(value, tuple):
                raise ParameterError(key, f"{key} must be a single value, not a range.")
            if not isinstance(value, float) and (message := value.unknown([*inputs.design, *inputs.constants])):
                raise ParameterError(key, message)
        return RandomVariable(name, declared, inputs.design, inputs.constants)

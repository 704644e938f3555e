"""What drives the responses, what drives failure, and what widens the bounds.

The bounds are ranked by pinching: one imprecise input at a time is replaced by a single value.
"""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, model_validator

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.fields.results import by_field
from betaband.analyses.sobol import sobol_indices
from betaband.reliability.assess import assess
from betaband.reliability.case import Coordinate
from betaband.reliability.results.row import Row
from betaband.study.options import Count
from betaband.study.types import SYSTEM
from betaband.uncertainty.inputs import Inputs


@dataclass(frozen=True)
class Share:
    variable: str
    share: float


class Sensitivity(Analysis):
    """What drives the responses, failure and the width of the bounds."""

    samples_freely = True

    method: Literal["sobol"] = "sobol"
    samples: Count = Field(8192, ge=64, le=2**22, description="Base samples, rounded up to a power of two.")

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, section: Any) -> Any:
        return {"method": section.strip().casefold()} if isinstance(section, str) else section

    @classmethod
    def section_schema(cls, reference: dict[str, Any], definition: dict[str, Any]) -> list[dict[str, Any]]:
        return [reference, {"const": "sobol"}]

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        """All at the least safe design; Sobol indices at nominal imprecise values, and at the last step."""
        rows = [row for row in answers.fields["results"] if row.limit_state == SYSTEM] or answers.fields["results"]
        worst = max(rows, key=lambda row: (row.pf_upper or 0, -(row.alpha or 0)), default=None)
        design = worst.design if worst else assessment.study.designs()[0]
        prior = assessment.problem.prior(Inputs(assessment.study))
        unbounded = bool(assessment.adequacy.blind_spots)
        at_end = {time.name: time.to} if (time := prior.time) else {}
        indices, notices = sobol_indices(prior, design | at_end, self.samples, assessment.study.seed, unbounded)
        importance = by_field(worst.details.get("importance", {})) if worst else {}
        fields = {
            "sensitivity": indices,
            "failure_drivers": [Share(name, share) for name, share in importance.items()],
            "bound_drivers": _bound_drivers(assessment, worst) if worst else [],
        }
        return answers.adding(fields, notices)


def _bound_drivers(assessment: Assessment, worst: Row) -> list[Share]:
    """Pinching: the share of the gap between the bounds that closes when one input is set to its middle."""
    if not (gap := _gap(worst)):
        return []
    estimator = assessment.estimator
    if worst.alpha is not None:
        estimator = estimator.model_copy(update={"alpha_levels": (worst.alpha,)})
    shares = []
    for name, middles in _middles(assessment.problem.inputs).items():
        pinched = Coordinate(f"pinched {name}", 1, tuple((key, (value, value)) for key, value in middles.items()))
        rows = assess(assessment.problem, estimator, [worst.design], assessment.study.seed, [(pinched,)])
        if (left := _gap(next(row for row in rows if row.limit_state == worst.limit_state))) is not None:
            shares.append(Share(name, min(max(1 - left / gap, 0.0), 1.0)))
    return sorted(shares, key=lambda each: -each.share)


def _gap(row: Row) -> float | None:
    return None if row.pf_upper is None or row.pf_lower is None else row.pf_upper - row.pf_lower


def _middles(inputs: Inputs) -> dict[str, dict[str, float]]:
    """For each imprecise variable, its nominal value; for each probability box, the middles of its parameters."""
    nominal = inputs.nominal()
    middles = {name: {name: nominal[name]} for name in inputs.ranges() if name not in inputs.parameter_ranges}
    for variable in [*inputs.variables.values(), *(field.variable for field in inputs.fields.values())]:
        if variable.parameter_ranges:
            middles[variable.name] = {key: sum(span) / 2 for key, span in variable.parameter_ranges.items()}
    return middles

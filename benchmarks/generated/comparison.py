"""Answer a generated study by betaband's pipeline, and hold each answer against the oracle's."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from betaband import pipeline
from betaband.backends.function import Function
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study

ORACLE_REACH = 2.4  # standard errors: Student's 95% for the oracle's eight batches


@dataclass
class Compared:
    """One answer with both its bounds. Each pair is (lower, upper)."""

    question: str
    found: tuple
    interval: tuple
    converged: bool
    truth: tuple
    oracle_error: tuple

    @property
    def claims_something(self):
        lower, upper = self.interval
        return (lower > 0 or upper < 1) if self.question != "quantile" else bool(np.isfinite(self.interval).any())

    @property
    def misses(self):
        """For each bound, whether it lies outside the interval by more than the oracle's own error."""
        lower, upper = self.interval
        return [
            not lower - error <= truth <= upper + error
            for truth, error in zip(self.truth, self.oracle_error, strict=True)
        ]

    @property
    def misleads(self):
        off = [abs(found - truth) > 0.1 * abs(truth) for found, truth in zip(self.found, self.truth, strict=True)]
        return self.converged and any(a and b for a, b in zip(off, self.misses, strict=True))

    @property
    def is_useful(self):
        """A bound that is beyond the oracle is held against the estimate. None need be known below 1e-9."""
        truth = max(self.truth[1] if np.isfinite(self.oracle_error[1]) else self.found[1], 1e-9)
        return self.converged and self.interval[1] <= 2 * truth


def solved(study):
    """The fields of summary.json. The model is free without a surrogate, and a black box with one."""
    keys = {key: value for key, value in study.keys.items() if key != "on_failure"}
    keys |= {"model": {}} | ({} if study.surrogate else {"surrogate": "none"})
    model = Function(
        function=lambda points: {"y": study.model(dict(points))},
        inputs=tuple(sorted(study.model.names)),
        responses=("y",),
        may_collapse=True,
        cost="cheap" if study.surrogate else "free",
        on_failure=study.keys.get("on_failure", "bound"),
    )
    coarse = None
    if study.coarse:
        keys["model"] = {"coarse": {"cost": 0.05}}
        coarse = model.model_copy(update={"function": lambda points: {"y": study.coarse(dict(points))}})
    if not study.earlier:
        check(setup := Setup(build_study(keys), model=model, coarse=coarse))
        return pipeline.complete(setup).fields
    keys["adaptive"] = {"reuse": True}
    with TemporaryDirectory() as cache:
        first = Setup(build_study(keys | study.earlier), model=model)
        pipeline.train(first, run := Evaluator(first.backend, Path(cache)).run, Path(cache))
        check(setup := Setup(build_study(keys), model=model, coarse=coarse))
        return pipeline.complete(setup, run, Path(cache)).fields


def compare(study, summary):
    oracle, found = study.oracle(), []

    def add(question, row, truth, bounds=("pf_lower", "pf_upper")):
        values, errors = np.transpose(truth).tolist()
        ends = [
            -np.inf if row["ci_lower"] is None else row["ci_lower"],
            np.inf if row["ci_upper"] is None else row["ci_upper"],
        ]
        own = tuple(np.inf if row[bound] is None else row[bound] for bound in bounds)
        errors = tuple(ORACLE_REACH * np.nan_to_num(errors, posinf=np.inf))
        found.append(Compared(question, own, tuple(ends), row["converged"], tuple(values), errors))

    def of_system(rows):
        return [row for row in rows if row["limit_state"] == "system"]

    for row in of_system(summary["optimum"]["results"] if "optimum" in summary else summary["results"]):
        add("optimum" if "optimum" in summary else "pf", row, oracle.pf(row["design"], row["alpha"] or 0))
    for row in of_system(summary.get("over_time", []))[-2:-1]:
        if row["pf_upper"]:
            add("earlier time", row, oracle.pf(row["design"], row["alpha"] or 0, until=int(row["time"])))
    for row in of_system(summary.get("fragility", []))[-1:]:
        add("fragility", row, oracle.pf({"P": row["intensity"]}, row["alpha"] or 0))
    for row in summary.get("quantiles", []):
        add("quantile", row, oracle.quantile(study.response, row["probability"]), ("value_lower", "value_upper"))
    return found

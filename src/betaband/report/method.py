"""The method in a paragraph, for a checker who has not read the manual."""

from betaband.report import words
from betaband.report.summary import Fields
from betaband.study.types import Study, System

_ESTIMATORS = {
    "monte_carlo": "Monte Carlo simulation",
    "importance_sampling": "importance sampling",
    "subset": "subset simulation",
    "form": "the first-order reliability method (FORM)",
    "sorm": "the second-order reliability method (SORM)",
    "hdmr_fft": "a high-dimensional model representation, integrated by FFT",
    "first_passage": "importance sampling of the first failure over the steps of time",
    "auto": "simulation",
}
_DESIGNS = {
    "sobol": "a Sobol design",
    "latin_hypercube": "a Latin hypercube",
    "uniform": "a random design",
    "grid": "a grid",
    "axial": "an axial design",
    "recentred": "axial designs about the most probable points",
    "hdmr": "cuts through the nominal point",
    "adaptive": "rounds of active learning near the limit state",
}


def paragraph(study: Study, summary: Fields, model: str | None) -> str:
    """`model` is the backend's label."""
    parts = [_failure(study), _responses(summary, model), _estimate(summary), _bounds(summary)]
    if summary.get("prior_results"):
        parts.append("The results are conditional on the evidence, by Bayes' rule.")
    if study.fragility:
        parts.append(f"The fragility curves hold {study.fragility.intensity} at each intensity in turn.")
    if summary.get("quantiles"):
        parts.append("Quantiles are found by importance sampling of their tails.")
    if "optimum" in summary:
        parts.append("The optimum was searched for on one set of samples and checked on another.")
    if "calibration" in summary:
        parts.append(
            "The factors give the least weighted sum of squares of beta less its target. They were searched for on one "
            "set of samples and checked on another."
        )
    return " ".join(filter(None, parts))


def _failure(study: Study) -> str:
    if not (count := len(study.limit_states)):
        return ""
    rule = study.system
    if count == 1:
        return "The structure fails where the limit state is zero or less."
    if isinstance(rule, System):
        sets = "; ".join(" and ".join(modes) for modes in rule.cut_sets or ())
        together = f"all of one of these sets do: {sets}" if sets else f"at least {rule.k_of_n} of the {count} do"
    elif rule == "none":
        return f"Each of the {count:,} limit states is assessed alone, and fails where it is zero or less."
    else:
        together = f"{'any' if rule == 'series' else 'all'} of the {count:,} {'does' if rule == 'series' else 'do'}"
    return f"A limit state fails where it is zero or less, and the system when {together}."


def _responses(summary: Fields, model: str | None) -> str:
    methods, runs = summary["methods"], summary["evaluations"]
    if model is None:
        return "No model was run: all is given by formulas."
    count = f"{runs['total']:,} runs" + f", of which {runs['failed']:,} failed" * bool(runs["failed"])
    if methods["surrogate"] == "none":
        return f"The model ({model}) was evaluated directly, in {count}."
    steps = [_DESIGNS.get(step, step) for step in methods["sampling"].split(", then ")]
    placed = (
        "The runs were read from a table." if steps == ["table"] else f"They were placed by {', then by '.join(steps)}."
    )
    if runs.get("reused"):
        placed += f" Earlier studies had made {runs['reused']:,} of them."
    if runs.get("coarse"):
        placed += f" A coarse model was run {runs['coarse']:,} times beside it; the result is that of the fine model."
    checked = any("verified" in row for row in summary["results"])
    return (
        f"The model ({model}) is represented by a surrogate, from {count}. {placed} The surrogate was validated on "
        f"runs that its fit did not see{', and checked by further runs on the limit state' * checked}."
    )


def _estimate(summary: Fields) -> str:
    if not (rows := summary["results"]):
        return ""
    names = " and ".join(dict.fromkeys(_ESTIMATORS.get(row["method"], row["method"]) for row in rows))
    if all(words.interval_text(row) == "none" for row in rows):
        return f"Pf was found by {names}, which gives no interval."
    errors = "sampling and the surrogate's error" if summary["methods"]["surrogate"] != "none" else "the method's error"
    return (
        f"Pf was found by {names}. Its 95% interval allows for {errors}, and not for errors in the model or the inputs."
    )


def _bounds(summary: Fields) -> str:
    if all(row["pf_lower"] == row["pf_upper"] for row in summary["results"]):
        return ""
    return "Where an input is known only as a range, or runs failed, Pf is given by its least and greatest values."

"""The examples of Peng et al. 2015 and Balu and Rao 2010: each paper's method, the default, and brute force.

Brute force shares no code with betaband: Sobol points, every corner of the box, and the mechanics written out below.
"""

import itertools
import math
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import betaband

STUDIES = Path(__file__).resolve().parent.parent / "config/studies"
POINTS = 20  # two to this power
INFLATION = 1.5  # of the sampled spread, so that the tails get points
DEFAULT = {"sampling": None, "surrogate": None, "reliability": {"alpha_levels": 3}}
PENG = {
    "network, FORM": {"reliability": "form"},
    "axial design, network, FORM": {"sampling": {"method": "axial", "size": 120}, "reliability": "form"},
    "quadratic, FORM": {"surrogate": "quadratic", "reliability": "form"},
    "FORM on the model": {"sampling": None, "surrogate": "none", "reliability": "form"},
    "default": DEFAULT,
}
BALU = {
    "hdmr_fft, linear": {"reliability": {"method": "hdmr_fft", "degree": 1, "alpha_levels": 3}},
    "hdmr_fft, quadratic": {"reliability": {"method": "hdmr_fft", "degree": 2, "alpha_levels": 3}},
    "default": DEFAULT,
}


def ten_bar_tip(x: dict) -> np.ndarray:
    """Solve the twice redundant truss by the force method, with bars 8 and 10 released."""
    r = 2**0.5
    at_middle = np.array([0, 0, -1, 0, 0, 0, r, 0, 0, 0])
    at_tip = np.array([1, 0, -2, -1, -1, 0, r, 0, r, 0])
    first = np.array([-1, 0, -1, 0, -1, 0, r, r, 0, 0])
    second = np.array([0, -1, 0, -1, -1, -1, 0, 0, r, r])
    areas = np.array([x[f"x{group}"] for group in (1, 1, 3, 2, 2, 4, 4, 3, 5, 5)])
    compliance = x["bay"] * np.array([1] * 6 + [r] * 4)[:, None] / (x["E"] * areas)
    loaded = x["P1"] * at_middle + x["P2"] * at_tip

    def work(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return (one * other) @ compliance

    a, b, c = work(first, first), work(first, second), work(second, second)
    p, q = work(first, loaded), work(second, loaded)
    relief = (c * p - b * q) * work(first, at_tip) + (a * q - b * p) * work(second, at_tip)
    return work(loaded, at_tip) - relief / (a * c - b * b)


def interval_function(x: dict) -> np.ndarray:
    x1, x2, y1, y2 = (x[name] for name in ("x1", "x2", "y1", "y2"))
    ratio = x1 * x2**2 * y1 / ((y2**0.5 - 1) * (y1 - x1))
    return ratio + np.exp(0.1 * (x1 + x2 - 1) + 1) - np.exp(0.18 * (y1 - y2) + 2.5) + 14


def fuzzy_function(x: dict) -> np.ndarray:
    x1, x2, x3 = x["x1"], x["x2"], x["x3"]
    return 8 - 0.32 * (x1 - 1) ** 2 * x2**2 - x2 + x3**3 - 0.2 * np.sin(x1 * x3)


EXAMPLES = {  # the limit state, the values to try across each range, and the methods
    "interval_function": (interval_function, 2, PENG),
    "interval_ten_bar": (lambda x: 5.4e-4 - ten_bar_tip(x), 2, PENG),
    "fuzzy_function": (fuzzy_function, 41, BALU),
    "fuzzy_cantilever": (lambda x: 0.15 - 4 * x["P"] * x["L"] ** 3 / (x["E"] * x["b"] * x["h"] ** 3), 2, BALU),
    "fuzzy_settlement": (lambda x: 2.5 - x["Cc"] / (1 + x["e0"]) * x["H"] * np.log10(1 + x["dp"] / x["p0"]), 2, BALU),
    "fuzzy_ten_bar": (lambda x: 0.04826 - ten_bar_tip(x), 2, BALU),
}


def brute_force(variables: dict, margin, steps: int, alpha: float | None) -> tuple[float, float]:
    random = {name: each for name, each in variables.items() if isinstance(each, dict) and "distribution" in each}
    u = INFLATION * stats.norm.ppf(stats.qmc.Sobol(len(random), rng=1).random_base2(POINTS)).T
    weights = np.prod(stats.norm.pdf(u) / stats.norm.pdf(u, scale=INFLATION), axis=0)
    x, ranges = {}, {}
    for name, each in variables.items():
        if name in random:
            z, std = u[list(random).index(name)], each.get("std") or each["cov"] * each["mean"]
            if each["distribution"] == "normal":
                x[name] = each["mean"] + std * z
            else:
                spread = math.log1p((std / each["mean"]) ** 2)
                x[name] = each["mean"] * np.exp(spread**0.5 * z - spread / 2)
        elif isinstance(each, dict):
            ends = each.get("interval") or [end + alpha * (each["fuzzy"][1] - end) for end in each["fuzzy"][::2]]
            ranges[name] = np.unique(np.linspace(*ends, steps))
        else:
            x[name] = each
    fails = [margin(x | dict(zip(ranges, values, strict=True))) <= 0 for values in itertools.product(*ranges.values())]
    return np.mean(weights * np.all(fails, axis=0)), np.mean(weights * np.any(fails, axis=0))


def run(keys: dict) -> dict:
    study = betaband.build_study({key: value for key, value in keys.items() if value is not None}, STUDIES)
    with TemporaryDirectory() as scratch:
        return betaband.run(study, Path(scratch, "out"), cache=Path(scratch, "cache")).summary


def span(lower: float | None, upper: float | None, converged: bool = True) -> str:
    text = "not found" if upper is None else f"{upper:#.3g}" if lower == upper else f"{lower:#.3g} to {upper:#.3g}"
    return text if converged else f"{text} †"


def examples(names: list[str], levels: list[float | None]) -> None:
    heads = ["Pf" if alpha is None else f"alpha = {alpha:g}" for alpha in levels]
    print(f"| Example | Method | Runs | {' | '.join(heads)} |\n|---|---|---|{'---|' * len(levels)}")
    for name in names:
        margin, steps, methods = EXAMPLES[name]
        keys = betaband.load_study(STUDIES / f"{name}.yaml").to_dict()
        truth = [span(*brute_force(keys["variables"], margin, steps, alpha)) for alpha in levels]
        print(f"| `{name}` | brute force | | {' | '.join(truth)} |")
        for label, changes in methods.items():
            summary = run(keys | changes)
            rows = {row["alpha"]: row for row in summary["results"] if row["limit_state"] == "system"}
            found = [span(*(rows[alpha][key] for key in ("pf_lower", "pf_upper", "converged"))) for alpha in levels]
            print(f"| | {label} | {summary['evaluations']['total']} | {' | '.join(found)} |", flush=True)
    print()


def sweep() -> None:
    """By beam theory the stress is 6 P L / (b h^2), so the logarithm of fy over it is normal."""
    keys = betaband.load_study(STUDIES / "interval_solid_cantilever.yaml").to_dict()
    variables, mean, variance = keys["variables"], -math.log(6), 0.0
    for name, power in {"fy": 1, "b": 1, "h": 2}.items():
        spread = math.log1p(variables[name]["cov"] ** 2)
        mean += power * (math.log(variables[name]["mean"]) - spread / 2)
        variance += power**2 * spread
    summary = run(keys)
    print(
        f"| Interval | Width | beta, {summary['evaluations']['total']} CalculiX runs | Beam theory |\n|---|---|---|---|"
    )
    for row in summary["sweep"]:
        if row["limit_state"] == "system":
            ends = {name: np.array(variables[name]["interval"]) for name in "PL"}
            ends[row["variable"]] = ends[row["variable"]].mean() + row["width"] * np.array([-0.5, 0.5])
            upper, lower = (mean - np.log(ends["P"] * ends["L"])) / variance**0.5
            found = f"{row['beta_lower']:.2f} to {row['beta_upper']:.2f}"
            print(f"| {row['variable']} | {row['width']:g} | {found} | {lower:.2f} to {upper:.2f} |")


def main() -> None:
    examples([name for name in EXAMPLES if name.startswith("interval")], [None])
    examples([name for name in EXAMPLES if name.startswith("fuzzy")], [0, 0.5, 1])
    print("† converged: false\n")
    if shutil.which("ccx"):
        sweep()
    else:
        print("The width sweep needs CalculiX (ccx).")


if __name__ == "__main__":
    main()

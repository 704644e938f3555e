"""The four examples of Xiao et al. 2014: the printed value, brute force, and betaband.

Brute force shares no code with betaband: SciPy's distributions, Sobol points, and the mechanics written out below.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import betaband

STUDIES = Path(__file__).resolve().parent.parent / "config/studies"
PRINTED = {  # the paper's Monte Carlo columns
    "composite_beam": [0.0033, 0.0026, 0.0021, 0.0017, 0.0014, 0.0010],
    "beam_bar": [0.0204, 0.0244, 0.0289, 0.0345, 0.0404, 0.0483],
    "parallel_system": [0.0135, 0.0308, 0.0557, 0.0836, 0.1121],
    "six_bar_truss": [0.0543, 0.0312, 0.0195, 0.0133, 0.0095, 0.0037, 0.0031],
}


def composite_beam(x: dict) -> np.ndarray:
    moment = sum(
        x[f"P{i}"] * np.minimum(x[f"L{i}"], x["L3"]) * (1 - np.maximum(x[f"L{i}"], x["L3"]) / x["L"])
        for i in range(1, 7)
    )
    wood, plate = x["A"] * x["B"], x["Ea"] / x["Ew"] * x["C"] * x["D"]
    apart = (x["B"] + x["D"]) / 2
    inertia = (wood * x["B"] ** 2 + plate * x["D"] ** 2) / 12 + wood * plate / (wood + plate) * apart**2
    return 1000 * moment * (x["B"] / 2 + apart * plate / (wood + plate)) / inertia >= x["S"]


def beam_bar(x: dict) -> np.ndarray:
    tie, moment, load, span = (x[name] for name in "TMPL")
    return (tie <= 5 * load / 16) | (moment <= span * load / 3) | (moment + 2 * span * tie <= span * load)


def parallel_system(x: dict) -> np.ndarray:
    return (x["X1"] * x["X2"] / x["X4"] + x["X3"] <= 10) & (x["X1"] ** 2 / x["X3"] + 2 * x["X2"] - x["X4"] <= 6)


def six_bar_truss(x: dict) -> np.ndarray:
    """The truss is statically determinate, so virtual work gives its deflections."""
    root = 2**0.5
    at2, at4, at5 = np.array([[-1, root, 0, 0, 0, 0], [-1, root, 0, -1, 0, 0], [-2, root, 1, 0, -root, 1]])
    lengths = 36 * np.array([1, root, 1, 1, root, 1])
    stretch = [(x["P1"] * at4[i] + x["P2"] * at5[i]) * lengths[i] / (1.9e6 * x[f"A{i + 1}"]) for i in range(6)]
    return (at2 @ stretch >= 0.0125) | (at5 @ stretch >= 0.021)


def draw(variable: dict, shares: np.ndarray) -> np.ndarray:
    mean, std = variable["mean"], variable["std"]
    scale = std * 6**0.5 / np.pi
    law = (
        stats.norm(mean, std)
        if variable["distribution"] == "normal"
        else stats.gumbel_l(mean + np.euler_gamma * scale, scale)
    )
    lower, upper = law.cdf(variable["truncate"])
    return law.ppf(lower + shares * (upper - lower))


def main() -> None:
    print("| Example | Design | Printed | Brute force | betaband | Its 95% interval |\n|---|---|---|---|---|---|")
    for fails in (composite_beam, beam_bar, parallel_system, six_bar_truss):
        study = betaband.load_study(STUDIES / f"{fails.__name__}.yaml")
        random = {name: each for name, each in study.to_dict()["variables"].items() if "distribution" in each}
        shares = stats.qmc.Sobol(len(random), rng=1).random_base2(22).T
        x = {name: draw(each, share) for (name, each), share in zip(random.items(), shares, strict=True)}
        with TemporaryDirectory() as scratch:
            results = betaband.run(study, Path(scratch, "out"), cache=Path(scratch, "cache")).summary["results"]
        rows = [row for row in results if row["limit_state"] == "system"]
        for row, printed in zip(rows, PRINTED[study.name], strict=True):
            design = ", ".join(f"{name} = {value:g}" for name, value in row["design"].items())
            numbers = f"{printed:.4f} | {fails(x | row['design']).mean():#.3g} | {row['pf']:#.3g}"
            print(f"| `{study.name}` | {design} | {numbers} | {row['ci_lower']:#.3g} to {row['ci_upper']:#.3g} |")


if __name__ == "__main__":
    main()

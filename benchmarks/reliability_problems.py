"""The black-box problems of benchmarks/adaptive.py: 22 public ones, and others made up to be unlike them.

data/problems.json holds problems of the TNO reliability challenge (through otbenchmark) and of UQTestFuns; each names
its source. The true Pf of a made-up problem follows from theory, from the public problem that it disguises, or from
plain Monte Carlo on its formula with NumPy's own generators.
"""

import json
import re
from pathlib import Path

import numpy as np
from scipy import integrate, special, stats

from betaband.study.expressions import Expression

PUBLIC = {p["name"]: p for p in json.loads((Path(__file__).parent / "data" / "problems.json").read_text())}
FAILURES = 40_000  # that brute force counts, for a standard error of 0.5%


def law(distribution, mean, std):
    return {"distribution": distribution, "mean": mean, "std": std}


def standard(count):
    return {f"x{i + 1}": law("normal", 0, 1) for i in range(count)}


def problem(variables, g, pf=None):
    return {"variables": variables, "g": g, "pf": pf}


def rotated(base, dimension, mean=0.0, std=1.0, unit=1.0):
    """A problem in standard normal variables, turned at random into a space of this dimension, in other units."""
    turn = stats.ortho_group.rvs(dimension, random_state=dimension + len(base["g"]))

    def mixture(match):
        weights = turn[int(match[1]) - 1].tolist()
        return "(" + " + ".join(f"{w!r}*(z{i + 1} - {mean})/{std}" for i, w in enumerate(weights)) + ")"

    variables = {f"z{i + 1}": law("normal", mean, std) for i in range(dimension)}
    return problem(variables, f"{unit}*(" + re.sub(r"x(\d+)", mixture, base["g"]) + ")", base["pf"])


def noisy(base, size):
    """Add repeatable noise, as from a solver's tolerance. It is too small and too even to move Pf."""
    phase = " + ".join(f"{1e6 * (i + 1.37) / v['std']}*{name}" for i, (name, v) in enumerate(base["variables"].items()))
    return problem(base["variables"], f"{base['g']} + {size}*sin({phase})", base["pf"])


def chain(means):
    """Members in series under one load, seen only through the weakest."""

    def fails(u):
        standing = special.ndtr((np.array(means) - 100 - 20 * u) / (0.1 * np.array(means)))
        return stats.norm.pdf(u) * (1 - standing.prod())

    strengths = {f"R{i}": law("normal", mean, 0.1 * mean) for i, mean in enumerate(means)}
    pf = integrate.quad(fails, -8, 10, epsabs=0)[0]
    return problem(strengths | {"S": law("normal", 100, 20)}, f"min({', '.join(strengths)}) - S", pf)


def invented():
    tail = stats.norm.sf
    total = " + ".join(standard(8))
    moments = {f"M{i}": law("lognormal", 134.9, 13.49) for i in range(1, 6)}
    loads = {f"P{i}": law("gumbel", 5e4, 7.5e3) for i in range(1, 7)}
    many = {f"x{i}": law("lognormal", 1, 0.2) for i in range(1, 41)}
    return {
        "four_branch_turned": rotated(PUBLIC["four_branch_6"], 2, mean=2.1e11, std=1e10, unit=1e-7),
        "four_branch_in_5d": rotated(PUBLIC["four_branch_6"], 5),
        "RP110_turned": rotated(PUBLIC["RP110"], 2, mean=-3e-4, std=2e-5, unit=1e8),
        "RP25_turned": rotated(PUBLIC["RP25"], 2),
        "RP22_in_12d": rotated(PUBLIC["RP22"], 12),
        "RP57_in_3d": rotated(PUBLIC["RP57"], 3),
        "gayton_hat_in_6d": rotated(PUBLIC["gayton_hat"], 6),
        "RP28_noise_1e-6": noisy(PUBLIC["RP28"], 1e-3),
        "RP107_noise_1e-3": noisy(PUBLIC["RP107"], 1e-2),
        "oscillator_noise_1e-6": noisy(PUBLIC["oscillator_very_rare"], 1e-6),
        "chain_of_five": chain([200, 210, 220, 240, 260]),
        "three_in_parallel": problem(standard(3), "max(2 - x1, 1.5 - x2, 2.5 - x3)", tail([2, 1.5, 2.5]).prod()),
        "steep_second_mode": problem(
            standard(8),
            f"min(3.6 - ({total})/sqrt(8), 3*(3.3 - (x1 - x2)/sqrt(2)))",
            1 - (1 - tail([3.6, 3.3])).prod(),
        ),
        "step": problem(standard(2), "where(x1 > 1, 2.5, 4) - x2", tail(1) * tail(2.5) + tail(-1) * tail(4)),
        "plateau": problem(standard(3), "0.5 - max(0, x1 + x2 + x3 - 6)", tail(6.5 / 3**0.5)),
        "island": problem(standard(2), "tanh((x1 - 2.4)**2 + (x2 + 1)**2 - 0.49)", stats.ncx2.cdf(0.49, 2, 6.76)),
        "sphere_in_6d": problem(
            standard(6), f"5.5 - sqrt({' + '.join(f'{x}**2' for x in standard(6))})", stats.chi.sf(5.5, 6)
        ),
        "ripples": problem(standard(2), "3 - x2 + 0.6*sin(4*x1) - 0.1*x1**2"),
        "three_mechanisms": problem(
            moments | {"H": law("lognormal", 50, 15), "V": law("lognormal", 40, 12)},
            "min((M1 + M2 + M4 + M5)/(5*H), (M1 + 2*M3 + 2*M4 + M5)/(5*H + 5*V), (M2 + 2*M3 + M4)/(5*V)) - 1",
        ),
        "short_column": problem(
            {"M": law("gumbel", 2000, 400), "P": law("normal", 500, 100), "Y": law("lognormal", 5, 0.5)},
            "1 - 4*M/(9*26**2*Y) - (P/(9*26*Y))**2",
        ),
        "girder_deflection": problem(
            loads
            | {name: law("lognormal", 2.1e11, 2.1e10) for name in ("E1", "E2")}
            | {"A1": law("lognormal", 2e-3, 2e-4), "A2": law("lognormal", 1e-3, 1e-4)},
            "0.12 - (36*(P1 + P6) + 100*(P2 + P5) + 140*(P3 + P4))/(E1*A1)"
            " - sqrt(2)*(2*(P1 + P6) + 6*(P2 + P5) + 10*(P3 + P4))/(E2*A2)",
        ),
        "beam_column": problem(
            {"P": law("gumbel", 400, 60), "Pe": law("lognormal", 1100, 130), "M": law("normal", 50, 10)},
            "220 - M/max(1 - P/Pe, 0.01)",
        ),
        "resonance": problem(
            {"r": law("lognormal", 0.7, 0.08), "zeta": law("lognormal", 0.04, 0.012), "F": law("gumbel", 1, 0.2)},
            "9 - F/sqrt((1 - r**2)**2 + (2*zeta*r)**2)",
        ),
        "fatigue": problem(
            {"D": law("lognormal", 1, 0.3), "C": law("lognormal", 3e12, 1.5e12), "S": law("gumbel", 30, 5)},
            "D - 1e7*S**3/C",
        ),
        "root_of_40": problem(many, f"7.03 - sqrt({' + '.join(f'{x}**2' for x in many)})"),
    }


def true_pf(case):
    if case["pf"] is not None:
        return float(case["pf"])
    g, rng, failures, samples = Expression(case["g"]), np.random.default_rng(0), 0, 0
    while failures < FAILURES:
        points = {name: _draw(rng, 200_000, **variable) for name, variable in case["variables"].items()}
        failures += np.count_nonzero(g(points) <= 0)
        samples += 200_000
    return float(failures / samples)


def _draw(rng, size, distribution, mean, std):
    if distribution == "lognormal":
        variance = np.log1p((std / mean) ** 2)
        return rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), size)
    if distribution == "gumbel":
        scale = std * np.sqrt(6) / np.pi
        return rng.gumbel(mean - np.euler_gamma * scale, scale, size)
    return rng.normal(mean, std, size)

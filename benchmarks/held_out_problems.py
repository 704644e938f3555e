"""Further black boxes of the kinds in structure_problems.py, which played no part in the choice of any default.

Keep it so: a problem that is used to tune the method moves to that file. data/held_out.json has the true probabilities.
"""

import numpy as np
from structure_problems import law, normals, problem, stack

HELD_OUT = ("two_span_beam", "noisy_footing", "slipping_joint", "floor_resonance", "uneven_cantilever", "weakest_check")
STATIONS = np.linspace(0, 1, 41)


@problem(
    {
        "q1": law("gumbel", 10, 0.3),
        "q2": law("gumbel", 10, 0.3),
        "g": law("normal", 12, 0.08),
        "settlement": {"distribution": "normal", "mean": 0, "std": 1},
        "W": law("lognormal", 1, 0.06),
    },
    limit=3.1,
)
def two_span_beam(x):  # an array: moments at 82 sections, with a haunch over the middle support
    loads = [(x["g"] + x[name])[:, None] for name in ("q1", "q2")]
    support = -(loads[0] + loads[1]) / 16 + 0.15 * x["settlement"][:, None]
    moments = [load * STATIONS * (1 - STATIONS) / 2 + support * STATIONS for load in loads]
    return np.abs(np.hstack(moments)) / np.tile(1 + 0.45 * STATIONS**8, 2) / x["W"][:, None]


@problem(
    {
        "c": law("lognormal", 12, 0.25),
        "phi": law("lognormal", 0.52, 0.07),
        "weight": law("normal", 18, 0.05),
        "V": law("gumbel", 400, 0.2),
    }
)
def noisy_footing(x):  # bearing capacity, with 1.5% of repeatable noise
    slope = np.tan(x["phi"])
    nq = np.exp(np.pi * slope) * np.tan(np.pi / 4 + x["phi"] / 2) ** 2
    capacity = x["c"] * (nq - 1) / slope + x["weight"] * (nq + 2 * (nq - 1) * slope)
    noise = np.sqrt(2) * np.sin(1e6 * (x["c"] + 7 * x["phi"] + x["weight"] + x["V"] / 50))
    return 0.98 - x["V"] / (capacity * (1 + 0.015 * noise))


@problem(
    {
        "F": law("gumbel", 100, 0.2),
        "friction": law("lognormal", 0.4, 0.12),
        "preload": law("normal", 480, 0.08),
        "k": law("lognormal", 50, 0.15),
        "gap": law("lognormal", 2, 0.25),
    }
)
def slipping_joint(x):  # a jump: the bolts slip into bearing
    return 5.8 - x["F"] / x["k"] - x["gap"] * (x["F"] > x["friction"] * x["preload"])


@problem(
    {
        "EI": law("lognormal", 1, 0.12),
        "mass": law("normal", 1, 0.08),
        "damping": law("lognormal", 0.03, 0.3),
        "pace": law("normal", 0.72, 0.07),
        "force": law("lognormal", 1, 0.2),
    }
)
def floor_resonance(x):  # a pole
    ratio = x["pace"] * np.sqrt(x["mass"] / x["EI"])
    return 7.5 - x["force"] / x["mass"] * ratio**2 / np.hypot(1 - ratio**2, 2 * x["damping"] * ratio)


@problem(normals(60) | {"P": law("gumbel", 1, 0.1)})
def uneven_cantilever(x):  # many variables: the flexibility of 60 lengths, each correlated with the last
    scores, arms = stack(x, "u", 60).copy(), (np.arange(60, 0, -1) - 0.5) / 60
    for place in range(1, 60):
        scores[:, place] = 0.9 * scores[:, place - 1] + np.sqrt(1 - 0.9**2) * scores[:, place]
    return 1.8 - x["P"] * (np.exp(0.25 * scores) @ arms**2) / 20


@problem(
    {
        "fy": law("lognormal", 1, 0.07),
        "E": law("lognormal", 1, 0.04),
        "weld": law("lognormal", 1, 0.12),
        "thickness": law("normal", 1, 0.05),
        "N": law("gumbel", 1, 0.15),
        "M": law("gumbel", 1, 0.2),
    }
)
def weakest_check(x):  # hidden modes: only the greatest utilisation is printed
    section = (0.5 * x["N"] + 0.6 * x["M"]) / x["fy"] / x["thickness"]
    return 1.9 - np.maximum.reduce([section, x["N"] / x["E"] / x["thickness"] ** 3 * 0.9, 0.8 * x["M"] / x["weld"]])

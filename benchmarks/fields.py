"""Random fields: the cost of setting one up over a large deck, and the correction for the terms left out.

python benchmarks/fields.py size [--elements 12500 25000 50000 100000]
python benchmarks/fields.py remainder [--seeds 5]

`size` opens and checks a study on a square deck of shells, and writes the deck of one run, each size in a process of
its own. If GSTools is installed, it draws one field at the same points. Times are CPU seconds.
`remainder` keeps few terms of a rough field, and compares Pf with brute force on the dense correlation matrix.
"""

import argparse
import math
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from betaband import pipeline
from betaband.backends.calculix.deck.deck import Deck
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study

COV = 0.3
LOG_STD = math.sqrt(math.log(1 + COV**2))
LINE, SQUARE = np.arange(100.0)[:, None], np.argwhere(np.ones((12, 12))).astype(float)
# The points, the correlation length, and a load effect as the study and as NumPy write it.
CASES = {
    "stretch of a bar, l = 10": (LINE, 10, "mean(1 / E)", lambda e: (1 / e).mean(axis=1)),
    "stretch of a bar, l = 2": (LINE, 2, "mean(1 / E)", lambda e: (1 / e).mean(axis=1)),
    "parallel fibres, l = 3": (SQUARE, 3, "1 / mean(E)", lambda e: 1 / e.mean(axis=1)),
    "soft spots, l = 6": (SQUARE, 6, "mean(E^-4)^0.25", lambda e: (e**-4).mean(axis=1) ** 0.25),
    "one point, l = 20": (LINE, 20, "1 / E[40]", lambda e: 1 / e[:, 40]),
    "weakest point, l = 50": (LINE, 50, "max(1 / E)", lambda e: (1 / e).max(axis=1)),
    "weakest point, l = 4": (LINE, 4, "max(1 / E)", lambda e: (1 / e).max(axis=1)),
}
PF, SAMPLES = 0.004, 1_000_000


def variable(**field):
    return {"distribution": "lognormal", "mean": 1, "cov": COV, "field": field}


def write_deck(folder, side):
    row = side + 1
    lines = ["*NODE, NSET=NALL", *(f"{n + 1}, {n % row}., {n // row}., 0." for n in range(row * row))]
    first = [j * row + i + 1 for j in range(side) for i in range(side)]
    lines += ["*ELEMENT, TYPE=S4, ELSET=PART"]
    lines += [f"{number}, {n}, {n + 1}, {n + row + 1}, {n + row}" for number, n in enumerate(first, 1)]
    (folder / "mesh.inp").write_text("\n".join(lines))
    (folder / "deck.inp").write_text(
        "*INCLUDE, INPUT=mesh.inp\n*MATERIAL, NAME=S\n*ELASTIC\n{{ E }}, 0.3\n"
        "*SHELL SECTION, ELSET=PART, MATERIAL=S\n1.\n"
        f"*BOUNDARY\n1, 1, 6\n*STEP\n*STATIC\n*CLOAD\n{row * row}, 3, 1.\n*END STEP\n"
    )


def timed(task):
    start = time.process_time()
    return task(), time.process_time() - start


def one_size(elements):
    side = round(math.sqrt(elements))
    with tempfile.TemporaryDirectory() as name:
        write_deck(folder := Path(name), side)
        model = {"backend": "calculix", "deck": "deck.inp", "responses": {"y": {"quantity": "uz", "node": 2}}}
        keys = {"variables": {"E": variable(correlation_length=side / 3)}, "model": model, "limit_states": {"g": "y"}}
        setup, opening = timed(lambda: Setup(build_study(keys, folder)))
        checking = timed(lambda: check(setup))[1]
        field = setup.inputs.fields["E"]
        point = setup.inputs.nominal() | dict.fromkeys(field.terms, 1.0)
        deck, writing = timed(lambda: setup.backend.model._deck(setup.backend.point(point)))
        assert isinstance(deck, Deck) and len(deck.materials) == side**2
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    by_terms, whole = timed(lambda: field.values(point))[1], timed(lambda: field.values(point | {field.seed: 1}))[1]
    peer = f"{by_gstools(field.sites.points[:, :2], side / 3):.2f}" if find_spec("gstools") else "not installed"
    return (
        f"| {side**2:,} | {opening + checking:.1f} | {writing:.1f} | {memory:.0f} | {field.expansion.left_out:.0%} "
        f"| {by_terms:.4f} | {whole:.2f} | {peer} |"
    )


def by_gstools(points, length):
    import gstools

    return timed(lambda: gstools.SRF(gstools.Exponential(dim=2, len_scale=length), seed=1)(points.T))[1]


def size(arguments):
    print("| Elements | Set-up | One deck | Peak MB | Left out | From terms | With remainder | GSTools |")
    for elements in arguments.elements:
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(one_size, elements).result(), flush=True)


def threshold(points, length, effect):
    """The load effect that is exceeded with the probability PF."""
    factor, rng = np.linalg.cholesky(np.exp(-cdist(points, points) / length)), np.random.default_rng(0)
    scores = (rng.standard_normal((SAMPLES // 100, len(points))) @ factor.T for _ in range(100))
    return float(np.quantile([effect(np.exp(LOG_STD * z - LOG_STD**2 / 2)) for z in scores], 1 - PF))


def remainder(arguments):
    print("| Load effect | Left out | Pf / true, 24 terms | Corrected | Interval holds | Unreliable |")
    for title, (points, length, text, effect) in CASES.items():
        keys = {
            "variables": {"E": variable(correlation_length=length, points=points.tolist(), terms=24)},
            "limit_states": {"g": f"{threshold(points, length, effect)} - {text}"},
        }
        rows = []
        for seed in range(arguments.seeds):
            setup = Setup(build_study(keys | {"seed": seed}))
            rows.append(pipeline.complete(setup).fields["results"][-1])
        sound = [row for row in rows if row["converged"]]
        before = np.mean([row["pf"] / row.get("remainder_factor", 1) for row in rows]) / PF
        after = [row["pf"] / PF for row in sound]
        span = f"{min(after):.2f} to {max(after):.2f}" if sound else ""
        held = f"{sum(row['ci_lower'] <= PF <= row['ci_upper'] for row in sound)} of {len(sound)}" if sound else ""
        left_out = setup.inputs.fields["E"].expansion.left_out
        print(f"| {title} | {left_out:.0%} | {before:.2f} | {span} | {held} | {len(rows) - len(sound)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["size", "remainder"])
    parser.add_argument("--elements", type=int, nargs="+", default=[12_500, 25_000, 50_000, 100_000])
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    {"size": size, "remainder": remainder}[arguments.part](arguments)

"""The default method on responses as real solvers give them: kinks, jumps, poles, noise, arrays and many variables.

python benchmarks/structures.py [formulas] [solvers] [held_out] [NAME ...] [--seeds 1 2 3 4 5] [--batch 48]
python benchmarks/structures.py solvers held_out --references

The formulas are those of structure_problems.py. The solvers are the studies in solvers/, which need CalculiX and
OpenSeesPy. Their true Pf is from importance sampling on the solver itself, which --references repeats.
Those of held_out_problems.py have theirs by brute force.
"""

import argparse
import json
import os
import time
from pathlib import Path
from statistics import median

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import held_out_problems
import numpy as np
import structure_problems
from black_box import last_row, open_function, unchecked

from betaband import pipeline
from betaband.reliability.event import Event
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.mixture import Mixture
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.load import build_study

HERE = Path(__file__).parent
REFERENCES = {
    "formulas": HERE / "data/structures.json",
    "solvers": HERE / "data/solvers.json",
    "held_out": HERE / "data/held_out.json",
}
SOLVERS = sorted(path.stem for path in HERE.glob("solvers/*.yaml") if not path.stem.endswith(".model"))
HELD_OUT = held_out_problems.HELD_OUT
FORMULAS = [name for name in structure_problems.PROBLEMS if name not in HELD_OUT]
REFERENCE_RUNS = {"calculix": 1200, "opensees": 2500, "frame": 6000}
LEAST_COV = 0.005  # of a reference, for the sampling of its control variate


def opened(name, **keys):
    if case := structure_problems.PROBLEMS.get(name):
        module = held_out_problems if name in HELD_OUT else structure_problems
        return open_function(case["variables"], getattr(module, name), case["g"], **keys)
    study = dict(Document.read(HERE / f"solvers/{name}.yaml").data)
    keys["adaptive"] = study.get("adaptive", {}) | keys.get("adaptive", {})
    return unchecked(Setup(build_study(study | keys, HERE / "solvers")))


def reference(setup):
    """A surrogate of another seed shapes the density and is the control variate. Neither can bias the result."""
    rng, problem, count = np.random.default_rng(0), setup.problem(), REFERENCE_RUNS[setup.study.model["backend"]]

    def run(points):
        return pipeline.uncached(setup, setup.model_points(points))

    surrogate = pipeline.train(setup, run).surrogate
    event = Event(problem.on(surrogate), "g", {})
    fitted = adapt_density(event, event.dimension, rng).density
    density = Mixture.blend([fitted, Mixture.standard(event.dimension)], [9, 1])
    u = density.draw(count, rng)
    points = event.sample(u).points({})
    fails, many = ~(problem.margins(points, run(points).responses)[:, 0] > 0), density.draw(300_000, rng)
    terms = density.weights(u) * (1.0 * fails - (event(u) <= 0)) + np.mean(density.weights(many) * (event(many) <= 0))
    return {"pf": float(terms.mean()), "cov": round(max(float(terms.std() / terms.mean() / count**0.5), LEAST_COV), 4)}


def brute_force(setup, batches=40, size=100_000):
    problem = setup.problem(lambda points: pipeline.uncached(setup, points).responses)
    event, rng = Event(problem, "g", {}), np.random.default_rng(1)
    failures = sum(np.count_nonzero(event(rng.normal(size=(size, event.dimension))) <= 0) for _ in range(batches))
    return {"pf": failures / batches / size, "cov": round(failures**-0.5, 4)}


def solve(name, truth, seed, batch):
    start = time.process_time()
    row, slack = last_row(opened(name, seed=seed, adaptive={"batch": batch})), 1 + 2 * truth["cov"]
    return {
        "runs": row["runs"],
        "rounds": row["rounds"],
        "error": row["pf_upper"] / truth["pf"] - 1,
        "width": row["ci_upper"] / max(row["ci_lower"], 1e-300),
        "held": row["ci_lower"] <= truth["pf"] * slack and truth["pf"] / slack <= row["ci_upper"],
        "converged": row["converged"],
        "corrected": "corrected" in row,
        "seconds": time.process_time() - start,
    }


def line(name, setup, truth, found):
    def each(key, form="{}"):
        return ", ".join(form.format(one[key]) for one in found)

    cells = [name, len(setup.inputs.random), f"{truth['pf']:.1e} ±{2 * truth['cov']:.0%}", each("runs")]
    cells += [f"{median(one['rounds'] for one in found):.0f}", each("error", "{:+.0%}")]
    cells += [f"{max(one['width'] for one in found):.3g}"]
    cells += [f"{sum(one[key] for one in found)}/{len(found)}" for key in ("held", "converged", "corrected")]
    return "| " + " | ".join(map(str, [*cells, f"{median(one['seconds'] for one in found):.0f}"])) + " |"


def table(names, truths, options):
    header = [
        "Problem",
        "Variables",
        "Pf",
        "Runs",
        "Rounds",
        "Error",
        "Widest",
        "Held",
        "Converged",
        "Corrected",
        "Seconds",
    ]
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    results = []
    for name in names:
        results.append([solve(name, truths[name], seed, options.batch) for seed in options.seeds])
        print(line(name, opened(name), truths[name], results[-1]), flush=True)
    for seed, found in zip(options.seeds, zip(*results, strict=True), strict=True):
        converged = [one for one in found if one["converged"]]
        off = [one for one in converged if abs(one["error"]) > 0.1]
        print(
            f"Seed {seed}: {len(converged) - len(off)} of {len(found)} converged within 10%, "
            f"{sum(not one['held'] for one in off)} misleading, median {median(one['runs'] for one in found)} runs"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(REFERENCES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--batch", type=int)
    parser.add_argument("--references", action="store_true")
    options = parser.parse_args()
    for group, offered in {"formulas": FORMULAS, "solvers": SOLVERS, "held_out": HELD_OUT}.items():
        names = [name for name in offered if {name, group} & {*options.problems}]
        truths = json.loads(REFERENCES[group].read_text())
        if names and not options.references:
            table(names, truths, options)
        for name in names if options.references and group != "formulas" else ():
            setup = opened(name, seed=0, adaptive={"max_evaluations": 100})
            truths[name] = reference(setup) if group == "solvers" else brute_force(setup)
            print(name, truths[name], flush=True)
            REFERENCES[group].write_text(json.dumps(truths, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()

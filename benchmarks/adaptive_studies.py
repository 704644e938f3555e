"""The example studies with their methods left to betaband, against importance sampling on the model itself.

python benchmarks/adaptive_studies.py [NAME ...]
"""

import os
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from betaband import pipeline

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from dataclasses import replace

from black_box import unchecked

from betaband.columns import Runs
from betaband.reliability.assess import assess
from betaband.reliability.effort import NO_COST
from betaband.reliability.estimators.auto import Auto
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.load import build_study, load_study

STUDIES = Path(__file__).resolve().parent.parent / "config" / "studies"
NAMES = "six_bar_truss composite_beam beam_bar parallel_system interval_ten_bar five_storey_3"
KEPT = "variables correlation model let limit_states system design_points".split()  # noqa: SIM905
SEEDS = range(1, 6)


def system_rows(problem, designs, seed, cov=None):
    rows = assess(problem, Auto(target_cov=cov), designs, seed)
    return [row for row in rows if row.limit_state == "system"]


def compare(name, folder):
    setup = Setup(load_study(STUDIES / f"{name}.yaml"))
    problem = setup.problem(lambda at: Runs.join(list(setup.backend.run(setup.model_points(at), folder))).responses)
    designs = setup.study.designs()
    truths = system_rows(replace(problem, effort=NO_COST), designs, 0, cov=0.003 if setup.cost == "free" else 0.01)
    counts, errors, held = [], [], []
    for seed in SEEDS:
        keys = {key: Document.read(STUDIES / f"{name}.yaml").data.get(key) for key in KEPT}
        keys = {key: value for key, value in keys.items() if value} | {"seed": seed}
        found = pipeline.complete(unchecked(Setup(build_study(keys, STUDIES))))
        counts.append(len(found.runs))
        rows = [row for row in found.answers.rows if row.limit_state == "system"]
        for row, truth in zip(rows, truths, strict=True):
            errors += [row.pf_lower / truth.pf_lower - 1, row.pf_upper / truth.pf_upper - 1]
            held.append(row.ci_lower <= truth.pf_lower and truth.pf_upper <= row.ci_upper)
    cells = [
        name,
        len(setup.varying),
        len(truths),
        setup.planned_runs,
        f"{median(counts)} ({min(counts)} to {max(counts)})",
    ]
    cells += [f"{max(errors, key=abs):+.0%}", f"{sum(held)}/{len(held)}"]
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    print(
        "| Study | Variables | Designs | Its fixed design | Adaptive runs | Worst error | Held |\n" + "|---" * 7 + "|"
    )
    with TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or NAMES.split():
            compare(name, Path(scratch))

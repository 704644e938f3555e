"""What it takes to read CalculiX's results of a large model, against the time that CalculiX took to make them.

python benchmarks/deck_reading.py [--nodes 1000000]

The model is a single row of bricks. No solid of its size is solved faster, so the ratios are the worst to expect.
Times are CPU seconds. Memory is the peak of what Python and NumPy allocate while one response is read.
"""

import argparse
import os
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import yaml

from betaband.backends.base import Placed
from betaband.backends.calculix.results.record import RECORD, RunRecord
from betaband.backends.calculix.results.results import Results
from betaband.setup.setup import Setup
from betaband.study.load import load_study

# With a unit load, modulus and area, the stress is 1 and each brick stretches by 1.
RESPONSES = {
    "one displacement": {"quantity": "ux", "node": 5},
    "one stress": {"quantity": "mises", "node": 5},
    "every displacement": {"quantity": "ux", "node": "all"},
    "every nodal stress": {"quantity": "mises", "node": "all"},
}


def write_study(folder, bricks):
    corners = ((0, 0), (1, 0), (1, 1), (0, 1))
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{4 * x + at}, {x}., {y}., {z}." for x in range(bricks + 1) for at, (y, z) in enumerate(corners, 1)]
    lines += ["*ELEMENT, TYPE=C3D8, ELSET=ROW"]
    lines += [f"{x + 1}, " + ", ".join(str(4 * x + at) for at in range(1, 9)) for x in range(bricks)]
    (folder / "mesh.inp").write_text("\n".join(lines))
    lines = ["*INCLUDE, INPUT=mesh.inp", "*MATERIAL, NAME=M", "*ELASTIC", "1., 0."]
    lines += ["*SOLID SECTION, ELSET=ROW, MATERIAL=M", "*BOUNDARY", *(f"{node}, 1, 3" for node in range(1, 5))]
    # Without supports along it, round-off would bend so long a row.
    lines += [*(f"{node}, 2, 3" for start in range(50, bricks, 50) for node in range(4 * start + 1, 4 * start + 5))]
    lines += ["*STEP", "*STATIC", "*CLOAD", *(f"{4 * bricks + at}, 1, {{{{ P / 4 }}}}" for at in range(1, 5))]
    (folder / "row.inp").write_text("\n".join([*lines, "*END STEP"]))
    responses = {title.replace(" ", "_"): keys for title, keys in RESPONSES.items()}
    model = {"backend": "calculix", "deck": "row.inp", "responses": responses}
    study = {"variables": {"P": {"interval": [0, 2]}}, "model": model, "limit_states": {"g": "one_stress"}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))


def read(backend, deck, folder, name):
    results = Results(deck, folder, RunRecord.load((folder / RECORD).read_bytes()))
    value = backend._value(name, backend._readers(deck, [name]), results)
    return float(np.max(value.values if isinstance(value, Placed) else value))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    bricks = parser.parse_args().nodes // 4 - 1
    with tempfile.TemporaryDirectory() as scratch:
        write_study(folder := Path(scratch), bricks)
        backend = Setup(load_study(folder / "study.yaml")).backend
        start, before = time.process_time(), sum(os.times()[2:4])
        backend.solve({"P": 1.0}, folder, 1)
        own, solver = time.process_time() - start, sum(os.times()[2:4]) - before
        sizes = sum((folder / f"betaband.{suffix}").stat().st_size for suffix in ("dat", "frd"))
        print(f"{4 * bricks + 4:,} nodes: CalculiX took {solver:.1f} s and wrote {sizes / 1e6:.0f} MB")
        print(
            f"the first run, parsing and writing the deck and reading all four: {own:.2f} s, ratio {own / solver:.4f}"
        )
        deck = backend._deck({"P": 1.0})
        for title in RESPONSES:
            start = time.process_time()
            value = read(backend, deck, folder, name := title.replace(" ", "_"))
            seconds = time.process_time() - start
            assert abs(value / (bricks if title == "every displacement" else 1) - 1) < 1e-3, (title, value)
            tracemalloc.start()
            read(backend, deck, folder, name)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"{title}: {seconds:.2f} s, ratio {seconds / solver:.4f}, {peak / 1e6:.1f} MB")


if __name__ == "__main__":
    main()

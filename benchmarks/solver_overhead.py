"""What betaband adds to a solver's own time: a CalculiX study on two cores against `xargs -P2` over the same decks.

python benchmarks/solver_overhead.py [--runs 500] [--batch-size N]

Both are timed from the start of the first run to the end of the last. That needs an idle machine. The ratio
of CPU times bears other load, but it counts betaband's start-up too and misses any waiting.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from betaband.backends.external.templates import Template

MODELS = Path(__file__).parent.parent / "fe_models"

# Both sides start ccx through this. It keeps each deck, and marks the first start and the last end.
WRAPPER = """\
#!/bin/sh
[ "$1" = -v ] && exec ccx -v
[ -e "$MARKS/first" ] || : > "$MARKS/first"
ln -f "$2.inp" "$MARKS/$$-${PWD##*/}.inp"
ccx "$@"
echo > "$MARKS/last"
"""


def write_study(folder, runs, batch_size):
    """The solid cantilever, with a fixed mesh fine enough to take about 0.2 s."""
    mesh = (MODELS / "solid_cantilever.mesh.inp").read_bytes().replace(b"12, 2, 2", b"20, 4, 2")
    size = {"L": 2000.0, "b": 50.0, "h": 100.0}
    (folder / "solid_cantilever.mesh.inp").write_bytes(Template(mesh, "mesh", size, "{:.9g}".format).render(size))
    shutil.copy(MODELS / "solid_cantilever.inp", folder)
    (folder / "ccx.sh").write_text(WRAPPER)
    (folder / "ccx.sh").chmod(0o755)
    responses = {"stress": {"quantity": "mises", "node": "ROOT_TOP"}, "tip": {"quantity": "uy", "node": "TIP_AXIS"}}
    study = {
        "variables": {
            "E": {"distribution": "lognormal", "mean": 210000, "cov": 0.05},
            "P": {"distribution": "lognormal", "mean": 8000, "cov": 0.2},
        },
        "model": {
            "backend": "calculix",
            "deck": "solid_cantilever.inp",
            "executable": "./ccx.sh",
            "responses": responses,
        },
        "limit_states": {"yield": "355 - stress"},
        "sampling": {"size": runs},
        "surrogate": "quadratic",
        "execution": {"batch_size": batch_size},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))


def measure(command, folder, marks, text=None):
    """Seconds from the first run to the last, and CPU seconds of the whole command."""
    marks.mkdir()
    before = sum(os.times()[2:4])
    environment = os.environ | {"MARKS": str(marks), "OMP_NUM_THREADS": "1"}
    subprocess.run(command, cwd=folder, env=environment, input=text, text=True, stdout=subprocess.DEVNULL, check=True)
    return (marks / "last").stat().st_mtime - (marks / "first").stat().st_mtime, sum(os.times()[2:4]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--batch-size", type=int, help="default: betaband's own")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_study(folder, arguments.runs, arguments.batch_size)
        betaband = Path(sys.executable).with_name("betaband")
        ours = measure(
            [betaband, "run", "study.yaml", "--cores", "2", "--until", "gather"], folder, decks := folder / "decks"
        )
        jobs = [deck.stem for deck in decks.glob("*.inp")]
        assert len(jobs) == arguments.runs
        bare = measure(["xargs", "-P2", "-n1", folder / "ccx.sh", "-i"], decks, folder / "bare", "\n".join(jobs))
    print(f"{len(jobs)} runs of {bare[1] / len(jobs):.3f} CPU s each; the target is a ratio of at most 1.15")
    for title, own, peer in zip(("first run to last", "CPU time"), ours, bare, strict=True):
        print(f"{title}: xargs -P2 {peer:.1f} s, betaband {own:.1f} s, ratio {own / peer:.3f}")


if __name__ == "__main__":
    main()

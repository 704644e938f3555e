"""An adaptive study with a solver that sleeps 10 s, on a real Slurm of three nodes, against its rounds times 10 s.

python benchmarks/cluster.py [runs in a round]

It needs root and Debian's Slurm packages, as tests/cluster does. The profile is the shipped one. All three nodes are
this machine, so the jobs start one after another on its few cores, and not side by side as on real nodes.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

START = Path(__file__).resolve().parent.parent / "tests/cluster/start.sh"
SECONDS, CPUS = 10, 4
# Wavy enough to take the rounds that a real structure does.
RESPONSE = "a + b + 0.6 * sin(3 * a) * cos(2 * b)"


def study(calls: Path, batch: int) -> dict:
    awk = f"awk -v a={{{{ a }}}} -v b={{{{ b }}}} 'BEGIN {{ printf \"%.15g\", {RESPONSE} }}'"
    command = f"start=$(date +%s.%N); sleep {SECONDS}; echo $start $(date +%s.%N) >> {calls}; {awk}"
    return {
        "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "ab"},
        "model": {"backend": "command", "command": command, "shell": True, "responses": {"y": {"regex": r"\S+"}}},
        "limit_states": {"g": "4 - y"},
        "sampling": {"size": 2 * batch},
        "adaptive": {"batch": batch},
    }


def main(batch: int) -> None:
    with TemporaryDirectory() as state, TemporaryDirectory() as work:
        calls = Path(work, "calls")
        Path(work, "study.yaml").write_text(yaml.safe_dump(study(calls, batch)))
        private = ["unshare", "--net", "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
        run = [sys.executable, "-m", "betaband", "run", "study.yaml", "--out", "out", "--profile", "slurm"]
        timed = ["sh", "-c", 'date +%s.%N > started; exec "$@"', "sh", *run]
        subprocess.run([*private, "sh", START, state, str(CPUS), *timed], cwd=work, check=True)
        start, end = float(Path(work, "started").read_text()), time.time()
        summary = json.loads(Path(work, "out/summary.json").read_text())
        spans = [[float(word) for word in line.split()] for line in calls.read_text().splitlines()]
        jobs = len(Path(state, "jobs.log").read_text().splitlines())
    rounds, first, last = len(summary["history"]), min(span[0] for span in spans), max(span[1] for span in spans)
    print(f"\n{len(spans)} runs in {rounds} rounds, by {jobs} Slurm jobs")
    print(f"Before the first run: {first - start:.0f} s. After the last: {end - last:.0f} s.")
    for name, seconds in (("First run to last", last - first), ("Whole command", end - start)):
        print(f"{name}: {seconds:.0f} s, {seconds / (rounds * SECONDS):.2f} times the rounds times {SECONDS} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)

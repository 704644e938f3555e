"""What the workflow costs beside an empty Snakefile, and how it grows with the size of a study.

python benchmarks/workflow.py [overhead] [scale]
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import yaml

ROOT = Path(__file__).resolve().parent.parent
SIX_BAR = ROOT / "config/studies/six_bar_truss.yaml"
SNAKEMAKE, BETABAND = ([sys.executable, "-m", name] for name in ("snakemake", "betaband"))


def measure(command: list, folder: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and the peak memory of the largest process in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def overhead(folder: Path) -> None:
    (empty := folder / "empty").mkdir()
    (empty / "Snakefile").write_text("rule all:\n    input: 'Snakefile'\n")  # with no input it would run as a job
    (work := folder / "work").mkdir()
    plain = [*SNAKEMAKE, "--snakefile", ROOT / "Snakefile", "--config", f"study={SIX_BAR}"]
    cases = {
        "empty Snakefile": ([*SNAKEMAKE, "--cores", "all"], empty),
        "six-bar truss from cold, report included": ([*BETABAND, "run", SIX_BAR], work),
        "`betaband run`, nothing to do": ([*BETABAND, "run", SIX_BAR], work),
        "`snakemake`, nothing to do": (plain, work),
        "`betaband check`": ([*BETABAND, "check", SIX_BAR], empty),
        "`betaband --help`": ([*BETABAND, "--help"], empty),
    }
    times: dict[str, list[tuple[float, ...]]] = {name: [] for name in cases}
    for _ in range(5):
        shutil.rmtree(work)
        work.mkdir()
        for name, (command, where) in cases.items():
            times[name].append(measure(command, where)[:2])
    print("| Command | Seconds | Times the empty Snakefile | The same in processor time |\n|---|---|---|---|")
    medians = {name: [median(each) for each in zip(*pairs, strict=True)] for name, pairs in times.items()}
    empty_clock, empty_processor = medians["empty Snakefile"]
    for name, (clock, processor) in medians.items():
        print(f"| {name} | {clock:.2f} | {clock / empty_clock:.2f} | {processor / empty_processor:.2f} |")


def study(variables: int = 10, runs: int = 500, designs: int = 7, samples: int = 10**5, jobs: int = 1) -> dict:
    names = [f"x{i}" for i in range(variables)]
    response = f"({' + '.join(names)}) / {variables**0.5} + 0.3 * sin(x0 * x1 / 4)"
    return {
        "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in names}
        | {"d": {"design": [2, 3]}},
        "model": {"backend": "formula", "responses": {"y": response}},
        "limit_states": {"g": "d - y"},
        "design_points": {"grid": {"d": designs}},
        "sampling": {"size": runs},
        "surrogate": {"type": "neural_network", "hidden": 6},
        "reliability": {"method": "monte_carlo", "samples": samples},
        "execution": {"batch_size": runs // jobs},
    }


def scale(folder: Path) -> None:
    cases = {
        "500 to 5,000 runs, network": [study(runs=n) for n in (500, 5000)],
        "500 to 5,000 runs, `auto`": [study(runs=n, designs=1) | {"surrogate": "auto"} for n in (500, 5000)],
        "10 to 100 variables": [study(variables=n, runs=1000) for n in (10, 100)],
        "7 to 70 design points": [study(designs=n, samples=10**6) for n in (7, 70)],
        "1e7 to 1e8 samples": [study(designs=1, samples=n) for n in (10**7, 10**8)],
        "20 to 200 batch jobs": [study(runs=1000, jobs=n) for n in (20, 200)],
    }
    print("| Ten times the size | CPU seconds | Ratio | Peak MB | Ratio |\n|---|---|---|---|---|")
    for name, pair in cases.items():
        found = []
        for each in pair:
            with TemporaryDirectory(dir=folder) as work:
                Path(work, "study.yaml").write_text(yaml.safe_dump(each))
                found.append(measure([*BETABAND, "run", "study.yaml"], Path(work)))
        (_, t0, m0), (_, t1, m1) = found
        print(f"| {name} | {t0:.0f} to {t1:.0f} | {t1 / t0:.1f} | {m0:.0f} to {m1:.0f} | {m1 / m0:.1f} |", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["overhead", "scale"]:
        with TemporaryDirectory() as scratch:
            {"overhead": overhead, "scale": scale}[part](Path(scratch))

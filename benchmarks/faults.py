"""Kills at random moments, and races for the lock.

python benchmarks/faults.py [kills] [races]

`kills` ends an adaptive study 200 times with SIGKILL, at the level of jobs: one process does the stages in turn, with
the real solver processes, cache and files, and passes over those whose output exists, as Snakemake does.
Killing whole workflows costs far more processor time; tests/workflow does that once in each stage.
`races` releases four processes together, 1,000 times, on a folder whose owner has just been killed.
"""

import json
import multiprocessing
import os
import random
import signal
import sys
import time
from collections.abc import Callable
from itertools import count
from multiprocessing.queues import SimpleQueue
from multiprocessing.synchronize import Barrier
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from betaband.errors import AnalysisError
from betaband.runner.freeze import current_plan, freeze
from betaband.runner.job import Job
from betaband.runner.lock import claimed
from betaband.runner.plan import pending_runs
from betaband.runner.used_runs import following_cache
from betaband.stages.estimate import estimate
from betaband.stages.evaluate import evaluate, gather
from betaband.stages.propose import propose
from betaband.stages.sample import sample
from betaband.stages.train import train

FORK = multiprocessing.get_context("fork")
SOLVER = """echo start {{ a }},{{ b }} $(date +%s.%N) >> CALLS; sleep 0.15; awk -v a={{ a }} -v b={{ b }} \
'BEGIN { printf "%.15g", a + b + 0.2 * sin(2 * a) }'; echo end {{ a }},{{ b }} $(date +%s.%N) >> CALLS"""


def write_study(folder: Path) -> None:
    command = SOLVER.replace("CALLS", str(folder / "calls"))
    study = {
        "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "ab"},
        "model": {"backend": "command", "command": command, "shell": True, "responses": {"y": {"regex": r"\S+"}}},
        "limit_states": {"g": "3 - y"},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    (folder / "calls").touch()


def stages(folder: Path) -> None:
    (out := folder / "out").mkdir(exist_ok=True)
    os.chdir(out)
    with claimed(Path()):
        plan = following_cache(current_plan(folder / "study.yaml", Path(), folder / "cache"), Path())
        freeze(plan, Path())

        def do(output: Path, stage: Callable, *arguments: str) -> None:
            if not output.exists():
                stage(Job(stage.__name__, *arguments), *arguments)

        def make(place: Path, runs: int) -> None:
            for batch in plan.batches(place, runs):
                do(batch, evaluate, str(place), *batch.stem.split("-")[1:])

        do(plan.folder("sample") / "points.npz", sample)
        make(plan.folder("sample"), plan.runs)
        do(plan.folder("sample") / "runs.npz", gather)
        for number in count():
            do(proposal := plan.folder("learn", number) / "proposal.json", propose, "learn", str(number))
            if not (runs := pending_runs(proposal)):
                break
            make(proposal.parent, runs)
        do(plan.folder("train") / "training.json", train)
        do(Path("summary.json"), estimate)


def as_jobs(folder: Path, seconds: float) -> bool:
    """Whether the study finished in this time; if not, it has been killed."""
    process = FORK.Process(target=stages, args=(folder,))
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode == 0


def _repeated(calls: Path, kills: list[float]) -> list[float]:
    """For each run that was made again, the seconds from its end to the kill that lost it; 0 if it was running."""
    last: dict[str, list[float]] = {}
    ages = []
    for kind, point, when in (words for words in map(str.split, calls.read_text().splitlines()) if len(words) == 3):
        if kind == "start" and point in last:
            start, *end = last.pop(point)
            ages.append(max(min(kill for kill in kills if kill > start) - end[0], 0) if end else 0)
        last.setdefault(point, []).append(float(when))
    return ages


def kills(wanted: int = 200, mean: float = 0.5) -> None:
    """`mean` is the seconds from a start to its kill."""
    rng, home = random.Random(1), Path.cwd()
    with TemporaryDirectory() as scratch:
        write_study(Path(scratch))
        stages(Path(scratch))
        os.chdir(home)
        expected = json.loads(Path(scratch, "out/summary.json").read_text())
    done, studies, same, repeats, ages = 0, 0, 0, 0, []
    while done < wanted:
        with TemporaryDirectory() as scratch:
            write_study(folder := Path(scratch))
            moments = []
            while not as_jobs(folder, rng.expovariate(1 / mean) if done < wanted else 1e4):
                moments.append(time.time())
                done += 1
            lost = _repeated(folder / "calls", moments)
            repeats, ages = repeats + len(lost), ages + [age for age in lost if age > 0]
            studies, same = studies + 1, same + (json.loads((folder / "out/summary.json").read_text()) == expected)
    print(
        f"{done} kills in {studies} studies of {expected['evaluations']['total']} runs; {same} gave the same summary."
    )
    print(f"{repeats} runs were repeated. {len(ages)} had ended, at most {max(ages, default=0):.2f} s before the kill.")


def _rival(out: Path, start: Barrier, results: SimpleQueue) -> None:
    """One that wins stays until it is killed, and so leaves a dead run's claim for the next race."""
    while True:
        start.wait()
        try:
            with claimed(out):
                results.put(os.getpid())
                time.sleep(1e4)
        except AnalysisError:
            results.put(None)


def races(total: int = 1000, rivals: int = 4) -> None:
    start, processes, single = FORK.Barrier(rivals + 1), {}, 0
    with TemporaryDirectory() as out:
        for _ in range(total):
            while len(processes) < rivals:
                results = FORK.SimpleQueue()
                (process := FORK.Process(target=_rival, args=(Path(out), start, results), daemon=True)).start()
                processes[process] = results
            start.wait()
            owners = [process for process, results in processes.items() if results.get()]
            single += len(owners) == 1
            for process in owners:
                process.kill()
                process.join()
                processes.pop(process).close()
        for process in processes:
            process.kill()
    print(f"The lock had one owner in {single:,} of {total:,} races of {rivals} processes.")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["kills", "races"]:
        {"kills": kills, "races": races}[part]()

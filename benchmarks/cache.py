"""The evaluation cache: files and look-up time against the number of runs, and what one batch job pays for it.

python benchmarks/cache.py

The peer is SQLite with the same runs under a primary key. Look-ups start from nothing, as a new job does, and are
timed in CPU seconds, the best of three.
"""

import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from betaband.backends.base import response_keys
from betaband.columns import Runs, matrix, take
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.setup import Setup
from betaband.store.cache import ModelCache
from betaband.study.load import build_study

NAMES = list("abcdef")


def points(count):
    return dict(zip(NAMES, np.random.default_rng(1).random((len(NAMES), count)), strict=True))


def best(action, *arguments):
    times = []
    for _ in range(3):
        start = time.process_time()
        action(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def look_up(folder, wanted, keys=None):
    assert not ModelCache(folder, keys=keys).find(wanted, ["y"])[1].any()


def look_up_in_sqlite(path, wanted):
    with closing(sqlite3.connect(path)) as base:
        for row in matrix(wanted, NAMES):
            assert base.execute("select y from runs where point = ?", (row.tobytes(),)).fetchone()


def fast_model(folder, count):
    """A trivial Python function, run through its worker process and the cache."""
    (folder / "model.py").write_text("def f(x):\n    return {'y': sum(x.values())}\n")
    model = {"backend": "python", "function": "model.py:f", "responses": ["y"]}
    study = {"variables": {name: {"interval": [0, 1]} for name in NAMES}, "model": model, "limit_states": {"g": "y"}}
    start = time.perf_counter()
    backend = Setup(build_study(study, folder)).backend
    runs = Evaluator(backend, folder / "cache").run(points(count))
    made = time.perf_counter() - start
    with closing(sqlite3.connect(folder / "peer")) as base, base:
        base.execute("create table runs (point blob primary key, y real)")
        rows = zip(map(np.ndarray.tobytes, matrix(runs.points, NAMES)), runs.responses["y"].tolist(), strict=True)
        base.executemany("insert into runs values (?, ?)", rows)
    (stored,) = (folder / "cache").iterdir()
    ours, peer = (
        best(look_up, stored, runs.points, response_keys(backend)),
        best(look_up_in_sqlite, folder / "peer", runs.points),
    )
    files = len(list(stored.rglob("*.runs")))
    print(f"{count:9,} {made:8.2f} {files:6} {ours:10.3f} {1e6 * ours / count:9.2f} {ours / peer:12.2f}")


def one_job(folder, files, each):
    """A batch of 5 points looked up among many files that were never merged."""
    every = points(files * each)
    for first in range(0, files * each, each):
        ModelCache(folder).add(Runs(take(every, slice(first, first + each)), {"y": np.zeros(each)}), 60.0 * each)
    print(
        f"one job among {files:,} files of {each} run(s): {1e3 * best(look_up, folder, take(every, slice(5))):.0f} ms"
    )


def arrays(folder, count=500, places=100_000):
    """A file for each run, as slow runs have. The peer is one .npy file of the same values, without checksums."""
    every, values = points(count), np.random.default_rng(1).random((count, places))
    names = {"y": tuple(f"node {number}" for number in range(places))}
    for row in range(count):
        ModelCache(folder).add(Runs(take(every, [row]), {"y": values[[row]]}, places=names), 60.0)
    size = sum(path.stat().st_size for path in folder.rglob("*.runs"))
    np.save(folder / "peer.npy", values)
    ours, peer = best(look_up, folder, every), best(np.load, folder / "peer.npy")
    print(f"{count} runs of {places:,} values at named places: {size / values.size:.1f} bytes a value, ", end="")
    print(f"read in {ours:.2f} s, {ours / peer:.1f} times a .npy file")


def main():
    print("     runs  making s  files  look-up s  us a run  over SQLite")
    for count in (10_000, 100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            fast_model(Path(folder), count)
    for files, each in ((5000, 1), (1000, 100)):
        with tempfile.TemporaryDirectory() as folder:
            one_job(Path(folder), files, each)
    with tempfile.TemporaryDirectory() as folder:
        arrays(Path(folder))


if __name__ == "__main__":
    main()

"""How long tables at their limits take to read, beside pandas, and how much memory.

python benchmarks/table_reading.py [MEGABYTES of the table of runs]
"""

import io
import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from betaband.setup.point_files import read_points
from betaband.setup.result_files import read_results
from betaband.study import limits
from betaband.study.fields import PointsFile
from betaband.study.variables import DataFile
from betaband.tables.cells import TableError
from betaband.tables.sheets import read_sheet
from betaband.tables.summaries import refuse_summaries
from betaband.tables.values import read_values


def saved(titles: list[str], count: int, form: str, mark: str = ",", label: str = "") -> bytes:
    values = np.random.default_rng(1).normal(30, 3, (10_000, len(titles))).tolist()
    rows = [
        mark.join([label.format(at)] * bool(label) + [form % x for x in row]) + "\n" for at, row in enumerate(values)
    ]
    text = mark.join(["id"] * bool(label) + titles) + "\n" + "".join(rows) * (count // len(rows))
    return (text.replace(".", ",") if mark == ";" else text).encode()


def results(content: bytes) -> object:
    return read_results(content, DataFile(file=""), "fc")


def points(content: bytes) -> object:
    return read_points(content, PointsFile(file=""))


def runs(content: bytes) -> None:
    sheet = read_sheet(content, ["y"])
    found = read_values(sheet, {title: at for at, title in enumerate(sheet.header)}, None, "")
    refuse_summaries(found.lines, found.table, found.rows, "a run", is_sample=False)


def seconds(read: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        read()
        times.append(time.process_time() - start)
    return min(times)


def by_pandas(content: bytes, mark: str) -> object:
    return pd.read_csv(io.BytesIO(content), sep=mark, decimal="," if mark == ";" else ".")


def main(megabytes: int) -> None:
    titles, most = [*"abcdefghi", "y"], limits.TEST_RESULTS
    cases = [
        ("test results, one column", results, lambda: saved(["fc"], most, "%.1f"), ","),
        ("test results, semicolons", results, lambda: saved(["fc", "E", "w"], most, "%.2f", ";", "C{}"), ";"),
        ("test results, quoted labels", results, lambda: saved(["fc", "E", "w"], most, "%.2f", ",", '"C{}"'), ","),
        ("points", points, lambda: saved([*"xyz"], limits.FIELD_POINTS, "%.4f"), ","),
        ("runs, 7 digits", runs, lambda: saved(titles, megabytes * 10**6 // 90, "%.5f"), ","),
        ("runs, 17 digits", runs, lambda: saved(titles, megabytes * 10**6 // 190, "%.15f"), ","),
    ]
    print("| Table | MB | betaband, s | pandas, s | Ratio |\n|---|---|---|---|---|")
    for name, read, make, mark in cases:
        repeats = 1 if len(content := make()) > 10**8 else 3
        ours, theirs = seconds(partial(read, content), repeats), seconds(partial(by_pandas, content, mark), repeats)
        print(f"| {name} | {len(content) / 1e6:.1f} | {ours:.3f} | {theirs:.3f} | {ours / theirs:.1f} |", flush=True)
    for count in (20_000, 80_000):
        content = saved(titles, count, "%.5f")
        tracemalloc.start()
        runs(content)
        print(f"{len(content) / 1e6:.1f} MB of runs take {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB more")
        tracemalloc.stop()
    content, start = saved(["fc"], 3_900_000, "%.1f"), time.process_time()
    with suppress(TableError):
        results(content)
    print(f"3.9 million results are refused in {time.process_time() - start:.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else limits.TABLE_BYTES // 10**6)

import threading
from pathlib import Path

import numpy as np
import pytest

from betaband.columns import Runs
from betaband.store import blocks
from betaband.store.cache import ModelCache


def points(x):
    x = np.array(x, dtype=float)
    return {"x": x, "a": np.ones(len(x))}


def runs(x, failures=None):
    y = 2 * points(x)["x"]
    y[list(failures or {})] = np.nan
    return Runs(points(x), {"y": y}, failures or {})


def files(folder):
    return sorted(folder.rglob("*.runs"))


def test_runs_are_found_by_value_whatever_the_order_of_columns(tmp_path):
    ModelCache(tmp_path).add(runs([0.0, 0.1, 3.0], {2: "zu groß"}), 1)
    asked = dict(reversed(points([3.0, 0.1 + 1e-13, -0.0, 0.1]).items()))
    found, missing = ModelCache(tmp_path).find(asked, ["y"])
    assert list(missing) == [False, True, False, False]
    assert found.failures == {0: "zu groß"} and list(found.responses["y"][2:]) == [0, 0.2]


@pytest.mark.parametrize("each", [1, 200])
def test_a_point_that_differs_by_round_off_is_served_by_the_nearest_run(tmp_path, each):
    x = np.append(np.random.default_rng(1).normal(size=197) * 10.0 ** np.arange(-98, 99), [1, 1 + 2e-14, -0.5])
    for first in range(0, 200, each):
        ModelCache(tmp_path).add(runs(x[first : first + each]), 1)
    for factor in (1 + 5e-16, 1 - 5e-16):
        found, missing = ModelCache(tmp_path).find(points(x * factor), ["y"])
        assert not missing.any() and np.array_equal(found.responses["y"], 2 * x)
        assert np.array_equal(found.points["x"], x * factor)
    assert ModelCache(tmp_path).find(points(x * (1 + 1e-12)), ["y"])[1].all()


@pytest.mark.parametrize("order", [1, -1])
def test_a_success_stands_before_a_failure_at_the_same_point(tmp_path, order):
    cache = ModelCache(tmp_path)
    for each in [runs([1]), runs([1], {0: "licence"})][::order]:
        cache.add(each, 1)
        found, _ = cache.find(points([1]), ["y"])
    assert not found.failures and found.responses["y"] == 2


def test_a_lookup_opens_no_small_file_that_it_does_not_need(tmp_path, monkeypatch):
    for x in range(300):
        ModelCache(tmp_path).add(runs([x]), 60)
    opened, read = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: opened.append(path) or read(path))
    assert list(ModelCache(tmp_path).find(points([7, 8, 1000]), ["y"])[1]) == [False, False, True]
    assert len(opened) == 2


def test_a_truncated_file_loses_only_its_end_and_says_so_until_mended(tmp_path):
    ModelCache(tmp_path).add(runs(range(100)), 1)
    (path,) = files(tmp_path)
    path.write_bytes(path.read_bytes()[: -5 * 8 * 10 - 3])
    cache = ModelCache(tmp_path)
    assert list(np.flatnonzero(cache.find(points(range(100)), ["y"])[1])) == list(range(89, 100))
    assert "11 run(s)" in cache.notices[0].message and path.name in cache.notices[0].message
    cache.compact()
    mended = ModelCache(tmp_path)
    assert len(mended.everything()) == 89 and not mended.notices


def test_no_damage_gives_a_wrong_run():
    rng = np.random.default_rng(1)
    whole = blocks.encode(blocks.Block("m", runs(range(5), {3: "why"})))
    for _ in range(3000):
        content, at = bytearray(whole), rng.integers(len(whole))
        content[at : at + rng.integers(3)] = rng.bytes(rng.integers(3))
        if block := blocks.decode(bytes(content)):
            x = block.runs.points["x"]
            assert np.array_equal(block.runs.responses["y"], np.where(x == 3, np.nan, 2 * x), equal_nan=True)
            assert set(x) <= set(range(5)) and list(block.runs.failures.values()) == ["why"] * (3 in x)


def test_quick_runs_are_merged_and_slow_ones_are_not_put_at_stake_together(tmp_path):
    cache = ModelCache(tmp_path)
    for x in range(60):
        cache.add(runs([x], {0: "why"} if x == 9 else None), 3600 if x < 5 else 0.01)
    cache.compact()
    assert sorted(entry.size for entry in cache.entries()) == [1, 1, 1, 1, 1, 55]
    found, missing = ModelCache(tmp_path).find(points(range(60)), ["y"])
    assert not missing.any() and found.failures == {9: "why"}


def test_forgetting_failures_keeps_the_runs_beside_them(tmp_path):
    cache = ModelCache(tmp_path)
    cache.add(runs([1, 2, 3], {1: "why"}), 1)
    cache.find(points([2]), ["y"])
    assert cache.forget_failures() == 1
    assert list(cache.find(points([1, 2, 3]), ["y"])[1]) == [False, True, False]


def test_a_merge_in_the_middle_of_a_lookup_hides_nothing(tmp_path, monkeypatch):
    for x in range(40):
        ModelCache(tmp_path).add(runs([x]), 0.01)
    reader = ModelCache(tmp_path)
    read = reader.read
    monkeypatch.setattr(reader, "read", lambda entry: ModelCache(tmp_path).compact() or read(entry))
    assert not reader.find(points(range(40)), ["y"])[1].any() and not reader.notices


def test_writers_that_merge_at_the_same_time_lose_nothing(tmp_path):
    def work(first):
        cache = ModelCache(tmp_path)
        for x in range(first, 300, 3):
            cache.add(runs([x]), 0.001)
            cache.compact()

    threads = [threading.Thread(target=work, args=(first,)) for first in range(3)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert sorted(ModelCache(tmp_path).everything().points["x"]) == list(range(300))
    assert sum(entry.size for entry in ModelCache(tmp_path).entries()) < 900

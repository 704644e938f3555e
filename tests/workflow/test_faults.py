"""Kills, rival runs, damaged files and full disks, against the real command."""

import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from betaband.store.inventory import holdings

PF = 0.02275  # of 2 - x, with x standard normal
RUNS = 12

# It logs its start and its end. While the file `hold` exists, the runs after the fourth wait for it to go.
# A run's number is the line of its own start, which later starts cannot change.
SOLVER = """\
cd "{folder}"
echo "start $$ $1" >> events
number=$(grep start events | grep -n "^start $$ " | tail -n 1 | cut -d: -f1)
if [ "$number" -gt 4 ]; then while [ -e hold ]; do sleep 0.05; done; fi
{extra}
echo "end $$ $1" >> events
echo "y = $1"
"""


def study(project, extra="", **changes):
    project.write("solver.sh", SOLVER.format(folder=project.folder, extra=extra))
    project.write("events", "")
    model = {"backend": "command", "command": ["sh", "solver.sh", "{{ x }}"], "files": ["solver.sh"]}
    return {
        "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "model": model | {"responses": {"y": {"regex": r"y = (\S+)"}}},
        "limit_states": {"g": "2 - y"},
        "sampling": {"method": "uniform", "size": RUNS},
        "surrogate": "quadratic",
        "reliability": {"method": "monte_carlo", "samples": 200_000},
        "execution": {"batch_size": 6},
    } | changes


def events(project, kind):
    """The process numbers of the solvers that have started, or ended."""
    lines = (project.folder / "events").read_text().splitlines()
    return [int(line.split()[1]) for line in lines if line.startswith(kind)]


def stored_runs(project):
    return sum(holding.runs for holding in holdings(project.folder / ".betaband-cache"))


def until(condition, process=None):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert process is None or process.poll() is None, process.communicate()[0]
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def family(process):
    return psutil.Process(process.pid).children(recursive=True)


def finish(process):
    said = process.communicate(timeout=300)[0]
    assert process.returncode == 0, said
    return said


@pytest.fixture
def start(project):
    """Starts `betaband run` in a process group of its own, as a terminal would."""
    started = []

    def begin(content, out="out"):
        words = ["betaband", "run", project.write(f"{out}.yaml", content).name, "--out", out, "--cores", "2"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(
            subprocess.Popen(words, cwd=project.folder, start_new_session=True, preexec_fn=_heed_ctrl_c, **pipes)
        )
        return started[-1]

    yield begin
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def _heed_ctrl_c():
    """A shell that starts the tests in the background has them ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def held(project, start, content):
    """A run with four model runs finished and two in flight."""
    project.write("hold", "")
    process = start(content)
    until(lambda: len(events(project, "start")) >= 6 and stored_runs(project) == 4, process)
    return process


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGKILL), (os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)],
    ids=["kill -9 the group", "kill -9 the main process", "Ctrl-C", "kill"],
)
def test_a_stopped_run_leaves_no_process_and_repeats_only_the_runs_in_flight(project, start, send, number):
    content = study(project)
    process = held(project, start, content)
    others, finished = family(process), len(events(project, "end"))
    assert set(events(project, "start")[-2:]) <= {each.pid for each in others}
    send(process.pid, number)
    until(lambda: process.poll() is not None and not any(map(alive, others)))
    assert process.returncode != 0 and "Traceback" not in process.communicate()[0]

    (project.folder / "hold").unlink()
    project.write("events", "")
    summary = project.numbers(content)
    assert len(events(project, "start")) == RUNS - finished
    assert summary["evaluations"]["failed"] == 0 and project.row(summary)["pf"] == pytest.approx(PF, rel=0.05)


def test_a_run_killed_in_every_stage_in_turn_still_finishes(project, start):
    def in_stage(process, stage):
        for each in family(process):
            with suppress(psutil.Error):
                if any(word.endswith(f"/{stage}.py") for word in each.cmdline()):
                    return True
        return False

    content = study(project)
    for stage in ("plan", "sample", "evaluate", "gather", "train", "estimate", "report"):
        process = start(content)
        until(lambda: in_stage(process, stage), process)  # noqa: B023
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert project.row(project.run(content))["pf"] == pytest.approx(PF, rel=0.05)
    assert len(events(project, "start")) <= RUNS + 2 and (project.folder / "out/report.html").exists()


def test_a_second_run_on_the_same_output_is_refused_but_may_share_the_cache(project, start):
    content = study(project)
    first = held(project, start, content)
    assert "in use by another run" in project.refusal(content, "--out", "out", verb="run", status=1)
    second = start(content | {"limit_states": {"g": "1 - y"}}, out="other")
    until(lambda: len(events(project, "start")) >= 8, second)
    (project.folder / "hold").unlink()
    for process, out, pf in ((first, "out", PF), (second, "other", 0.158655)):
        finish(process)
        summary = json.loads((project.folder / out / "summary.json").read_text())
        assert project.row(summary)["pf"] == pytest.approx(pf, rel=0.05)
    assert len(events(project, "start")) <= 2 * RUNS - 4


def test_a_truncated_cache_file_is_named_and_made_good_from_the_kept_output(project, start):
    content = study(project)
    first = project.numbers(content)
    path = max((project.folder / ".betaband-cache").rglob("*.runs"), key=lambda each: each.stat().st_size)
    path.write_bytes(path.read_bytes()[:-1])
    said = finish(start(content, out="again"))
    assert len(events(project, "start")) == RUNS and f"{path.name} is cut short" in said
    assert json.loads((project.folder / "again/summary.json").read_text())["results"] == first["results"]


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("unshare"), reason="needs root, to mount a small disk")
@pytest.mark.parametrize("full", [".betaband-cache", "scratch"])
def test_a_full_disk_is_named_and_no_run_is_blamed_for_it(project, full):
    """The fifth run fills a small disk, mounted where this test alone sees it."""
    fill = f'[ "$number" = 5 ] && cat /dev/zero > {full}/filler 2> /dev/null'
    project.write("study.yaml", study(project, fill, execution={"batch_size": RUNS}))
    script = f"""
        mkdir -p scratch {full} && mount -t tmpfs -o size=1m small {full} || exit 99
        TMPDIR=$PWD/scratch betaband run study.yaml --out first --cores 1 > first.log 2>&1
        rm {full}/filler
        betaband run study.yaml --out out
    """
    done = project.command("unshare", "--mount", "sh", "-c", script)
    assert done.returncode == 0, done.stdout + done.stderr
    said = (project.folder / "first.log").read_text()
    assert ("No space left" in said or "disk is full" in said) and "Traceback" not in said
    summary = json.loads((project.folder / "out/summary.json").read_text())
    assert summary["evaluations"]["failed"] == 0 and project.row(summary)["pf"] == pytest.approx(PF, rel=0.05)
    assert len(events(project, "start")) < 2 * RUNS


def test_max_parallel_caps_the_solvers_that_run_at_once(project):
    project.numbers(study(project, "sleep 0.3", execution={"batch_size": 6, "max_parallel": 1}), "--cores", "2")
    assert [line.split()[0] for line in (project.folder / "events").read_text().splitlines()] == ["start", "end"] * RUNS


def test_failed_runs_widen_the_bounds_until_they_are_retried(project):
    content = study(project, 'case $1 in [1-9]*) [ -e licence ] || { echo "no licence"; exit 1; } ;; esac')
    summary = project.run(content)
    failed, row = summary["evaluations"]["failed"], project.row(summary)
    assert failed > 0 and row["pf"] is None and row["pf_lower"] < PF < row["pf_upper"]
    assert (
        "no licence" in json.dumps(summary)
        and (project.folder / "out/runs.csv").read_text().count("no licence") == failed
    )
    assert len(list((project.folder / ".betaband-cache").glob("*/failed/*/betaband.log"))) == failed

    project.write("licence", "")
    assert project.numbers(content)["evaluations"]["failed"] == failed
    summary = project.numbers(content, "--retry-failed")
    assert summary["evaluations"]["failed"] == 0 and project.row(summary)["pf"] == pytest.approx(PF, rel=0.05)
    assert len(events(project, "start")) == RUNS + failed


@pytest.mark.parametrize("batch_size", [32, 4])
def test_a_solver_that_always_fails_stops_the_study_early_in_its_own_words(project, batch_size):
    content = study(project, '[ -e licence ] || { echo "no licence"; exit 1; }', sampling={"size": 32})
    content["execution"] = {"batch_size": batch_size}
    assert "no licence" in project.refusal(content, "--out", "out", "--cores", "2", verb="run", status=1)
    assert len(events(project, "start")) <= 20
    project.write("licence", "")
    assert project.numbers(content)["evaluations"]["failed"] == 0

"""Tool chains: their overhead, reading a large field, and kills in any step.

python benchmarks/chains.py [overhead] [field] [kills] [--runs 200] [--kills 200]

`overhead` runs a mesher, CalculiX and an extractor on two cores, and then the same commands under `xargs -P2`. Both are
timed from the start of the first step to the end of the last, which needs an idle machine. The ratio of CPU times
bears other load, and is given with betaband's start-up and without.
`field` reads a field of a million points as a response, against `meshio.read` of the same file, in CPU time.
`kills` ends an adaptive study of three steps with SIGKILL at random moments, as benchmarks/faults.py does for one.
"""

import argparse
import csv
import json
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np
import yaml
from faults import FORK, as_jobs, stages
from solver_overhead import measure

from betaband.backends.base import one_run
from betaband.backends.external.outputs import Output
from betaband.columns import single

FEW = 8  # runs of a second study, whose CPU time stands for the start-up
MESHER = """\
#!/bin/sh
[ -e "$MARKS/first" ] || : > "$MARKS/first"
awk -v L="$1" 'function n(i, j, k) { return 1 + i + 41 * (j + 7 * k) }
BEGIN {
  print "*NODE"
  for (k = 0; k < 7; k++) for (j = 0; j < 7; j++) for (i = 0; i < 41; i++) print n(i,j,k) "," L*i/40 "," 15*j "," 15*k
  print "*ELEMENT, TYPE=C3D8, ELSET=BEAM"
  for (k = 0; k < 6; k++) for (j = 0; j < 6; j++) for (i = 0; i < 40; i++) {
    printf "%d", n(i, j, k)
    for (z = k; z < k + 2; z++) printf ",%d,%d,%d,%d", n(i,j,z), n(i+1,j,z), n(i+1,j+1,z), n(i,j+1,z)
    print ""
  }
}' > mesh.inp
"""
DECK = """\
*INCLUDE, INPUT=mesh.inp
*NSET, NSET=ROOT, GENERATE
1, 1969, 41
*NSET, NSET=TIP
41
*MATERIAL, NAME=STEEL
*ELASTIC
210000., 0.3
*SOLID SECTION, ELSET=BEAM, MATERIAL=STEEL
*BOUNDARY
ROOT, 1, 3
*STEP
*STATIC
*CLOAD
TIP, 2, 1000.
*NODE PRINT, NSET=TIP
U
*END STEP
"""
EXTRACTOR = """\
#!/bin/sh
awk '$1 == 41 { print $3 }' job.dat > tip.txt
echo > "$MARKS/last"
"""
BY_HAND = 'mkdir "$0" && cd "$0" && cp ../../job.inp . && ../../mesh.sh "$0" && ccx -i job > log && ../../extract.sh'


def overhead(folder, arguments):
    for name, text in (("mesh.sh", MESHER), ("job.inp", DECK), ("extract.sh", EXTRACTOR)):
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    model = {
        "backend": "command",
        "before": [{"command": ["./mesh.sh", "{{ L }}"], "files": ["mesh.sh"], "makes": ["mesh.inp"]}],
        "command": ["ccx", "-i", "job"],
        "files": ["job.inp"],
        "after": [{"command": ["./extract.sh"], "files": ["extract.sh"], "reads": ["job.dat"]}],
        "responses": {"tip": {"file": "tip.txt", "regex": r"\S+"}},
    }
    study = {
        "variables": {"L": {"distribution": "lognormal", "mean": 1000, "cov": 0.05}},
        "model": model,
        "limit_states": {"g": "0.4 - tip"},
        "sampling": {"size": arguments.runs},
        "surrogate": "quadratic",
    }
    betaband = Path(sys.executable).with_name("betaband")
    run = [betaband, "run", "study.yaml", "--cores", "2", "--until", "gather"]
    (folder / "study.yaml").write_text(yaml.safe_dump(study | {"sampling": {"size": FEW}}))
    _, start_up = measure([*run, "--out", "few", "--cache", "few-cache"], folder, folder / "few-marks")
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    ours = measure(run, folder, folder / "ours")
    subprocess.run([betaband, "cache", "export"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
    with (folder / "cached-runs.csv").open() as file:
        tips = {row["L"]: float(row["tip"]) for row in csv.DictReader(file)}
    (folder / "runs").mkdir()
    bare = measure(["xargs", "-P2", "-n1", "sh", "-c", BY_HAND], folder / "runs", folder / "bare", "\n".join(tips))
    assert all(float((folder / "runs" / length / "tip.txt").read_text()) == tip for length, tip in tips.items())
    print(f"{len(tips)} runs of {bare[1] / len(tips):.3f} CPU s each; the target is a ratio of at most 1.2")
    for title, own, peer in zip(("first step to last", "CPU time"), ours, bare, strict=True):
        print(f"{title}: xargs -P2 {peer:.1f} s, betaband {own:.1f} s, ratio {own / peer:.3f}")
    own, peer = (ours[1] - start_up) / (len(tips) - FEW), bare[1] / len(tips)
    print(f"CPU time of a further run: xargs -P2 {peer:.3f} s, betaband {own:.3f} s, ratio {own / peer:.3f}")


def field(folder, arguments, side=1000):
    """The first reading in a job names the places too, and the later ones do not."""
    x, y = np.mgrid[:side, :side].reshape(2, -1)
    corner = np.flatnonzero((x < side - 1) & (y < side - 1))
    cells = [("quad", corner[:, None] + [0, side, side + 1, 1])]
    move = np.random.default_rng(1).normal(size=(side**2, 3))
    meshio.Mesh(np.column_stack([x, y, 0.0 * x]), cells, {"move": move}).write(path := folder / "out.vtu")
    output, peers, own = Output(file=path.name, field="move", component=1, match="max"), [], []
    for number in range(3):
        os.utime(path, ns=(number, number))  # a new run's file
        start = time.process_time()
        meshio.read(path)
        peers.append((middle := time.process_time()) - start)
        runs = one_run(single({"x": 0}), {"y": output.read(folder)})
        own.append(time.process_time() - middle)
        assert runs.responses["y"] == move[:, 1].max()
    print(f"A field of {side**2:,} points; the target is a ratio of at most 2. meshio.read takes {min(peers):.2f} s.")
    for title, seconds in (("first run of a job", own[0]), ("later runs", min(own[1:]))):
        print(f"{title}: {seconds:.2f} s, ratio {seconds / min(peers):.2f}")


def write_killed_study(folder):
    def step(name, key, work, **keys):
        note = f"{name} {key} $(date +%s.%N) >> {folder / 'calls'}"
        return {"command": f"echo start {note}; sleep 0.1; {work}; echo end {note}", "shell": True, **keys}

    formula = """awk '{ printf "%.15g", $1 + $2 + 0.2 * sin(2 * $1) }' job > y"""
    model = step("solve", "$(cat mesh),{{ b }}", "echo $(cat mesh) {{ b }} > job") | {
        "backend": "command",
        "before": [step("mesh", "{{ a }}", "echo {{ a }} > mesh", makes=["mesh"])],
        "after": [step("extract", "$(tr ' ' , < job)", formula, reads=["job"])],
        "responses": {"y": {"file": "y", "regex": r"\S+"}},
    }
    variables = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in "ab"}
    folder.mkdir()
    (folder / "study.yaml").write_text(
        yaml.safe_dump({"variables": variables, "model": model, "limit_states": {"g": "3 - y"}})
    )
    return folder


def repeats(calls):
    """The steps that were started again, each with whether it was the very last to start before that."""
    lines = [words for words in map(str.split, calls.read_text().splitlines()) if len(words) == 4]
    starts = [(name, key) for kind, name, key, _ in lines if kind == "start"]
    return [(step[0], step == starts[at - 1]) for at, step in enumerate(starts) if step in starts[:at]]


def killed(folder, seconds):
    """Start the study, and kill it so long after its first step has begun. Returns whether it got that far."""
    (calls := folder / "calls").touch()
    size, process = calls.stat().st_size, FORK.Process(target=stages, args=(folder,))
    process.start()
    while process.is_alive() and calls.stat().st_size == size:
        time.sleep(0.005)
    process.join(seconds)
    process.kill()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


def kills(folder, arguments, mean=0.3):
    """`mean` is the seconds to a kill. One step runs at a time, so only the last to start may be repeated."""
    rng = random.Random(1)
    as_jobs(calm := write_killed_study(folder / "calm"), 1e4)
    expected = json.loads((calm / "out/summary.json").read_text())
    done, studies, same, again = 0, 0, 0, []
    while done < arguments.kills:
        own = write_killed_study(folder / str(studies))
        while killed(own, rng.expovariate(1 / mean) if done < arguments.kills else 1e4):
            done += 1
        again += repeats(own / "calls")
        studies, same = studies + 1, same + (json.loads((own / "out/summary.json").read_text()) == expected)
    print(
        f"{done} kills in {studies} studies of {expected['evaluations']['total']} runs; {same} gave the same summary."
    )
    print(f"Steps repeated: {dict(Counter(name for name, _ in again))}.")
    print(f"Of those, {sum(not in_flight for _, in_flight in again)} were not in flight.")


def main():
    parts = {"overhead": overhead, "field": field, "kills": kills}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=200)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        with TemporaryDirectory() as scratch:
            parts[name](Path(scratch).resolve(), arguments)


if __name__ == "__main__":
    main()

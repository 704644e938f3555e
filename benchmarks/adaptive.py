"""The default method on black-box problems: runs, error, whether the interval held the truth, and computing time.

python benchmarks/adaptive.py [public] [invented] [NAME ...] [--seeds 5] [--jobs 1] [--no-peers]

OpenTURNS solves the public problems in the same run. The Pystra figures are recorded in data/problems.json.
"""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import median

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from black_box import last_row, open_problem
from openturns_peers import PEERS
from reliability_problems import PUBLIC, invented, true_pf


def solve(case, seed, peers):
    start = time.process_time()
    row = last_row(open_problem(case, seed=seed))
    return {
        "runs": row["runs"],
        "error": row["pf_upper"] / case["pf"] - 1,
        "held": row["ci_lower"] <= case["pf"] <= row["ci_upper"],
        "width": (row["ci_upper"] - row["ci_lower"]) / 2 / case["pf"],
        "converged": row["converged"],
        "seconds": time.process_time() - start,
        "peers": [peer(case, seed) for peer in PEERS.values()] if peers else [],
    }


def accurate(error):
    return abs(error) <= 0.1


def misleading(found):
    return found["converged"] and not accurate(found["error"]) and not found["held"]


def line(name, case, found):
    def middle(key):
        return median(each[key] for each in found)

    def count(test):
        return f"{sum(map(test, found))}/{len(found)}"

    cells = [name, len(case["variables"]), f"{case['pf']:.1e}", f"{middle('runs'):.0f}"]
    cells += [f"{max((each['error'] for each in found), key=abs):+.0%}", f"±{middle('width'):.0%}"]
    cells += [count(lambda each: each["held"]), count(lambda each: each["converged"]), f"{middle('seconds'):.1f}"]
    for tries in zip(*(each["peers"] for each in found), strict=True):
        right = sum(accurate(pf / case["pf"] - 1) for _, pf in tries)
        cells.append(f"{median(calls for calls, _ in tries):,.0f} ({right}/{len(tries)})")
    if peer := case.get("peer"):
        cells.append(f"{peer['calls']} ({f'{peer_error(case):+.0%}' if peer['pf'] else 'no answer'})")
    return "| " + " | ".join(map(str, cells)) + " |"


def peer_error(case):
    return case["peer"]["pf"] / case["pf"] - 1


def totals(cases, results):
    every, seeds = [each for found in results.values() for each in found], list(zip(*results.values(), strict=True))
    print(f"\nWithin 10%, by seed, of {len(cases)}: {[sum(accurate(each['error']) for each in s) for s in seeds]}")
    print(f"Converged, over 10% off and outside the interval, by seed: {[sum(map(misleading, s)) for s in seeds]}")
    print(f"The interval held the truth in {sum(each['held'] for each in every)} of {len(every)}", end="")
    print(f" and was within ±15% in {sum(each['width'] <= 0.15 for each in every)}")
    solved = [name for name, case in cases.items() if case.get("peer", {}).get("accurate")]
    if ratios := [each["runs"] / cases[name]["peer"]["calls"] for name in solved for each in results[name]]:
        print(f"Median share of Pystra's runs, on the {len(solved)} problems that it solves: {median(ratios):.2f}")
    print(f"Median processor time: {median(each['seconds'] for each in every):.1f} s\n", flush=True)


def table(cases, options, pool):
    peers = options.peers and all("peer" in case for case in cases.values())
    header = ["Problem", "Variables", "Pf", "Runs", "Worst error", "Interval", "Held", "Converged", "Seconds"]
    header += [*PEERS] * peers + ["Pystra"] * any("peer" in case for case in cases.values())
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    cases = {
        name: case | {"pf": pf}
        for (name, case), pf in zip(cases.items(), pool.map(true_pf, cases.values()), strict=True)
    }
    seeds = range(1, options.seeds + 1)
    jobs = {name: [pool.submit(solve, case, seed, peers) for seed in seeds] for name, case in cases.items()}
    results = {}
    for name, case in cases.items():
        results[name] = [job.result() for job in jobs[name]]
        print(line(name, case, results[name]), flush=True)
    totals(cases, results)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=["public", "invented"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--no-peers", dest="peers", action="store_false")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        for group, cases in {"public": PUBLIC, "invented": invented()}.items():
            if chosen := {name: case for name, case in cases.items() if {name, group} & {*options.problems}}:
                table(chosen, options, pool)


if __name__ == "__main__":
    main()

"""The long campaign: generated studies against the oracle.

    python benchmarks/campaign.py --first 100000 --count 1000 --record campaign.jsonl

Studies that the record holds already are not run again, so a campaign can be stopped and taken up.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import argparse
import json
import math
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from pathlib import Path

from generated.comparison import Compared, compare, solved
from generated.studies import SURROGATES, generate


def attempt(seed, surrogates=SURROGATES):
    study, start = generate(seed, surrogates), time.process_time()
    entry = {"seed": seed, "features": study.features, "answers": []}
    try:
        summary = solved(study)
    except Exception:
        return entry | {"crash": traceback.format_exc()}
    entry |= {"seconds": time.process_time() - start, "runs": summary["evaluations"]["total"]}
    entry["warnings"] = sorted({each["code"] for each in summary["warnings"]})
    return entry | {"answers": [asdict(each) for each in compare(study, summary)]}


def line(label, entries):
    answers = [Compared(**each) for entry in entries for each in entry["answers"]]
    judged = [each for each in answers if math.isfinite(min(each.oracle_error))]
    claiming = [each for each in judged if each.claims_something]
    held = sum(not any(each.misses) for each in claiming) / max(len(claiming), 1)
    useful = sum(each.is_useful for each in answers) / max(len(answers), 1)
    counts = (
        len(entries),
        sum("crash" in entry for entry in entries),
        len(answers),
        len(answers) - len(judged),
        sum(each.misleads for each in answers),
    )
    return f"| {label} | {' | '.join(map(str, counts))} | {held:.1%} | {useful:.1%} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=100_000, help="the first seed")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--surrogates", type=float, default=SURROGATES, help="the share of studies that get one")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--record", type=Path, default=Path("campaign.jsonl"))
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    with arguments.record.open("a+") as record, ProcessPoolExecutor(arguments.jobs) as pool:
        record.seek(0)
        done = {entry["seed"]: entry for entry in map(json.loads, record)}
        for future in as_completed(
            [pool.submit(attempt, seed, arguments.surrogates) for seed in seeds if seed not in done]
        ):
            entry = future.result()
            done[entry["seed"]] = entry
            print(json.dumps(entry), file=record, flush=True)
    entries = [done[seed] for seed in seeds]
    print("| Studies with | Studies | Crashes | Answers | Beyond the oracle | Misleading | Interval held | Useful |")
    print("|---" * 8 + "|", line("anything", entries), sep="\n")
    for feature in sorted({feature for entry in entries for feature in entry["features"]}):
        print(line(feature, [entry for entry in entries if feature in entry["features"]]))
    for entry in entries:
        if "crash" in entry or any(Compared(**each).misleads for each in entry["answers"]):
            print(f"\nSeed {entry['seed']}: {entry['features']}\n{entry.get('crash') or entry['answers']}")


if __name__ == "__main__":
    main()

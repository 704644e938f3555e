"""What the examples of a bridge and a building cost from cold, report included, beside an empty Snakefile.

python benchmarks/assessments.py [EXAMPLE ...]
"""

import json
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from workflow import BETABAND, ROOT, SNAKEMAKE, measure


def main(examples: list[str], folder: Path) -> None:
    (folder / "Snakefile").write_text("rule all:\n    input: 'Snakefile'\n")
    empty = [measure([*SNAKEMAKE, "--cores", "all"], folder) for _ in range(3)]
    clock, processor = (median(each[column] for each in empty) for column in (0, 1))
    print(f"The empty Snakefile takes {clock:.2f} s, and {processor:.2f} s of processor time.\n")
    print("| Example | Verdict | Runs | Seconds | Times the empty Snakefile | In processor time | Peak MB |")
    print("|---|---|---|---|---|---|---|")
    for name in examples:
        seconds, used, peak = measure([*BETABAND, "run", ROOT / f"config/studies/{name}.yaml"], folder)
        summary = json.loads((folder / "results" / name / "summary.json").read_text())
        print(
            f"| `{name}` | {summary['verdict']['trust']} | {summary['evaluations']['total']:,} | {seconds:.1f} "
            f"| {seconds / clock:.1f} | {used / processor:.1f} | {peak:.0f} |"
        )


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        main(sys.argv[1:] or ["road_bridge", "steel_building"], Path(scratch))

"""Repeat every measurement: each command that the pages on benchmarks and validation name, in their order.

    make benchmarks

It takes many hours on two cores. Each command's output is kept in results/benchmarks/, and is not made again.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "docs/validation.md", ROOT / "docs/benchmarks.md"]


def commands():
    text = " ".join(" ".join(page.read_text().split()) for page in PAGES)
    return list(dict.fromkeys(re.findall(r"`python (benchmarks/[^`]+)`", text)))


def main():
    (folder := ROOT / "results/benchmarks").mkdir(parents=True, exist_ok=True)
    failed = []
    for command in commands():
        if (kept := folder / f"{re.sub(r'[^a-z0-9]+', '-', command.removeprefix('benchmarks/'))}.md").exists():
            continue
        print(command, flush=True)
        done = subprocess.run([sys.executable, *shlex.split(command)], cwd=ROOT, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            failed.append(command)
        else:
            kept.write_text(done.stdout)
    sys.exit(f"These failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()

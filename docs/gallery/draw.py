"""Run each example of gallery.md, and copy the figure that follows it. A picture is named EXAMPLE-FIGURE.svg.

python docs/gallery/draw.py [EXAMPLE ...]
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
EXAMPLE = re.compile(r"```(yaml|bash)\n(.*?)```\s+!\[.*?\]\(gallery/(\w+)-(\w+)\.svg\)", re.DOTALL)


def draw(language: str, text: str, example: str, figure: str) -> None:
    with TemporaryDirectory() as folder:
        if language == "yaml":
            Path(folder, f"{example}.yaml").write_text(text)
            text = f"betaband run {example}.yaml"
        for line in text.splitlines():
            subprocess.run([sys.executable, "-m", *line.split()], cwd=folder, check=True)
        (drawn,) = Path(folder).glob(f"results/*/figures/{figure}.svg")
        shutil.copyfile(drawn, HERE / f"{example}-{figure}.svg")


if __name__ == "__main__":
    for found in EXAMPLE.findall(HERE.with_suffix(".md").read_text()):
        if found[2] in sys.argv[1:] or not sys.argv[1:]:
            draw(*found)

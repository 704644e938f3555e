"""The `models` fixture: backends opened on files in the scratch folder, without the workflow."""

import random
import time

import numpy as np
import psutil
import pytest

from betaband.backends import BACKENDS
from betaband.backends.base import Context
from betaband.columns import Runs
from betaband.errors import InputError
from betaband.study.files import Files
from betaband.study.load import load_study


class Models:
    def __init__(self, project):
        self.write = project.write
        self.folder = project.folder
        self.kept = project.folder / "kept"

    def open(self, model, variables=("x",), files=None):
        variables = {name: {"interval": [0, 1]} for name in variables}
        study = load_study(self.write("study.yaml", {"variables": variables, "model": model, "limit_states": {"g": 1}}))
        return study.document.choose(BACKENDS, "model", study.model).open(Context(study, files or Files()))

    def run(self, backend, **columns):
        points = {name: np.array(values, dtype=float, ndmin=1) for name, values in columns.items()}
        return Runs.join(list(backend.run(points, self.kept)))

    def refusal(self, model, variables=("x",)):
        with pytest.raises(InputError) as caught:
            self.open(model, variables).check(dict.fromkeys(variables, 0.5))
        return str(caught.value)

    @staticmethod
    def ends(pid, seconds=20):
        deadline = time.monotonic() + seconds
        try:
            while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > deadline:
                    return False
                time.sleep(0.02)
        except psutil.NoSuchProcess:
            pass
        return True


@pytest.fixture
def models(project):
    return Models(project)


@pytest.fixture
def mangle():
    """Seeded variants of some bytes, each with a few pieces cut, repeated or put in."""
    rng = random.Random(1)
    pieces = [bytes([byte]) for byte in b"\0\n\r\t ,;.-+*#\"'{}[]()%09eED\xff"]
    pieces += [b"NaN", b"1e999", b"9" * 5000, b"\xff\xfe", b"\xc2\xb2", b"\xb2", b"\n\n", b""]

    def variants(content, count):
        for _ in range(count):
            changed = bytearray(content)
            for _ in range(rng.randint(1, 3)):
                at, source = rng.randint(0, len(changed)), rng.randrange(len(content))
                cut = rng.choice([0, 0, 1, 1, 5, len(content)])
                changed[at : at + cut] = rng.choice([rng.choice(pieces), content[source : source + rng.randint(1, 30)]])
            yield bytes(changed)

    return variants

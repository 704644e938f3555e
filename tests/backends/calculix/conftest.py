"""Small decks whose answers follow from theory, and the `ccx` fixture that solves them. `x` is their one variable."""

import shutil
from itertools import product

import numpy as np
import pytest

from betaband.backends.calculix.mechanics import shapes

E = 200_000.0
DENSITY = 8e-9
AXES = np.eye(3)
STEEL = f"*MATERIAL, NAME=STEEL\n*ELASTIC\n{E}, 0\n*DENSITY\n{DENSITY}\n"
# How a cell of a grid is cut up, by the corners of a brick or a square counted from 0.
CUTS = {
    "3D8": [range(8)],
    "3D6": [(0, 1, 2, 4, 5, 6), (0, 2, 3, 4, 6, 7)],
    "3D4": [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
    "4": [range(4)],
    "3": [(0, 1, 2), (0, 2, 3)],
}
LINEAR = {"3D20": "3D8", "3D15": "3D6", "3D10": "3D4", "8": "4", "6": "3"}
EDGES = {"3D8": shapes._EDGES[8], "3D6": shapes._EDGES[6], "3D4": shapes._EDGES[4], "4": "12 23 34 41", "3": "12 23 31"}


def meshed(kind, elements, place):
    """Elements by the positions of their nodes. ROOT is the nodes at x = 0, and TIP those at the greatest x."""
    numbers = {point: number for number, point in enumerate(sorted({p for each in elements for p in each}), 1)}
    lines = ["*NODE, NSET=NALL", *(f"{n}, " + ", ".join(f"{v:.12g}" for v in place(p)) for p, n in numbers.items())]
    lines.append(f"*ELEMENT, TYPE={kind}, ELSET=PART")
    for number, points in enumerate(elements, 1):
        fields = [str(number), *(str(numbers[point]) for point in points)]
        lines += [", ".join(fields[start : start + 12]) for start in range(0, len(fields), 12)]
    for name, end in (("ROOT", min(numbers)[0]), ("TIP", max(numbers)[0])):
        lines += [f"*NSET, NSET={name}", *(str(n) for point, n in numbers.items() if point[0] == end)]
    return "\n".join([*lines, ""])


class Decks:
    E, DENSITY, STEEL = E, DENSITY, STEEL

    @staticmethod
    def step(cards, procedure="*STATIC", head="*STEP, INC=5000"):
        return f"{head}\n{procedure}\n{cards}\n*END STEP\n"

    @staticmethod
    def beam(kind="B32R", section="RECT\n12, 6", direction="0, 1, 0", count=6, material=STEEL, place=None):
        """A cantilever 120 long along x, clamped at ROOT. By default it is 12 wide along y and 6 deep along z."""
        order = 2 if "2" in kind else 1
        elements = [[((e + at / order) / count,) for at in range(order + 1)] for e in range(count)]
        mesh = meshed(kind, elements, place or (lambda point: (120 * point[0], 0, 0)))
        section = f"*BEAM SECTION, ELSET=PART, MATERIAL=STEEL, SECTION={section}\n{direction}\n"
        return f"{mesh}{material}{section}*BOUNDARY\nROOT, 1, 6\n"

    @staticmethod
    def slab(kind, count=4, section=None, material=STEEL, held=None, turned=AXES):
        """Solids, shells or plane elements, 120 long along x, 12 wide and 6 thick. It is clamped at ROOT."""
        solid = "3D" in kind
        shape = kind.rstrip("RI")[1:] if solid else kind.rstrip("R")[-1]
        linear = LINEAR.get(shape, shape)
        corners = np.array([(x, y, z) for z, (x, y) in product((0, 1), ((0, 0), (1, 0), (1, 1), (0, 1)))])
        elements = []
        for cell, cut in product(range(count), CUTS[linear]):
            points = list(corners[list(cut)] + [cell, 0, 0])
            if shape != linear:
                points += [(points[int(a) - 1] + points[int(b) - 1]) / 2 for a, b in EDGES[linear].split()]
            elements.append([tuple(map(float, point)) for point in points])
        mesh = meshed(kind, elements, lambda point: turned @ (np.array(point) * [120 / count, 12, 6]))
        shell = kind.startswith("S")
        section = section or f"*{'SHELL' if shell else 'SOLID'} SECTION, ELSET=PART, MATERIAL=STEEL" + "\n6" * (
            not solid
        )
        return f"{mesh}{material}{section}\n*BOUNDARY\n{held or f'ROOT, 1, {6 if shell else 3 if solid else 2}'}\n"


class Solver:
    def __init__(self, models):
        self.models = models

    def open(self, text, responses, **keys):
        """A response is given by its keys, or as words such as "mises member=PART"."""
        self.models.write("job.inp", f"** {{{{ x }}}}\n{text}")
        responses = {name: self.keys(each) if isinstance(each, str) else each for name, each in responses.items()}
        backend = self.models.open({"backend": "calculix", "deck": "job.inp", "responses": responses, **keys})
        backend.check({"x": 1.0})
        return backend

    @staticmethod
    def keys(words):
        quantity, *settings = words.split()
        return {"quantity": quantity} | dict(setting.split("=") for setting in settings)

    def runs(self, text, x=1.0, **responses):
        return self.models.run(self.open(text, responses), x=x)

    def __call__(self, text, *responses, x=1.0):
        """The values of one sound run, in the order asked."""
        runs = self.runs(text, x, **{f"r{index:02}": each for index, each in enumerate(responses)})
        assert not runs.failures, runs.failures[0]
        values = [column[0] for _, column in sorted(runs.responses.items())]
        return values if len(values) > 1 else values[0]


@pytest.fixture
def decks():
    return Decks


@pytest.fixture
def ccx(models):
    if not shutil.which("ccx"):
        pytest.skip("needs CalculiX (ccx) on PATH")
    return Solver(models)

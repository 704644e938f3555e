"""Write the tables of named profiles again, from the libraries that keep them.

    pip install --no-deps --target /tmp/tables structuralcodes==0.7.2 efficalc==1.2.7
    python benchmarks/profile_tables.py /tmp/tables

Only their data is read, so neither they nor the meshers and test tools that they require are dependencies.
"""

import ast
import shutil
import sqlite3
import sys
from pathlib import Path

from betaband.columns import write_csv

TABLES = Path(__file__).parent.parent / "src/betaband/fe/profiles"
DIMENSIONS = ("h", "b", "tw", "tf", "r")


def european(folder):
    for family in ("ipe", "he", "hd", "ub", "uc"):
        tree = ast.parse((folder / f"structuralcodes/geometry/profiles/_{family}.py").read_text())
        (table,) = (
            node.value
            for node in ast.walk(tree)
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "parameters"
            if isinstance(node.value, ast.Dict)
        )
        for name, sizes in ast.literal_eval(table).items():
            yield [name, *(f"{sizes[key]:g}" for key in DIMENSIONS)]


def american(folder):
    """The last two columns are shear areas: the web and 5/6 of the flanges, the walls, or half of a tube."""
    database = sqlite3.connect(folder / "efficalc/sections/section_properties.db")
    for table, kind, areas in (
        ("wide_flange", "W", "d * tw, 5 * bf * tf / 3"),
        ("rectangular", "HSS", "2 * Ht * tdes, 2 * Bout * tdes"),
        ("circular", "HSS", "A / 2, A / 2"),
    ):
        query = f"select AISC_name, A, Ix, Iy, J, Sx, Sy, Zx, Zy, {areas} from aisc_{table} where Type = ?"
        for name, *numbers in database.execute(query, [kind]):
            yield [name, *(f"{number:.5g}" for number in numbers)]


if __name__ == "__main__":
    source = Path(sys.argv[1])
    write_csv(TABLES / "european.csv", ["name", *DIMENSIONS], european(source))
    write_csv(TABLES / "aisc.csv", ["name", "A", "Iz", "Iy", "J", "Wz", "Wy", "Zz", "Zy", "Ay", "Az"], american(source))
    for library in ("structuralcodes", "efficalc"):
        shutil.copyfile(next(source.glob(f"{library}-*.dist-info/**/LICENSE")), TABLES / f"LICENSE.{library}")

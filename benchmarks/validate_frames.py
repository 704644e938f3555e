"""The frame solver against published work: Ziemian's frames, the AISC's second-order cases, and a frame's Pf."""

from itertools import combinations, product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from betaband import pipeline
from betaband.columns import Runs
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.load import load_study

ZIEMIAN = yaml.safe_load((Path(__file__).parent / "data/ziemian_frames.yaml").read_text())
# AISC 360, Commentary, figures C-C2.2 and C-C2.3. For each axial force in kips, the moment in kip in and the deflection
# in inches: without shear deformation, and then with it.
AISC = {
    "pinned": {
        0: (235, 0.197, 235, 0.202),
        150: (269, 0.224, 270, 0.230),
        300: (313, 0.261, 316, 0.269),
        450: (375, 0.311, 380, 0.322),
    },
    "cantilever": {
        0: (336, 0.901, 336, 0.907),
        100: (469, 1.33, 470, 1.34),
        150: (598, 1.75, 601, 1.77),
        200: (848, 2.56, 856, 2.60),
    },
}
# The frame of Blatman and Sudret (2010), in kN and m, as the repository osvo/ABSVR gives it. Means and standard
# deviations: of the loads and moduli, and of each group's second moment and area.
LOADS = {"P1": (133.454, 40.04), "P2": (88.97, 35.59), "P3": (71.175, 28.47)}
MODULI = {"EB": (2.1738e7, 1.9152e6), "EC": (2.3796e7, 1.9152e6)}
GROUPS = {
    "C1": ((8.1344e-3, 1.0834e-3), (0.31256, 0.055815)),
    "C2": ((1.1509e-2, 1.2980e-3), (0.37210, 0.074420)),
    "C3": ((2.1375e-2, 2.5961e-3), (0.50606, 0.093025)),
    "C4": ((2.5961e-2, 3.0288e-3), (0.55815, 0.11163)),
    "B1": ((1.0812e-2, 2.5961e-3), (0.25302, 0.093025)),
    "B2": ((1.4105e-2, 3.4615e-3), (0.29117, 0.10232)),
    "B3": ((2.3279e-2, 5.6249e-3), (0.37303, 0.12093)),
    "B4": ((2.5961e-2, 6.4902e-3), (0.41860, 0.19537)),
}


def solved(model, **responses):
    wanted = {name: FrameResponse(**keys) for name, keys in responses.items()}
    runs = Runs.join(list(Solver(FrameProblem.read(Document(Path("frame"), model), wanted, ())).run({})))
    assert not runs.failures
    return [np.abs(runs.responses[name][0]) for name in responses]


def ziemian(frame):
    """The buckling factor, and the greatest error of a sway and of a moment as a share of the greatest of them."""
    model = {"unit": "in", "nodes": frame["nodes"], "supports": frame["supports"], "members": {}}
    for name, (first, second, profile, *pinned) in frame["members"].items():
        releases = dict.fromkeys((1, 2), "pinned") if pinned else {}
        model["members"][name] = {
            "type": "beam",
            "nodes": [first, second],
            "profile": profile,
            "E": 0.8 * 29000,
            "releases": releases,
        }
    model["loads"] = [{"node": node, "fx": fx, "case": "wind"} for node, (fx, _) in frame["nodal"].items()]
    model["loads"] += [{"node": node, "fy": fy} for node, (_, fy) in frame["nodal"].items()]
    quarters = product(frame.get("quarters", {}).items(), (0.25, 0.5, 0.75))
    model["loads"] += [{"member": member, "at": at, "fy": fy} for (member, fy), at in quarters]
    reversed_wind = {"combinations": {"only": {"wind": -1}}} if frame.get("buckles_leftwards") else {}
    (buckling,) = solved(model | reversed_wind, factor={"quantity": "buckling_factor"})
    errors = {}
    for quantity, key in (("ux", "nodes"), ("Mz", "members")):
        if published := frame.get(quantity):
            response = {"quantity": quantity, key: list(published), "reduce": "none"}
            (found,) = solved(model | {"analysis": "second_order", "sway": frame["sway"]}, y=response)
            expected = np.abs(list(published.values()))
            errors[quantity] = np.abs(found - expected).max() / expected.max()
    return buckling, errors


def aisc(case, force):
    """A W14x48 of 28 ft, with 0.2 kips a foot along it or one kip at its top. The node halfway is only read."""
    pinned, found = case == "pinned", []
    for shear in (False, True):
        section = {"type": "beam", "profile": "W14x48", "E": 29000, "G": 11200, "shear": shear}
        model = {
            "unit": "in",
            "analysis": "second_order",
            "nodes": {n: [0, 168 * n] for n in range(3)},
            "members": {n: section | {"nodes": [n - 1, n]} for n in (1, 2)},
            "supports": {0: "pinned", 2: ["ux"]} if pinned else {0: "fixed"},
            "loads": [
                {"node": 2, "fy": -force},
                {"members": "all", "wx": 0.2 / 12} if pinned else {"node": 2, "fx": 1},
            ],
        }
        found += solved(model, moment={"quantity": "Mz", "members": "all"}, sway={"quantity": "ux", "nodes": "all"})
    return found


def five_storeys(shear=True):
    """The model file and the study. The papers state no shear areas; 5/6 A with Poisson's ratio 0.3 gives their Pf."""
    heights, outer = [0, 4.8768, 8.5344, 12.192, 15.8496, 19.5072], [3, 2, 2, 1, 1]
    sections, members = {}, {}
    for name in GROUPS:
        sections[name] = {"type": "beam", "E": f"E{name[0]}", "A": f"A{name}", "Iz": f"I{name}"}
        sections[name] |= {"G": f"E{name[0]} / 2.6", "Ay": f"5/6 * A{name}"} if shear else {}
    for storey, line in product(range(5), range(4)):
        top, size = f"n{storey + 1}{line}", outer[storey]
        members[f"c{storey}{line}"] = {"nodes": [f"n{storey}{line}", top], "section": f"C{size + (line in (1, 2))}"}
        if line:
            members[f"b{storey}{line}"] = {
                "nodes": [f"n{storey + 1}{line - 1}", top],
                "section": f"B{size + (line == 2)}",
            }
    model = {
        "nodes": {f"n{i}{j}": [x, y] for i, y in enumerate(heights) for j, x in enumerate([0, 7.62, 16.764, 24.384])},
        "sections": sections,
        "members": members,
        "supports": {f"n0{line}": "fixed" for line in range(4)},
        "loads": [
            {"node": "n10", "fx": "P3"},
            {"node": "n20", "fx": "P2"},
            {"nodes": ["n30", "n40", "n50"], "fx": "P1"},
        ],
    }
    sizes = {kind + name: moments for name, both in GROUPS.items() for kind, moments in zip("IA", both, strict=True)}
    variables = {name: {"distribution": "lognormal", "mean": mean, "std": std} for name, (mean, std) in LOADS.items()}
    for name, (mean, std) in (MODULI | sizes).items():
        variables[name] = {"distribution": "normal", "mean": mean, "std": std, "truncate": [0, np.inf]}
    pairs = [("EB", "EC", 0.9), *((a, b, 0.95 if a[1:] == b[1:] else 0.13) for a, b in combinations(sizes, 2))]
    pairs = [[a, b, {"tau": float(2 / np.pi * np.arcsin(rho))}] for a, b, rho in pairs]  # rho is that of the copula
    return model, {"seed": 1, "variables": variables, "correlation": pairs, "limit_states": {"sway": "0.05 - top"}}


def five_storeys_solved(shear=True, **more):
    model, study = five_storeys(shear)
    study["model"] = {"backend": "frame", "file": "model.yaml", "responses": {"top": {"quantity": "ux", "node": "n53"}}}
    with TemporaryDirectory() as folder:
        for name, data in (("model", model), ("study", study | more)):
            Path(folder, f"{name}.yaml").write_text(yaml.safe_dump(data))
        return pipeline.complete(Setup(load_study(Path(folder, "study.yaml"))))


if __name__ == "__main__":
    print("| Frame | Buckling factor | Published | Sways | Moments |\n|---|---|---|---|---|")
    for number, frame in ZIEMIAN.items():
        factor, errors = ziemian(frame)
        shares = " | ".join(f"{errors[each]:.1%}" if each in errors else "" for each in ("ux", "Mz"))
        print(f"| {number} | {factor:.3f} | {frame['buckling']} | {shares} |")
    print("\n| Column | Axial force | Moment | Deflection | Moment, with shear | Deflection, with shear |")
    print("|---|---|---|---|---|---|")
    for case, rows in AISC.items():
        for force, published in rows.items():
            cells = (
                f"{ours:.4g} ({theirs:#.3g})".replace(".)", ")")
                for ours, theirs in zip(aisc(case, force), published, strict=True)
            )
            print(f"| {case} | {force} | {' | '.join(cells)} |")
    print("\n| Five storeys | Pf | Interval | Runs |\n|---|---|---|---|")
    direct = {"surrogate": "none", "reliability": {"method": "importance_sampling", "target_cov": 0.01}}
    for title, shear, more in (("With shear", True, direct), ("Without", False, direct), ("Defaults", True, {})):
        outcome = five_storeys_solved(shear, **more)
        row, runs = outcome.fields["results"][-1], len(outcome.trained.runs) if outcome.trained else ""
        print(f"| {title} | {row['pf']:.2e} | {row['ci_lower']:.2e} to {row['ci_upper']:.2e} | {runs} |")

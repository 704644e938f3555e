"""Second-order analysis and the ultimate load against finely meshed OpenSees, and the shipped frames at collapse."""

import os
from copy import deepcopy
from pathlib import Path

import numpy as np
import openseespy.opensees as ops
from meshed_frames import Meshed

from betaband.columns import Runs, single
from betaband.fe.assembly.samples import Failures
from betaband.fe.plastic.analysis import Batch
from betaband.fe.plastic.steps import trace
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.study.document import Document

MODELS = Path(__file__).resolve().parent.parent / "fe_models"
POINT = {"fy": 240e3, "z": 1.0, "zb": 1.0, "zc": 1.0}
PIECES = 8
# Area, second moment and plastic modulus, in cm.
ROLLED = {
    "IPE240": (39.12, 3892, 366.6), "IPE300": (53.81, 8356, 628.4), "IPE330": (62.61, 11770, 804.3),
    "IPE360": (72.73, 16270, 1019), "IPE400": (84.46, 23130, 1307), "HEB160": (54.25, 2492, 354.0),
    "HEB200": (78.08, 5696, 642.5), "HEB220": (91.04, 8091, 827.0), "HEB240": (106.0, 11260, 1053),
    "HEB260": (118.4, 14920, 1283),
}  # fmt: skip


def vogel(surface: str) -> dict:
    """The six-storey, two-bay calibration frame of Vogel (1985), in m and kN."""
    outer, inner = ["HEB220"] * 4 + ["HEB160"] * 2, ["HEB260"] * 3 + ["HEB240"] + ["HEB200"] * 2
    beams, members, loads = ["IPE400", "IPE360", "IPE330", "IPE300", "IPE300", "IPE240"], {}, []
    for level in range(1, 7):
        for line, sections in zip("ABC", (outer, inner, outer), strict=True):
            members[f"{line}{level}"] = {
                "nodes": [f"{line}{level - 1}", f"{line}{level}"],
                "section": sections[level - 1],
            }
        for bay in ("AB", "BC"):
            members[f"{bay}{level}"] = {"nodes": [f"{line}{level}" for line in bay], "section": beams[level - 1]}
            loads.append({"member": f"{bay}{level}", "wy": -31.7 if level == 6 else -49.1})
        loads.append({"node": f"A{level}", "fx": 10.23 if level == 6 else 20.44})
    steel = {"type": "beam", "E": 205e6, "fy": 235e3}
    return {
        "nodes": {f"{line}{level}": [6 * bay, 3.75 * level] for bay, line in enumerate("ABC") for level in range(7)},
        "sections": {
            name: steel | {"A": a * 1e-4, "Iz": i * 1e-8, "Zz": z * 1e-6} for name, (a, i, z) in ROLLED.items()
        },
        "members": members,
        "supports": {f"{line}0": "fixed" for line in "ABC"},
        "loads": loads,
        "sway": 1 / 450,
        "yield_surface": surface,
    }


def shipped(name: str, lateral: float = 1.0, gravity: float = 1.0, **section) -> dict:
    model = deepcopy(Document.read(MODELS / f"{name}.model.yaml").data)
    for load in model["loads"]:
        for key in load.keys() & {"fx", "fy", "fz", "wy"}:
            load[key] = f"({load[key]}) * {gravity if load.get('constant') else lateral}"
    model["sections"] = {label: keys | section for label, keys in model["sections"].items()}
    return model


def problem(model: dict, **responses: dict) -> FrameProblem:
    wanted = {name: FrameResponse(**keys) for name, keys in responses.items()}
    return FrameProblem.read(Document(MODELS / "model.yaml", model), wanted, POINT)


def ours(model: dict, quantity: str, **where) -> float:
    return Runs.join(list(Solver(problem(model, r={"quantity": quantity, **where})).run(single(POINT)))).responses["r"][
        0
    ]


def row(title: str, first: float | None, found: float, expected: float) -> None:
    plain = "" if first is None else f"{first:.4g}"
    print(f"| {title} | {plain} | {found:.4g} | {expected:.4g} | {found / expected - 1:+.2%} |", flush=True)


def sway(title: str, model: dict, node: str, freedom: str) -> None:
    second = model | {"analysis": "second_order"}
    frame = Meshed(problem(second, r={"quantity": freedom, "node": node}), POINT, PIECES)
    frame.load()
    frame.prepare("UmfPack", step=0.25)
    assert ops.analyze(4) == 0
    row(title, ours(model, freedom, node=node), ours(second, freedom, node=node), frame.displacement(node, freedom))


def frequency(title: str, model: dict, mode: int) -> None:
    Meshed(problem(model, r={"quantity": "frequency"}), POINT, PIECES, "Linear")
    row(title, None, ours(model, "frequency", mode=mode), np.sqrt(ops.eigen(mode)[-1]) / (2 * np.pi))


def ultimate(title: str, model: dict, node: str, axis: str = "x", step: float = 0.002) -> None:
    frame = Meshed(problem(model, r={"quantity": "ultimate_factor"}), POINT, PIECES // 2, yielding=True)
    row(title, ours(model, "collapse_factor"), ours(model, "ultimate_factor"), frame.pushover(node, step, axis=axis))


def at_collapse(name: str) -> None:
    model = shipped(name)
    solver = Solver(problem(model, r={"quantity": "collapse_factor"}))
    history = trace(Batch(solver.plastic, single(POINT), Failures(1)).sample(0))
    moves, factors = np.abs(history.curve).T
    _, peak = Solver(problem(model, r={"quantity": "ultimate_factor"})).ultimate.trace(single(POINT))
    cells = [
        history.collapse_factor,
        *np.interp(np.array([0.9, 0.99]) * factors[-1], factors, moves),
        moves[-1],
        peak.factor,
        abs(peak.curve[-1][0]),
    ]
    print(f"| `{name}` | {' | '.join(f'{each:.4g}' for each in cells)} |", flush=True)


if __name__ == "__main__":
    ops.logFile(os.devnull, "-noEcho")
    print("| Frame and quantity | First order | betaband | OpenSees | Difference |\n|---|---|---|---|---|")
    sway("Five storeys at ten times their gravity, roof sway (m)", shipped("five_storey", 300, 10), "A5", "ux")
    sway("Six storeys in space, roof sway (m)", shipped("six_storey", 20), "A6", "uy")
    frequency("Five storeys, third frequency (Hz)", shipped("five_storey", mass=3), 3)
    ultimate("Five storeys, ultimate load (kN)", shipped("five_storey"), "A5")
    ultimate("The same with a quarter of the stiffness", shipped("five_storey", E=5.25e7), "A5")
    ultimate("The same with 2.5 times the gravity", shipped("five_storey", gravity=2.5), "A5")
    ultimate("Vogel's six storeys on `aisc`, ultimate factor", vogel("aisc"), "A6")
    ultimate("Six storeys in space on `box` (kN)", shipped("six_storey") | {"yield_surface": "box"}, "A6", "y", 0.005)
    print(f"\nVogel's six storeys on `orbison`: {ours(vogel('orbison'), 'ultimate_factor'):.4g}")
    print("\n| Frame | `collapse_factor` | Sway at 90% (m) | At 99% | At 100% | `ultimate_factor` | Sway there (m) |")
    print("|---" * 7 + "|")
    for name in ("five_storey", "six_storey", "twenty_storey"):
        at_collapse(name)

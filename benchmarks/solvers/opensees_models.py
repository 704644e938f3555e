"""OpenSees models of springs and masses, for the studies beside this file."""

import numpy as np
import openseespy.opensees as ops

STEP = 0.02  # seconds


def _record():
    """Six seconds of filtered noise with a peak of one."""
    time, frequencies = np.arange(300) * STEP, np.linspace(2, 45, 80)
    phases = np.random.default_rng(11).uniform(0, 2 * np.pi, len(frequencies))
    waves = np.sin(np.outer(time, frequencies) + phases) @ (1 / np.hypot(1, frequencies / 18)) * time * np.exp(-time)
    return (waves / np.abs(waves).max()).tolist()


RECORD = _record()


def _chain(*storeys):
    """Node 0 is the ground. Each storey is a list of materials side by side."""
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for node, materials in enumerate(storeys, 1):
        ops.node(node, 0.0)
        for tag, (kind, *values) in enumerate(materials, 10 * node):
            ops.uniaxialMaterial(kind, tag, *values)
            ops.element("zeroLength", tag, node - 1, node, "-mat", tag, "-dir", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.test("NormDispIncr", 1e-9, 100)
    ops.algorithm("KrylovNewton")


def _shaken(x, storeys, frequency):
    """The displacements of the ground and the storeys, one row a time step."""
    for node in range(1, storeys + 1):
        ops.mass(node, x["m"])
    ops.rayleigh(2 * x["zeta"] * frequency, 0, 0, 0)
    ops.timeSeries("Path", 1, "-dt", STEP, "-values", *RECORD, "-factor", x["pga"])
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    history = []
    for _ in RECORD:
        if ops.analyze(1, STEP):
            raise RuntimeError("no convergence")
        history.append([ops.nodeDisp(node, 1) for node in range(storeys + 1)])
    return np.array(history)


def two_storeys(x):
    _chain([("Steel01", x["f1"], x["k1"], 0.03)], [("Steel01", x["f2"], x["k2"], 0.03)])
    return {"drift": np.abs(np.diff(_shaken(x, 2, 12.0), axis=1)).max(axis=0)}


def pounding(x):
    abutment = 1500.0
    _chain([("Elastic", x["k"]), *(("ElasticPPGap", abutment, sign * 1e6, sign * x["gap"]) for sign in (1, -1))])
    peak = np.abs(_shaken(x, 1, 6.3)).max()
    return {"shear": x["k"] * peak + abutment * max(peak - x["gap"], 0)}


def brittle_braces(x):
    """A brace that is overloaded is taken out, and the frame is solved again."""
    strengths = [x["r1"], x["r2"]]
    while True:
        ops.wipe()
        _chain([("Steel01", x["fy"], x["k"], 0.1), *[("Elastic", x["kb"])] * len(strengths)])
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        ops.load(1, x["H"])
        ops.integrator("LoadControl", 0.25)
        ops.analysis("Static")
        ops.analyze(4)
        sway = ops.nodeDisp(1, 1)
        if not strengths or x["kb"] * sway < min(strengths):
            return {"sway": sway}
        strengths.remove(min(strengths))

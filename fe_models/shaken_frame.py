"""A two-storey steel frame with fibre sections, shaken by one of some synthetic records. Units: m, kN, s."""

from functools import cache

import numpy as np
import openseespy.opensees as ops

STEP, STEPS = 0.02, 400
HEIGHT, SPAN, MASS = 3.5, 6.0, 22.0  # the mass is that at each of the four joints


@cache
def record(number):
    """Noise with a Kanai-Tajimi spectrum under a rising and falling envelope, scaled to a peak of 1 g."""
    rng, time, omega = np.random.default_rng(number), np.arange(STEPS) * STEP, np.linspace(1.5, 60, 160)
    ratio, damping = (omega / rng.uniform(10, 20)) ** 2, 0.6
    spectrum = (1 + 4 * damping**2 * ratio) / ((1 - ratio) ** 2 + 4 * damping**2 * ratio)
    waves = np.cos(np.outer(time, omega) + rng.uniform(0, 2 * np.pi, len(omega))) @ np.sqrt(spectrum)
    waves *= time**2 * np.exp(-time)
    return (9.81 * waves / np.abs(waves).max()).tolist()


def build(x):
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.uniaxialMaterial("Steel01", 1, x["fy"], 2.1e8, 0.02)
    ops.geomTransf("Linear", 1)
    for tag, plates in {1: (0.30, 0.011, 0.30, 0.019), 2: (0.40, 0.009, 0.18, 0.014)}.items():  # columns, beams
        ops.section("WFSection2d", tag, 1, *plates, 4, 1)
        ops.beamIntegration("Legendre", tag, tag, 3)
    for floor in range(3):
        for side in range(2):
            node = 10 * floor + side
            ops.node(node, side * SPAN, floor * HEIGHT)
            if floor:
                ops.mass(node, MASS, 0, 0)
                ops.element("dispBeamColumn", node, node - 10, node, 1, 1)
            else:
                ops.fix(node, 1, 1, 1)
        if floor:
            ops.element("dispBeamColumn", 10 * floor + 5, 10 * floor, 10 * floor + 1, 1, 2)


def shake(x):
    """The greatest storey drift, as a share of the height."""
    build(x)
    ops.rayleigh(2 * 0.04 * 9.0, 0, 0, 0)  # 4% of critical damping near the first mode
    ops.timeSeries("Path", 1, "-dt", STEP, "-values", *record(round(x["record"])), "-factor", x["pga"])
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-8, 50)
    ops.algorithm("KrylovNewton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    drift = 0.0
    for step in range(STEPS):
        if ops.analyze(1, STEP):
            raise RuntimeError(f"no convergence in step {step}")
        lower, upper = ops.nodeDisp(10, 1), ops.nodeDisp(20, 1)
        drift = max(drift, abs(lower) / HEIGHT, abs(upper - lower) / HEIGHT)
    return {"drift": drift}

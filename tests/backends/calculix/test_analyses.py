"""Steps, histories, modes, limit loads, heat and contact, against theory."""

import math

import numpy as np
import pytest

from betaband.columns import extreme
from betaband.errors import InputError

INERTIA = 12 * 6**3 / 12
EULER = math.pi**2 * 200_000 * INERTIA / (2 * 120) ** 2
SPRING = """\
*NODE, NSET=NALL
1, 0, 0, 0
2, 1, 0, 0
*ELEMENT, TYPE={kind}, ELSET=PART
1, 1, 2
*SPRING, ELSET=PART
{freedoms}
{{{{ x }}}}
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
{{{{ x / 5 }}}}, 1, 1
*END STEP
"""


def rod(decks, material=None, count=1):
    return decks.slab("C3D8", count, material=material or decks.STEEL, held="ROOT, 1, 1\nNALL, 2, 3")


def yielding_rod(decks, curve):
    held = "ROOT, 1, 1\n1, 2, 3\n2, 2, 2"
    return decks.slab("C3D8", 1, material=f"{decks.STEEL}*PLASTIC\n{curve}\n", held=held)


def struck(decks, procedure):
    """One brick under a sudden load. It swings as u (1 - cos wt), and the period is made 1."""
    stiffness = decks.E * 72 / 120
    share = 1 / 2 if "EXPLICIT" in procedure else 1 / 3  # of the mass, lumped or consistent, at the free end
    material = decks.STEEL.replace(str(decks.DENSITY), f"{stiffness / (2 * math.pi) ** 2 / share / (72 * 120):.9e}")
    modes = decks.step("", "*FREQUENCY, STORAGE=YES\n1") if "MODAL" in procedure else ""
    load = f"*CLOAD, AMPLITUDE=ON\nTIP, 1, {{{{ x * {stiffness / 4000} }}}}\n*NODE PRINT, NSET=TIP, FREQUENCY=77\nU"
    text = rod(decks, material) + "*AMPLITUDE, NAME=ON\n0, 1, 9, 1\n"
    if modes:  # the eigensolver needs more than four degrees of freedom
        text = text.replace("NALL, 2, 3", "ROOT, 2, 3\n5, 2, 3\n6, 2, 3\n7, 2, 3")
    return text + modes + decks.step(load, procedure)


@pytest.mark.parametrize(("kind", "freedoms"), [("SPRINGA", ""), ("SPRING2", "1, 1")])
def test_a_number_is_real_or_whole_as_its_field_needs(ccx, kind, freedoms):
    assert ccx(SPRING.format(kind=kind, freedoms=freedoms), "ux node=2", x=10) == pytest.approx(0.1)


def test_each_step_is_read_and_by_default_the_last_that_gives_the_quantity(ccx, decks):
    steps = [decks.step(f"*CLOAD\nTIP, 1, {load}") for load in (300, 30)]
    text = rod(decks, count=4) + steps[0] + decks.step("", "*FREQUENCY\n1") + steps[1] + decks.step("", "*FREQUENCY\n1")
    found = ccx(text, "ux node=TIP step=1", "u node=TIP", "sxx node=all step=1", "sxx member=2", "frequency")
    assert found[:4] == pytest.approx([0.01, 0.001, 1200 / 72, 120 / 72], rel=1e-4)
    assert found[4] == pytest.approx((decks.E / decks.DENSITY) ** 0.5 / (4 * 120), rel=0.01)


def test_an_increment_is_made_to_end_at_the_time_that_is_asked_for(ccx, decks):
    text = yielding_rod(decks, "250, 0\n10250, 1") + decks.step("*CLOAD\nTIP, 1, 1800")
    text += decks.step("*CLOAD\nTIP, 1, 5400", "*STATIC\n2, 2")  # from 100 to 300, in one increment if left alone
    found = ccx(text, "peeq member=1 time=1.6", "peeq node=TIP", "sxx node=TIP time=0.5")
    assert found == pytest.approx([0.001, 0.005, 150], rel=2e-3)


def test_a_last_step_that_gives_no_response_is_not_solved(ccx, decks):
    text = rod(decks) + decks.step("*CLOAD\nTIP, 1, 30") + decks.step("", "*STEADY STATE DYNAMICS\n1, 9")  # no modes
    assert ccx(text, "ux node=TIP") == pytest.approx(0.001)


def test_elements_that_were_removed_are_left_out(ccx, decks):
    text = rod(decks, count=2) + decks.step("*CLOAD\n5, 1, 9\n6, 1, 9\n7, 1, 9\n8, 1, 9", head="*STEP, NLGEOM")
    text += decks.step("*MODEL CHANGE, TYPE=ELEMENT, REMOVE\n2", head="*STEP, NLGEOM")
    found = ccx(text, *(f"sxx {where} reduce=min" for where in ("member=all step=1", "member=all", "node=all")))
    assert found == pytest.approx([0, 0.5, 0.5], abs=1e-3)


def test_the_node_of_a_distributing_coupling_is_not_read_as_standing_still(ccx, decks):
    text = decks.slab("C3D8I", 2) + "*NODE\n101, 120, 6, 3\n102, 0, 0, 9\n*SURFACE, NAME=A\n2, S4\n"
    text += "*COUPLING, REF NODE=101, SURFACE=A, CONSTRAINT NAME=C\n*DISTRIBUTING\n1, 6\n" + decks.step(
        "*CLOAD\n101, 1, 120"
    )
    assert ccx(text, "ux node=all reduce=mean") == pytest.approx(0.0005, rel=1e-4)
    assert "does not move node 101" in ccx.runs(text, y="ux node=101").failures[0]
    with pytest.raises(InputError, match="node 102 belongs to no element"):
        ccx.open(text, {"y": "ux node=102"})


def test_a_linear_step_has_no_time_but_its_end(ccx, decks):
    runs = ccx.runs(rod(decks) + decks.step("*CLOAD\nTIP, 1, 1"), y="ux node=TIP time=0.5")
    assert "a linear step has only one" in runs.failures[0]


@pytest.mark.parametrize(
    "procedure",
    ["*DYNAMIC, DIRECT, ALPHA=0\n0.01, 0.9", "*DYNAMIC, EXPLICIT\n0.01, 0.9, , 0.01", "*MODAL DYNAMIC\n0.01, 0.9"],
)
def test_the_peak_of_a_history(ccx, decks, procedure):
    runs = ccx.runs(
        struck(decks, procedure),
        x=-1,
        peak="ux node=TIP time=all",
        stress="mises node=TIP time=all",
        support="fx node=ROOT time=all",
        early="ux node=5 time=0.245",
        end="ux node=5",
    )
    assert not runs.failures, runs.failures[0]
    found = {name: column[0] for name, column in runs.responses.items()}
    swing = {name: -1e-3 * (1 - math.cos(2 * math.pi * time)) for name, time in (("early", 0.245), ("end", 0.9))}
    assert {name: found[name] for name in swing} == pytest.approx(swing, abs=4e-5)
    peaks = [found[name] for name in ("peak", "stress", "support")]
    assert peaks == pytest.approx([-2e-3, decks.E * 2e-3 / 120, 72 * decks.E * 2e-3 / 120], rel=0.01)
    parts = runs.parts["peak"]
    assert extreme(parts.values, parts.extreme) == found["peak"]
    assert "lowest in time span 5 of 8" in runs.places["peak"][parts.values.argmin()]


def test_a_history_as_an_array_and_its_mean(ccx, decks):
    text = struck(decks, "*DYNAMIC, DIRECT, ALPHA=0\n0.02, 1")
    history, mean = ccx(text, "ux node=5 time=all reduce=none", "ux node=TIP time=all reduce=mean")
    assert history == pytest.approx(1e-3 * (1 - np.cos(2 * np.pi * np.arange(1, 51) / 50)), abs=8e-5)
    assert mean == pytest.approx(1e-3, rel=0.01)


def test_the_time_points_of_a_deck_are_kept_and_warned_of(ccx, decks):
    text = rod(decks) + "*TIME POINTS, NAME=T\n0.3\n"
    text += decks.step("*CLOAD\nTIP, 1, 3\n*NODE FILE, TIME POINTS=T\nU", "*STATIC\n1, 1", "*STEP, NLGEOM")
    assert ccx(text, "ux node=5 time=all reduce=none") == pytest.approx([3e-5, 1e-4], rel=1e-4)
    assert "misses any peak" in ccx.open(text, {"y": "ux node=5 time=all"}).cautions({"x": 1.0})[0].message


@pytest.mark.parametrize("factor", [2e-4, 0.03, 0.45, 3, 1e4, 1e9])
def test_the_first_buckling_factor_is_the_lowest_and_accurate(ccx, decks, factor):
    text = decks.beam() + decks.step("*CLOAD\nTIP, 1, {{ -x }}", "*BUCKLE\n2")
    found = ccx(text, "buckling_factor", "buckling_factor mode=2", x=EULER / factor)
    assert found == pytest.approx([factor, 4 * factor], rel=0.008)  # shear lowers the second by 0.5%


def test_a_thin_strip_buckles_at_eulers_load_under_a_unit_load(ccx, decks):
    text = decks.slab("S8", 8, "*SHELL SECTION, ELSET=PART, MATERIAL=STEEL\n0.6")
    found = ccx(text + decks.step("*DLOAD\n8, EDNOR2, 1e-6", "*BUCKLE\n1"), "buckling_factor")
    assert found * 12e-6 == pytest.approx(EULER / 1000, rel=0.005)


def test_hourglass_modes_are_not_taken_for_buckling(ccx, decks):
    text = decks.slab("S8R", 8) + decks.step("*DLOAD\n8, EDNOR2, 10", "*BUCKLE\n1")
    assert "hourglass" in ccx.runs(text, y="buckling_factor").failures[0]


def test_buckling_under_a_held_load_leaves_the_later_steps_alone(ccx, decks):
    text = decks.beam() + decks.step(f"*CLOAD\nTIP, 1, {-0.8 * EULER:.6f}")
    text += decks.step(f"*CLOAD\nTIP, 1, {-EULER:.6f}", "*BUCKLE\n1", "*STEP, PERTURBATION")
    text += decks.step("*CLOAD\nTIP, 1, -100", "*BUCKLE\n1") + decks.step("")
    found = ccx(text, "buckling_factor step=2", "buckling_factor", "fx node=ROOT")
    assert found == pytest.approx([0.2, EULER / 100, 100], rel=0.015)


def test_loads_that_cannot_be_scaled_are_warned_of(ccx, decks):
    text = decks.beam() + "TIP, 1, 1, -0.1\n" + decks.step("", "*BUCKLE\n1")
    notice = ccx.open(text, {"y": "buckling_factor"}).cautions({"x": 1.0})[0]
    assert notice.invalidates and "prescribed before it" in notice.message


@pytest.mark.parametrize(("widths", "swapped"), [([7, 8, 9], False), ([7, 8, 5], True), ([6, 6], False)])
def test_modes_that_change_order_are_warned_of(ccx, decks, models, widths, swapped):
    backend = ccx.open(decks.beam(section="RECT\n{{ x }}, 6") + decks.step("", "*FREQUENCY\n2"), {"y": "frequency"})
    runs = models.run(backend, x=widths)
    hertz = 1.875104**2 / (2 * math.pi * 120**2) * (decks.E / decks.DENSITY / 12) ** 0.5 * np.minimum(widths, 6)
    assert runs.responses["y"] == pytest.approx(hertz, rel=0.005)
    assert [notice.code for notice in backend.review(runs.outputs.values())] == ["mode_order"] * swapped


def test_the_limit_load_of_a_step_that_diverges(ccx, decks, models):
    text = yielding_rod(decks, "250, 0") + decks.step("*CLOAD\nTIP, 1, 900")
    text += decks.step("*CLOAD\nTIP, 1, {{ 900 + x }}", "*STATIC\n0.2, 2, 0.002, 0.2")
    backend = ccx.open(text, {"y": "limit_factor", "early": "sxx member=1 step=1"})
    runs = models.run(backend, x=[7000, 1000])
    assert runs.responses["y"] == pytest.approx([3600 / 7000, 1], rel=0.01)
    assert runs.responses["early"] == pytest.approx([50, 50])
    assert [notice.code for notice in backend.review(runs.outputs.values())] == ["limit_not_reached"]

    alone = ccx.runs(text, x=7000, y="sxx member=1 step=1")
    assert alone.failures and not alone.crashed
    assert "nothing but limit_factor" in ccx.runs(text, x=7000, y="limit_factor", z="ux node=TIP").failures[0]


def test_running_out_of_increments_is_no_limit_load(ccx, decks):
    text = rod(decks) + decks.step("*CLOAD\nTIP, 1, 9", "*STATIC, DIRECT\n0.1, 1", "*STEP, NLGEOM, INC=3")
    assert "increments" in ccx.runs(text, y="limit_factor").failures[0]


def test_temperatures_and_the_stress_that_follows(ccx, decks):
    text = rod(decks, f"{decks.STEEL}*CONDUCTIVITY\n50\n*EXPANSION\n1e-5\n", 2) + "ROOT, 11, 11, 20\nTIP, 1, 1\n"
    text += "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 20\n"
    text += decks.step("*CFLUX\nTIP, 11, 300", "*HEAT TRANSFER, STEADY STATE") + decks.step("")
    found = ccx(text, "temperature node=TIP step=1", "temperature node=all reduce=mean", "fx node=ROOT")
    assert found == pytest.approx([60, 40, decks.E * 72 * 1e-5 * 20], rel=1e-4)


@pytest.mark.parametrize("kind", ["SURFACE TO SURFACE", "NODE TO SURFACE", "MORTAR"])
def test_contact_pressure(ccx, decks, kind):
    nodes = [(120 + 120 * x, 12 * y, 6 * z) for x in (0, 1) for y in (0, 1) for z in (0, 1)]
    text = "*NODE, NSET=NALL\n" + "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(nodes, 11))
    text += "*ELEMENT, TYPE=C3D8, ELSET=PART\n2, 11, 15, 17, 13, 12, 16, 18, 14\n*NSET, NSET=LID\n15, 16, 17, 18\n"
    text += rod(decks) + "*SURFACE, NAME=A\n1, S4\n*SURFACE, NAME=B\n2, S6\n*SURFACE INTERACTION, NAME=I\n"
    text += f"*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e7, 1\n*CONTACT PAIR, INTERACTION=I, TYPE={kind}\nB, A\n"
    found = ccx(text + decks.step("*BOUNDARY\nLID, 1, 1, -0.012"), "contact_pressure node=all", "fx node=ROOT")
    assert found == pytest.approx([10, 720], rel=0.01)

"""Where CalculiX is wrong, or needs what its output cards asked for: each case is right, or is warned of."""

import os
import shutil

import numpy as np
import pytest

from betaband.backends import fingerprint

E = 200_000


def faults(ccx, deck, response):
    notices = ccx.open(deck, {"y": response}).cautions({"x": 1.0})
    return [notice.message for notice in notices if notice.code == "solver_fault" and notice.invalidates]


def assert_wrong_and_told(ccx, deck, response, truth, words):
    assert ccx(deck, response) != pytest.approx(truth, rel=0.05)
    assert words in faults(ccx, deck, response)[0]


@pytest.mark.parametrize("kind", ["S8R", "B32R"])
def test_clamps_that_are_renewed_still_hold(ccx, decks, kind):
    model = decks.slab(kind) if kind == "S8R" else decks.beam()
    step = decks.step("*BOUNDARY, OP=NEW\nROOT, 1, 6\nTIP, 4, 6\nTIP, 3, 3, 0.1")
    deck = model.partition("*BOUNDARY")[0] + 3 * step
    assert ccx(deck, "fz node=TIP") == pytest.approx(12 * E * 216 * 0.1 / 120**3, rel=0.02)
    assert not faults(ccx, deck, "fz node=TIP")


def test_runs_that_lost_their_clamps_are_not_served(ccx, decks):
    step = decks.step("*BOUNDARY, OP=NEW\nROOT, 1, 6")
    repaired, sound = (ccx.open(decks.slab("S8R") + count * step, {"y": "uz node=TIP"}) for count in (2, 1))
    assert repaired.identity[len(sound.identity) :] and not repaired.former() and fingerprint(repaired)


def test_clamps_that_are_lost_beside_a_release_are_warned_of(ccx, decks):
    held = "*BOUNDARY, OP=NEW\nROOT, 1, 6\nTIP, 4, 6\nTIP, 3, 3, 0.1"
    deck = decks.slab("S8R").partition("*BOUNDARY")[0] + decks.step(f"{held}\nTIP, 1, 1") + decks.step(held)
    assert "OP=NEW" in faults(ccx, deck, "fz node=TIP")[0]
    assert not faults(ccx, deck, "fz node=TIP step=1")


def test_a_stocky_quadratic_beam_is_too_soft(ccx, decks):
    pulled = decks.step("*BOUNDARY\nTIP, 1, 1, 0.12")
    assert_wrong_and_told(ccx, decks.beam(count=20) + pulled, "N member=10", E * 72 / 1000, "too flexible")
    slender = decks.beam(section="RECT\n2, 2", count=3) + pulled
    assert ccx(slender, "N member=2") == pytest.approx(E * 4 / 1000, rel=0.02)
    assert not faults(ccx, slender, "N member=2")


def test_soft_ends_do_not_bear_on_bending(ccx, decks):
    deck = decks.beam(count=20) + decks.step("*CLOAD\nTIP, 1, 1000\nTIP, 3, 10")
    assert not faults(ccx, deck, "uz node=TIP") and not faults(ccx, deck, "N member=10")
    assert_wrong_and_told(ccx, deck, "ux node=TIP", 1000 * 120 / (E * 72), "too flexible")


def test_a_moment_askew_to_a_beam(ccx, decks):
    beam = decks.beam(section="RECT\n4, 4", direction="0, 0, 1", place=lambda p: (72 * p[0], 96 * p[0], 0))
    truth = 1000 * 120**2 / (2 * E * 4**4 / 12)
    assert_wrong_and_told(ccx, beam + decks.step("*CLOAD\nTIP, 4, 800\nTIP, 5, -600"), "u node=TIP", truth, "askew")
    in_plane = beam + decks.step("*CLOAD\nTIP, 6, 1000")
    assert ccx(in_plane, "u node=TIP") == pytest.approx(truth, rel=0.01)
    assert not faults(ccx, in_plane, "u node=TIP")


def test_a_thick_shell_that_is_moved_in_local_axes(ccx, decks):
    def deck(thickness):
        section = f"*SHELL SECTION, ELSET=PART, MATERIAL=STEEL\n{thickness}\n*TRANSFORM, NSET=TIP\n1, 0, 0, 0, 1, 0"
        return decks.slab("S8", 10, section) + decks.step("*BOUNDARY\nTIP, 1, 1, 0.1")

    assert_wrong_and_told(ccx, deck(40), "ux node=TIP reduce=min", 0.1, "TRANSFORM")
    assert ccx(deck(1), "ux node=TIP reduce=min") == pytest.approx(0.1, rel=0.01)
    assert not faults(ccx, deck(1), "ux node=TIP")


@pytest.mark.parametrize("shift", [0.05, 0.5])
def test_a_distorted_brick_with_incompatible_modes_is_right_or_warned_of(ccx, decks, shift):
    places = {place: number for number, place in enumerate(np.ndindex(3, 3, 3), 1)}
    nodes = "".join(f"{n}, {x + shift * (n == 14)}, {y + shift * (n == 14)}, {z}\n" for (x, y, z), n in places.items())
    corners = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cubes = [[places[tuple(np.add(cube, corner))] for corner in corners] for cube in np.ndindex(2, 2, 2)]
    elements = "".join(f"{number}, {str(own)[1:-1]}\n" for number, own in enumerate(cubes, 1))
    held = "\n".join(f"{n}, 1, 1, {x / 1000}\n{n}, 2, 3" for (x, _, _), n in places.items() if n != 14)
    deck = f"*NODE\n{nodes}*ELEMENT, TYPE=C3D8I, ELSET=PART\n{elements}{decks.STEEL}"
    deck += f"*SOLID SECTION, ELSET=PART, MATERIAL=STEEL\n{decks.step(f'*BOUNDARY{chr(10)}{held}')}"
    is_wrong = ccx(deck, "sxx member=all") != pytest.approx(E / 1000, rel=0.03)
    assert is_wrong == bool(faults(ccx, deck, "sxx member=all"))


def test_a_reaction_of_a_shell_beside_contact_is_right(ccx, decks):
    corners = [(x, y, z) for z in (20, 21, 21, 22) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    cubes = "*NODE, NSET=CUBES\n" + "".join(f"{n}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(corners, 101))
    cubes += "*ELEMENT, TYPE=C3D8, ELSET=CUBES\n"
    cubes += "".join(f"{e}, {', '.join(map(str, range(n, n + 8)))}\n" for e, n in ((101, 101), (102, 109)))
    cubes += "*SOLID SECTION, ELSET=CUBES, MATERIAL=STEEL\n*SURFACE, NAME=A\n101, S2\n*SURFACE, NAME=B\n102, S1\n"
    cubes += "*SURFACE INTERACTION, NAME=I\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e7\n"
    cubes += "*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE\nB, A\n*BOUNDARY\nCUBES, 1, 3\n"
    deck = decks.slab("S4") + cubes + decks.step("*BOUNDARY\nTIP, 1, 1, 0.012", head="*STEP, NLGEOM")
    assert ccx(deck, "fx node=ROOT", "fx node=TIP") == pytest.approx([-E * 72e-4, E * 72e-4], rel=0.01)


@pytest.mark.parametrize("between", ["", "*FREQUENCY\n1"])
def test_gravity_and_then_an_implicit_dynamic_step(ccx, decks, between):
    steps = decks.step("*DLOAD\nPART, GRAV, 1e6, 1, 0, 0", head="*STEP, NLGEOM")
    steps += decks.step("", between, "*STEP, PERTURBATION") if between else ""
    steps += decks.step("*DLOAD\nPART, GRAV, 1e6, 1, 0, 0", "*DYNAMIC, DIRECT\n1e-5, 3e-5", "*STEP, NLGEOM")
    assert ccx(decks.slab("C3D8") + steps, "ux node=TIP") == pytest.approx(8e-3 * 120**2 / (2 * E), rel=0.01)


def test_removed_elements_weigh_nothing(ccx, decks):
    steps = decks.step("*DLOAD\nPART, GRAV, 1e6, 1, 0, 0", head="*STEP, NLGEOM")
    steps += decks.step("*MODEL CHANGE, TYPE=ELEMENT, REMOVE\n3, 4", head="*STEP, NLGEOM")
    assert ccx(decks.slab("C3D8") + steps, "fx node=ROOT") == pytest.approx(-8e-3 * 72 * 60, rel=0.01)


def test_all_members_leave_out_the_cut_of_a_bolt(ccx, decks):
    model = decks.beam("B31", count=3).replace("*BOUNDARY\n", "*NODE\n9, 0, 0, 0\n*BOUNDARY\nTIP, 1, 6\n")
    deck = f"{model}*PRE-TENSION SECTION, ELEMENT=2, NODE=9\n1, 0, 0\n{decks.step('*CLOAD' + chr(10) + '9, 1, 720')}"
    assert ccx(deck, "sxx member=all") == pytest.approx(10, rel=0.01)


def test_a_program_named_after_its_version_is_found(ccx, decks, models, monkeypatch):
    (models.folder / "bin").mkdir()
    models.write("bin/ccx_2.9", "#!/bin/sh\nexit 1\n").chmod(0o755)
    (models.folder / "bin/ccx_2.23").symlink_to(shutil.which("ccx"))
    others = [folder for folder in os.get_exec_path() if not shutil.which("ccx", path=folder)]
    monkeypatch.setenv("PATH", os.pathsep.join([str(models.folder / "bin"), *others]))
    assert ccx(decks.slab("C3D8") + decks.step("*CLOAD\nTIP, 1, 18"), "ux node=TIP") == pytest.approx(120 / E)


def shallow_bar(decks, load, increments, spring=0.0):
    """It rises by 50 over 1000. A spring below it takes the snap-through away if it is stiffer than about 26."""
    deck = (
        f"*NODE\n1, 0, 0, 0\n2, 1000, 50, 0\n3, 1000, -950, 0\n*ELEMENT, TYPE=T3D2, ELSET=BAR\n1, 1, 2\n{decks.STEEL}"
    )
    if spring:
        deck += f"*ELEMENT, TYPE=SPRINGA, ELSET=PROP\n2, 2, 3\n*SPRING, ELSET=PROP\n\n{spring:.1f}\n"
    deck += "*SOLID SECTION, ELSET=BAR, MATERIAL=STEEL\n100\n*BOUNDARY\n1, 1, 3\n3, 1, 3\n2, 1, 1\n2, 3, 3\n"
    return deck + decks.step(f"*CLOAD\n2, 2, {-load}", f"*STATIC{increments}", "*STEP, NLGEOM")


@pytest.mark.parametrize(
    ("load", "increments", "spring"),
    [
        (900, "\n0.1, 1, 1e-4, 0.1", 0),
        (2800, "\n0.2, 2, 2e-3, 0.2", 0),
        (2200, "", 12),
        (5088, "\n0.05, 1, 1e-4, 0.05", 22),
        (1500, ", DIRECT\n0.25, 1", 0),
        (3e4, "\n0.1, 1", 12),
    ],
)
def test_the_limit_load_is_the_first_peak(ccx, decks, load, increments, spring):
    sag = np.linspace(0, 50, 5001)
    peak = (E * 100 / np.hypot(1000, 50) ** 3 * sag * (50 - sag / 2) * (50 - sag) + spring * sag).max()
    found = ccx(shallow_bar(decks, load, increments, spring), "limit_factor") * load
    assert 0.98 * peak < found < 1.002 * peak  # where CalculiX diverges instead, it gives up a little early


@pytest.mark.parametrize(("load", "spring"), [(400, 0), (3000, 30), (3000, 60)])
def test_a_path_that_only_flattens_has_no_limit_point(ccx, decks, load, spring):
    assert ccx(shallow_bar(decks, load, "\n0.1, 1", spring), "limit_factor") == 1

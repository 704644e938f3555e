"""Fields over the elements of a deck. A strip of elements in a row stretches by the sum of 1 / (E A)."""

import shutil

import numpy as np
import pytest

from betaband.backends.base import fingerprint
from betaband.columns import Runs
from betaband.errors import InputError
from betaband.setup.checks import cautions, check
from betaband.setup.nominal import nominal_point, run_once
from betaband.setup.setup import Setup
from betaband.study.load import build_study

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")

COUNT = 6
ELASTIC = "*MATERIAL, NAME=S\n*ELASTIC\n{{ E }}, 0.\n"
TIP = {"y": {"quantity": "ux", "node": "END", "reduce": "mean"}}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def field(mean, **keys):
    return lognormal(mean, 0.3) | {"field": {"correlation_length": 3} | keys}


def strip(kind, sections, load="END, 1, 0.5", held="START, 1, 6"):
    """Unit squares along x, in the sets LEFT and RIGHT."""
    nodes = "".join(f"{2 * i + j + 1}, {i}., {j}., 0.\n" for i in range(COUNT + 1) for j in (0, 1))
    elements = "".join(f"{10 + i}, {2 * i + 1}, {2 * i + 3}, {2 * i + 4}, {2 * i + 2}\n" for i in range(COUNT))
    return (
        f"*NODE, NSET=NALL\n{nodes}*ELEMENT, TYPE={kind}, ELSET=PART\n{elements}*ELSET, ELSET=LEFT\n10, 11\n"
        f"*ELSET, ELSET=RIGHT, GENERATE\n12, 15\n*NSET, NSET=START\n1, 2\n*NSET, NSET=END\n13, 14\n{sections}"
        f"*BOUNDARY\n{held}\n*STEP\n*STATIC\n*CLOAD\n{load}\n*END STEP\n"
    )


def plane(sections, **keys):
    return strip("CPS4", sections, held="START, 1, 2", **keys)


@pytest.fixture
def opened(tmp_path):
    def open_deck(deck, responses=TIP, **variables):
        (tmp_path / "deck.inp").write_text(deck)
        model = {"backend": "calculix", "deck": "deck.inp", "responses": responses}
        study = {"variables": variables or {"E": field(1000)}, "model": model, "limit_states": {"g": "1 - y"}}
        check(setup := Setup(build_study(study, tmp_path)))
        return setup

    return open_deck


def one_sample(setup, folder):
    points = setup.inputs.points(np.random.default_rng(1).normal(size=(1, len(setup.inputs.random))))
    runs = Runs.join(list(setup.backend.run(setup.model_points(points), folder)))
    assert not runs.failures
    return runs.responses["y"][0], {name: each.values(points)[0] for name, each in setup.inputs.fields.items()}


@pytest.mark.parametrize(
    ("deck", "thickness"),
    [
        (plane(f"{ELASTIC}*SOLID SECTION, ELSET=PART, MATERIAL=S\n0.1\n"), 0.1),
        (strip("S4", f"{ELASTIC}*SHELL SECTION, ELSET=PART, MATERIAL=S\n0.1\n"), 0.1),
        (
            plane(f"*Solid Section, elset=part, material=s\n** {{{{ E }}}} MPa\n0.1\n{ELASTIC}"),
            0.1,
        ),
    ],
    ids=["plane", "shell", "material last"],
)
def test_each_element_gets_the_stiffness_at_its_middle(opened, tmp_path, deck, thickness):
    setup = opened(deck)
    stretch, values = one_sample(setup, tmp_path)
    assert setup.inputs.fields["E"].sites.points.tolist() == [[i + 0.5, 0.5, 0] for i in range(COUNT)]
    assert np.ptp(values["E"]) > 100 and stretch == pytest.approx(np.sum(1 / (values["E"] * thickness)), rel=1e-5)


@pytest.mark.parametrize(("kind", "section"), [("CPS4", "SOLID"), ("S4", "SHELL"), ("S4R", "SHELL")])
def test_a_field_of_thickness_beside_one_of_stiffness(opened, tmp_path, kind, section):
    sections = f"{ELASTIC}*{section} SECTION, ELSET=PART, MATERIAL=S\n{{{{ t }}}}\n"
    deck = plane(sections) if kind == "CPS4" else strip(kind, sections)
    stretch, values = one_sample(opened(deck, E=field(1000), t=field(0.1, kernel="gaussian")), tmp_path)
    assert stretch == pytest.approx(np.sum(1 / (values["E"] * values["t"])), rel=1e-4)


def test_a_shell_of_uneven_thickness_bends_as_a_stepped_beam(opened, tmp_path):
    sections = "*MATERIAL, NAME=S\n*ELASTIC\n1e7, 0.\n*SHELL SECTION, ELSET=PART, MATERIAL=S\n{{ t }}\n"
    tip = {"y": {"quantity": "uz", "node": "END", "reduce": "mean"}}
    sag, values = one_sample(opened(strip("S4", sections, "END, 3, 0.5"), tip, t=field(0.1)), tmp_path)
    moments = -np.diff(np.arange(COUNT, -1, -1) ** 3) / 3
    assert sag == pytest.approx(np.sum(moments / (1e7 * values["t"] ** 3 / 12)), rel=0.02)


def plate(kind, thickness):
    """Four by four quadratic shells under pressure, thin enough to lock."""
    number = {(i, j): 9 * j + i + 1 for j in range(9) for i in range(9) if not (i % 2 and j % 2)}
    ring = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
    corners = [(i, j) for j in range(0, 8, 2) for i in range(0, 8, 2)]
    return "\n".join(
        [
            "*NODE, NSET=NALL",
            *(f"{node}, {i}., {j}., 0." for (i, j), node in number.items()),
            f"*ELEMENT, TYPE={kind}, ELSET=PART",
            *(f"{n}, " + ",".join(str(number[i + a, j + b]) for a, b in ring) for n, (i, j) in enumerate(corners, 1)),
            "*NSET, NSET=EDGE",
            *(str(node) for place, node in number.items() if {0, 8} & set(place)),
            f"*MATERIAL, NAME=S\n*ELASTIC\n1e6, 0.3\n*SHELL SECTION, ELSET=PART, MATERIAL=S{thickness}",
            "*BOUNDARY\nEDGE, 1, 3\n*STEP\n*STATIC\n*DLOAD\nPART, P, 0.01\n*END STEP\n",
        ]
    )


def test_a_field_of_thickness_does_not_lock_quadratic_shells(opened, tmp_path):
    middle, deck = {"y": {"quantity": "uz", "node": 41}}, plate("S8R", "\n{{ t }}")
    even, _ = one_sample(opened(deck, middle, t=lognormal(0.08, 1e-5)), tmp_path)
    sag, values = one_sample(opened(deck, middle, t=field(0.08, correlation_length=1e7)), tmp_path)
    assert np.ptp(values["t"]) > 0 and abs(values["t"].mean() / 0.08 - 1) > 0.05
    assert sag == pytest.approx(even * (0.08 / values["t"].mean()) ** 3, rel=0.03)
    with pytest.raises(InputError, match="NODAL THICKNESS"):
        opened(plate("S8R", ", COMPOSITE\n{{ t }},,S"), middle, t=field(0.08))


def test_each_layer_of_a_composite_gets_its_material(opened, tmp_path):
    middle = {"y": {"quantity": "uz", "node": 41}}
    plain = plate("S8R", "\n0.08").replace("1e6", "{{ E }}")
    layered = plain.replace("MATERIAL=S\n0.08", "COMPOSITE\n0.04,,S\n0.04,,S")
    sags = [one_sample(opened(deck, middle, E=field(1e6)), tmp_path)[0] for deck in (plain, layered)]
    assert sags[1] == pytest.approx(sags[0], rel=1e-3)


def test_a_beam_of_uneven_depth(opened, tmp_path):
    nodes = "".join(f"{i + 1}, {i / 2}, 0., 0.\n" for i in range(2 * COUNT + 1))
    elements = "".join(f"{i + 1}, {2 * i + 1}, {2 * i + 2}, {2 * i + 3}\n" for i in range(COUNT))
    deck = (
        f"*NODE, NSET=NALL\n{nodes}*ELEMENT, TYPE=B32R, ELSET=PART\n{elements}*MATERIAL, NAME=S\n*ELASTIC\n1e8, 0.\n"
        "*BEAM SECTION, ELSET=PART, MATERIAL=S, SECTION=RECT\n0.1, {{ h }}\n0., 0., 1.\n*BOUNDARY\n1, 1, 6\n"
        "*STEP\n*STATIC\n*CLOAD\n13, 2, 1.\n*END STEP\n"
    )
    sag, values = one_sample(opened(deck, {"y": {"quantity": "uy", "node": 13}}, h=field(0.1)), tmp_path)
    moments = -np.diff(np.arange(COUNT, -1, -1) ** 3) / 3
    assert sag == pytest.approx(np.sum(moments / (1e8 * 0.1 * values["h"] ** 3 / 12)), rel=0.01)


def test_only_the_elements_whose_last_section_reads_it_get_the_field(opened, tmp_path):
    sections = (
        "*MATERIAL, NAME=PLAIN\n*ELASTIC\n500., 0.\n*MATERIAL, NAME=S\n*DENSITY\n1.\n*ELASTIC\n"
        "{{ max(k * sqrt(E) ** 2, 1) }}, 0.\n*SOLID SECTION, ELSET=PART, MATERIAL=S\n0.1\n"
        "*SOLID SECTION, ELSET=LEFT, MATERIAL=PLAIN\n0.2\n"
    )
    setup = opened(plane(sections), E=field(1000), k=2)
    stretch, values = one_sample(setup, tmp_path)
    assert setup.inputs.fields["E"].sites.names == ["12", "13", "14", "15"]
    assert stretch == pytest.approx(2 / (500 * 0.2) + np.sum(1 / (2 * values["E"] * 0.1)), rel=1e-5)


def test_two_sections_share_a_material_and_one_field(opened, tmp_path):
    sections = f"{ELASTIC}*SOLID SECTION, ELSET=RIGHT, MATERIAL=S\n0.1\n*SOLID SECTION, ELSET=LEFT, MATERIAL=S\n0.3\n"
    stretch, values = one_sample(opened(plane(sections)), tmp_path)
    assert stretch == pytest.approx(np.sum(1 / (values["E"] * np.repeat([0.3, 0.1], [2, 4]))), rel=1e-4)


def test_a_field_with_points_of_its_own_is_read_by_index(opened, tmp_path):
    sections = "*MATERIAL, NAME=S\n*ELASTIC\n10., 0.\n*SOLID SECTION, ELSET=PART, MATERIAL=S\n1.\n"
    setup = opened(plane(sections, load="END, 1, {{ (P[0] + P[1]) / 2 }}"), P=field(1, points=[0, 1]))
    stretch, values = one_sample(setup, tmp_path)
    assert stretch == pytest.approx(values["P"].sum() * COUNT / 10, rel=1e-5)


def test_one_run_has_the_mean_or_the_set_value_everywhere(opened):
    setup = opened(plane(f"{ELASTIC}*SOLID SECTION, ELSET=PART, MATERIAL=S\n0.1\n"))
    for settings, stiffness in (([], 1000), (["E=400"], 400)):
        found = run_once(setup, nominal_point(setup, settings))
        assert found.limit_states["g"] == pytest.approx(1 - COUNT / (stiffness * 0.1), rel=1e-5)


def test_the_cache_key_follows_all_that_changes_the_values(opened):
    deck = plane(f"{ELASTIC}*SOLID SECTION, ELSET=PART, MATERIAL=S\n0.1\n")
    kinds = [field(1000), field(1001), field(1000, kernel="gaussian"), field(1000, correlation_length=4)]
    kinds += [field(1000, terms=3), field(1000) | {"truncate": [500, 2000]}, field("m")]
    keys = [fingerprint(opened(deck, E=kind, m=1).backend) for kind in kinds]
    keys.append(fingerprint(opened(deck, E=field("m"), m=2).backend))
    assert len(set(keys)) == len(keys)
    assert fingerprint(opened(deck, E=field(1000) | {"unit": "MPa"}, R=field(1, points=[0])).backend) == keys[0]


def test_elements_longer_than_half_the_correlation_length_earn_a_warning(opened):
    deck = plane(f"{ELASTIC}*SOLID SECTION, ELSET=PART, MATERIAL=S\n0.1\n")
    for length, codes in ((2, []), (1.5, ["coarse_field_mesh"]), ([9, 1], ["coarse_field_mesh"])):
        assert [each.code for each in cautions(opened(deck, E=field(1, correlation_length=length)))] == codes


@pytest.mark.parametrize(
    ("material", "load", "message"),
    [
        ("{{ E }}", "{{ E }}", r"stands under \*CLOAD"),
        ("{% if E > 1 %}1.{% endif %}", "1.", "no filter or `if`"),
        ("{{ E | round(2) }}", "1.", "line"),
        ("{{ E[0] }}", "1.", "line"),
        ("{{ E | float }}", "1.", "line"),
        ("{{ E | int }}", "1.", "line"),
        ("{{ '%.3f' % E }}", "1.", "line"),
    ],
)
def test_a_field_that_cannot_be_laid_over_the_elements_is_refused(opened, material, load, message):
    sections = f"*MATERIAL, NAME=S\n*ELASTIC\n{material}, 0.\n*SOLID SECTION, ELSET=PART, MATERIAL=S\n{{{{ E }}}}\n"
    with pytest.raises(InputError, match=message):
        opened(plane(sections, load=f"END, 1, {load}"))

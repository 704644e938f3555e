"""The page in a real browser."""

import html
import json
import os
import re
import shutil

import numpy as np
import pytest

MM = 72 / 25.4  # points
HOSTILE = "<script>document.body.id = 'hit'</script><img src=x onerror=alert(1)> $x^$ & _"
PROBE = """<body><iframe src="out/report.html" width="820" height="600"></iframe><pre id="seen"></pre><script>
onload = () => {
  const page = frames[0].document;
  seen.textContent = JSON.stringify({
    title: page.querySelector("h1").textContent,
    text: page.body.innerText,
    scripts: page.scripts.length,
    figures: [...page.querySelectorAll("figure")].map(figure => figure.id),
    drawn: [...page.images].map(image => image.naturalWidth > 0 && image.src.startsWith("data:")),
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  });
};
</script>"""
MODEL = """\
nodes: {1: [0, 0], 2: [3, 0], 3: [6, 0]}
sections: {beam: {type: beam, E: 2e8, A: 0.01, Iz: 1e-4, Mpz: M * size}}
members: {1: {nodes: [1, 2], section: beam}, 2: {nodes: [2, 3], section: beam}}
supports: {1: fixed, 3: [uy]}
loads: [{node: 2, fy: -1}]
"""


@pytest.fixture
def browser(project):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
        --disable-component-update --disable-sync --allow-file-access-from-files""".split()  # noqa: SIM905
    flags += [f"--user-data-dir={project.folder / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    return lambda *more: project.command(chromium, *flags, *more).stdout


def seen(project, browser):
    dom = browser("--dump-dom", project.write("probe.html", PROBE).as_uri())
    page = json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', dom, re.DOTALL)[1]))
    assert all(page["drawn"]) and not page["scripts"] and not page["overflows"]
    assert sorted(page["figures"]) == sorted(path.stem for path in project.folder.glob("out/figures/*.svg"))
    return page


def printed(project, browser):
    """The text of each page, after a check that it is A4 and that all its text keeps to the margins at full size."""
    import pypdfium2

    browser("--no-pdf-header-footer", "--print-to-pdf=report.pdf", (project.folder / "out/report.html").as_uri())
    pages = []
    for page in pypdfium2.PdfDocument(project.folder / "report.pdf"):
        assert page.get_size() == pytest.approx((210 * MM, 297 * MM), abs=1)
        text = page.get_textpage()
        boxes = np.array([text.get_rect(index) for index in range(text.count_rects())])
        assert boxes[:, 0].min() > 17 * MM and boxes[:, 2].max() < 193 * MM
        pages.append(" ".join(text.get_text_bounded().split()))
        if len(pages) == 1:  # a browser shrinks a page that is too wide, and the title's 26 pixels with it
            assert np.max(boxes[:, 3] - boxes[:, 1]) > 17
    return pages


def test_every_figure_is_drawn_and_users_text_stays_text(project, browser):
    responses = {"capacity": {"quantity": "collapse_factor"}}
    study = {
        "title": HOSTILE,
        "author": "<u>Office",
        "variables": {
            "M": {"distribution": "normal", "mean": 100, "std": 8, "description": "Plastic <b>moment</b>"},
            "a_name_that_is_far_too_long_for_any_column_of_a_table" * 2: {"value": 1, "unit": "<i>kNm" + "x" * 80},
            "load": {"distribution": "normal", "mean": 60, "std": 8},
            "snow": {"fuzzy": [0, 2, 4]},
            "wear": {"interval": [0, 2]},
            "size": {"design": [0.8, 1.3]},
        },
        "model": {"backend": "frame", "file": project.write("beam.yaml", MODEL).name, "responses": responses},
        "limit_states": {HOSTILE: "capacity - load - snow - wear", "other": "90 - load"},
        "design_points": {"grid": {"size": 2}},
        "reliability": {"alpha_levels": 2},
        "sweep": {"wear": [0, 4]},
        "sensitivity": "sobol",
        "optimize": {"minimize": "size", "subject_to": {"system": {"beta": 3}}},
    }
    project.run(study)
    page = seen(project, browser)
    assert page["title"] == HOSTILE and "The cheapest design" in page["text"]
    assert (
        " ".join(page["figures"])
        == "structure design membership width failure sensitivity bounds validation convergence"
    )
    first, *_ = printed(project, browser)
    assert "at the optimum: size =" in first and "The target is" in first
    assert "Plastic <b>moment</b>" in page["text"] and "<i>kNm" in page["text"] and "<u>Office" in page["text"]


def test_failed_runs_and_their_reasons_are_shown(project, browser):
    study = {
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "model": project.counted_model("u if u < 2 else float('<b>diverged</b>')", "u"),
        "limit_states": {"g": "1.5 - y"},
        "surrogate": "none",
        "reliability": {"method": "monte_carlo", "samples": 2000},
        "target": {"pf": 1e-3},
    }
    project.run(study)
    text = seen(project, browser)["text"]
    assert "<b>diverged</b>" in text and "The target is not met" in text and "can be trusted" not in text

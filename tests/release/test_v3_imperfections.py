"""A study with an imperfection, the modes that were stored for it, and records of runs with a limit point."""

from pathlib import Path

import numpy as np
import pytest

from betaband.backends.base import Context
from betaband.backends.calculix.deck.preparing import prepared
from betaband.backends.calculix.deck.source import Source
from betaband.backends.calculix.imperfections import Imperfect, Imperfection
from betaband.backends.calculix.results.record import RunRecord
from betaband.store.steps import StepStore
from betaband.study.files import Files
from betaband.study.load import load_study

FOLDER = Path(__file__).parent / "v3/imperfection"


def test_stored_modes_open_and_are_those_of_a_hinged_plate():
    context, point = Context(load_study(FOLDER / "study.yaml"), Files()), {"stress": 55.0, "bow": 2.0}
    deck = prepared(Source(FOLDER / "fe_models/imperfect_plate.inp", context).render(point))
    options = Imperfection.model_validate(context.study.document.data["model"]["imperfection"])
    imperfect, store = Imperfect(options, context, point, lambda: deck), StepStore()
    store.root = FOLDER / "steps"
    assert imperfect.load_modes(store, "plate", None)
    x, y, z = imperfect.applied(deck, point).mesh.coordinates.T
    assert z == pytest.approx(2 * np.sin(np.pi * x / 500) * np.sin(np.pi * y / 500), abs=0.03)


def test_a_record_opens_with_a_limit_point_and_without():
    old = b'{"format": 1, "every_increment": [true], "eigenvalues": [[]], "shapes": [[]], "completed": 1'
    assert RunRecord.load(old + b"}").carried(1) == 1
    assert RunRecord.load(old + b', "limits": [[1, 0.4, true]]}').carried(1) == 0.4

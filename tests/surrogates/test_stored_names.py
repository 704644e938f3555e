import json
from dataclasses import fields
from pathlib import Path

import pytest

from betaband.surrogates.storage import load, save
from betaband.surrogates.stored_names import PARTS

V1 = Path(__file__).parent.parent / "release/v1"


@pytest.mark.parametrize("name", PARTS)
def test_every_field_of_a_part_is_stored(name):
    assert sorted(PARTS[name].attributes.values()) == sorted(field.name for field in fields(PARTS[name].kind))


@pytest.mark.parametrize(
    "path", [V1 / "results/surrogate.json", *sorted(V1.glob("surrogates/*.json"))], ids=lambda p: p.stem
)
def test_a_released_surrogate_is_written_again_under_the_same_names(path, tmp_path):
    save(load(path), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())

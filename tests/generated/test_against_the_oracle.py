"""A quick sample of the generated studies. benchmarks/campaign.py runs a thousand others."""

import ast
from pathlib import Path

import pytest
from generated import oracle
from generated.comparison import compare, solved
from generated.studies import generate

SEEDS = range(24)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_study(seed):
    study = generate(seed)
    for answer in compare(study, solved(study)):
        assert answer.is_useful and not answer.misleads, (study.features, answer)


def test_the_oracle_shares_no_code_with_the_product():
    tree = ast.parse(Path(oracle.__file__).read_text())
    imported = [
        getattr(node, "module", None) or node.names[0].name
        for node in ast.walk(tree)
        if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    assert set(imported) == {"dataclasses", "functools", "itertools", "numpy", "scipy"}

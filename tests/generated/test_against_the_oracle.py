"""A quick sample of the generated studies. benchmarks/campaign.py runs a thousand others."""

import ast
from pathlib import Path

import pytest
from generated import oracle
from generated.comparison import compare, solved
from generated.studies import generate

STUDIES = [*((seed, 0) for seed in range(15)), *((seed, 1) for seed in (1, 7, 8, 12, 14, 39, 67))]


@pytest.mark.parametrize(("seed", "surrogates"), STUDIES)
def test_a_generated_study(seed, surrogates):
    study = generate(seed, surrogates)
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

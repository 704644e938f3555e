"""Generated studies, made rare, against changes that must not matter."""

import pytest
from generated.comparison import solved
from generated.relations import RELATIONS, agree, rare
from generated.studies import generate

SEEDS = [seed for seed in range(40, 70) if "time" not in generate(seed, 0).keys][:5]


@pytest.mark.parametrize("seed", SEEDS)
def test_what_must_not_matter(seed):
    summary = solved(study := rare(generate(seed, 0)))
    assert not [relation.__name__ for relation in RELATIONS if not agree(study, relation, summary)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_quantile_has_the_pf_that_it_was_asked_for(seed):
    study = rare(generate(seed, 0))
    study.model.collapses = study.model.fails = None
    study.keys.pop("system", None)
    study.keys |= {
        "let": {"margin": study.keys["limit_states"]["g0"]},
        "limit_states": {},
        "quantiles": {"margin": [1e-7]},
    }
    (quantile,) = solved(study)["quantiles"]
    del study.keys["quantiles"]
    study.keys["limit_states"] = {"g": f"margin - ({quantile['value_lower']})"}
    assert solved(study)["results"][0]["pf_upper"] == pytest.approx(1e-7, rel=0.05)

from betaband.setup.points import planned_points
from betaband.setup.setup import Setup
from betaband.study.load import build_study


def test_a_design_over_discrete_variables_alone_runs_each_combination_once():
    variables = {"n": {"values": [3, 4, 5]}, "k": {"values": [1, 2.5, 7, 9]}}
    model = {"backend": "formula", "responses": {"y": "n * k"}}
    setup = Setup(
        build_study({"variables": variables, "model": model, "limit_states": {"g": "y - 4"}, "sampling": {"size": 64}})
    )
    points = planned_points(setup)
    assert setup.planned_runs == len(points["n"]) == len(set(zip(points["n"], points["k"], strict=True))) == 12

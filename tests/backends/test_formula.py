import pytest

from betaband.backends.base import response_keys


def formula(responses, **let):
    return {"backend": "formula", "responses": responses, "let": let}


def test_steps_may_stand_in_any_order(models):
    backend = models.open(formula({"z": "y + b", "y": "2 * b", "one": 1}, b="a + 1", a="x^2"), "xw")
    runs = models.run(backend, x=[2, 3])
    assert backend.inputs == ("x",)
    assert {name: list(column) for name, column in runs.responses.items()} == {
        "y": [10, 20],
        "z": [15, 30],
        "one": [1, 1],
    }


def test_an_undefined_response_fails_the_whole_run(models):
    runs = models.run(models.open(formula({"y": "sqrt(x)", "same": "x"})), x=[4, -1])
    assert runs.failures == {1: "the response y is nan"}
    assert runs.responses["same"] == pytest.approx([4, float("nan")], nan_ok=True)
    assert runs.points["x"][1] == -1


def test_a_response_is_known_by_its_meaning_and_not_by_its_name_or_spelling(models):
    def key(model):
        return list(response_keys(models.open(model)).values())

    first = key(formula({"y": "a**2"}, a="x+1"))
    assert key(formula({"z": "a ^ 2.0"}, unused="x", a="(x + 1)") | {"on_failure": "stop"}) == first
    assert key(formula({"y": "a**2"}, a="x+2")) != first


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (formula({"y": "a"}, a="b + x", b="a"), "depends on itself"),
        (formula({"y": "sapn"}, span="x"), "Did you mean 'span'"),
        (formula({"y": "x"}, x="1"), "model.let.x"),
        (formula({"y": "3"}), "reads no variable"),
        (formula({"tip load": "x"}), "cannot stand in an expression"),
    ],
)
def test_a_wrong_formula_is_refused(models, model, said):
    assert said in models.refusal(model)

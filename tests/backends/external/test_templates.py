import numpy as np
import pytest

from betaband.backends.external.failures import RunFailed
from betaband.backends.external.templates import Template, fixed
from betaband.errors import InputError


def fill(text, **point):
    return Template(text.encode(), "in.txt", point).render(point).decode()


def test_numbers_keep_every_bit():
    for value in (np.random.default_rng(1).normal(size=50) * 10.0 ** np.linspace(-300, 300, 50)).tolist():
        assert float(fill("{{ x }}", x=value)) == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "cp437", "utf-16"])
def test_all_but_the_tags_passes_byte_for_byte(encoding):
    text = "* Träger, 20 °C\r\nE = {}\nmixed\rends\x0c\r\n\r\n"
    template = Template(text.format("{{ x\r\n }}").encode(encoding), "in.txt", ["x"])
    assert template.render({"x": 1.5}) == text.format(1.5).encode(encoding)


def test_variables_may_be_named_like_helpers():
    template = Template(b"{{ range + lipsum + pi * 0 }} {{ sqrt(4) }}", "in.txt", ["range", "lipsum", "unused"])
    assert template.names == {"range", "lipsum"}
    assert template.render({"range": 1.0, "lipsum": 2.0}) == b"3.0 2.0"


def test_formats_and_loops():
    text = "{{ '%10.3e' | format(x) }}|{{ x | fixed(8) }}|{% for i in range(x | int - 1232) %}{{ i }}{% endfor %}"
    assert fill(text, x=1234.56789) == " 1.235e+03|1234.568|01"


@pytest.mark.parametrize(("width", "error"), [(8, 0.05), (10, 5e-4), (16, 5e-10)])
def test_fixed_fields_are_full_and_have_a_point(width, error):
    rng = np.random.default_rng(2)
    for value in [0.0, 9999999.6, *(rng.normal(size=300) * 10.0 ** rng.integers(-30, 30, 300))]:
        text = fixed(value, width)
        assert len(text) == width and "." in text and float(text) == pytest.approx(value, rel=error, abs=0)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a\r\n{{ Laod }}", "in.txt, line 2: unknown name 'Laod'. Did you mean 'Load'"),
        ("{% if Load > 1e9 %}{{ rare }}{% endif %}", "unknown name 'rare'"),
        ("\n\n{{ Load ^ 2 }}", "line 3"),
        ("${#list}", "{% raw %}"),
        ("{{ [1, 2] | random }}", "random"),
        ("{{ " + "(" * 5000 + " }}", "in.txt"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_template_is_refused_before_it_is_filled(text, said):
    with pytest.raises(InputError) as caught:
        Template(text.encode(), "in.txt", ["Load"])
    assert said in str(caught.value)


@pytest.mark.parametrize(
    "tag",
    [
        "{{ x.__class__.__mro__ }}",
        "{{ sqrt.__self__ }}",
        "{% include 'in.txt' %}",
        "{{ 9 ** (9 ** 9) }}",
        "{{ 'a' * 10 ** 12 }}",
        "{{ range(10 ** 9) | list }}",
        "{{ x ** 0.5 }}",
        "{{ x * 1e308 * 10 }}",
        "{{ (x * 1e-30) | fixed(4) }}",
    ],
)
def test_what_has_no_value_or_leaves_the_sandbox_fails_at_its_line(tag):
    with pytest.raises(RunFailed, match="line 2"):
        fill(f"first\n{tag}", x=-2.0)

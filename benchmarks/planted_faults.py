"""Plant faults in the core, one at a time, and see whether the quick tests catch each.

    python benchmarks/planted_faults.py

The source is copied first. Each fault names the test that should catch it, which is tried before all the others.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parent.parent
TESTS = [
    "analyses/test_core.py",
    "analyses/test_verification.py",
    "reliability/errors",
    "reliability/test_surrogate_error.py",
]
FAULTS = {  # the module; its text; the text with the fault; a word of the test's name
    "Biases joined as squares": (
        "reliability/errors/budget",
        "join = math.hypot if source in BY_CHANCE else operator.add",
        "join = math.hypot",
        "second_term",
    ),
    "Biases left out": ("reliability/errors/budget", "if source not in BY_CHANCE)", "if False)", "biases_in_full"),
    "Ends of the interval swapped": (
        "reliability/errors/budget",
        "value + _reach(errors, 1)",
        "value + _reach(errors, 0)",
        "biases_in_full",
    ),
    "The evidence's error left out": (
        "reliability/evidence/conditioning",
        "in evidence.errors.items():",
        "in {}.items():",
        "a_ratio",
    ),
    "Survival's errors not turned round": (
        "reliability/evidence/conditioning",
        "Error(above, below)",
        "Error(below, above)",
        "in_the_past",
    ),
    "No division by survival": ("reliability/assess", "given(answer, survival(before))", "answer", "mildest_past"),
    "Survival under an envelope": (
        "reliability/bounds/events",
        " and not problem.survived and",
        " and",
        "survival_reads",
    ),
    "Observed values under an envelope": ("reliability/bounds/events", "*problem.observed, ", "", "one_value"),
    "The worst value of a step serves a lifetime": (
        "reliability/assess",
        "extreme_values(event, stream(seed, 1), spans)",
        "extreme_values(event, stream(seed, 1), [(0, 1)] if spans else [])",
        "not_for_a_step",
    ),
    "The least candidate taken for the upper bound": (
        "reliability/assess",
        "(max if event.upper else min)(answers",
        "min(answers",
        "not_for_a_step",
    ),
    "No search where the surrogate is unsure, fixed": (
        "reliability/assess",
        "found.candidates + doubts",
        "found.candidates",
        "is_unsure",
    ),
    "The same, envelope": ("reliability/errors/surrogate", "doubtful_values(event, rng)", "[]", "is_unsure"),
    "Evidence read at each intensity": (
        "uncertainty/inputs",
        "if self.occasions and (stripes",
        "if False and (stripes",
        "each_intensity",
    ),
    "A law does not follow the time of its measurement": (
        "uncertainty/inputs",
        "self.with_causes({name})) for",
        "{name}) for",
        "fractile",
    ),
    "A collapse matches a measurement": (
        "analyses/updating",
        "dict(occasion), math.inf",
        "dict(occasion), -math.inf",
        "a_collapse",
    ),
    "A collapse is the lowest value": ("analyses/quantiles", "{label: None}", "{label: -math.inf}", "a_collapse"),
    "A quantile ignores its estimate": (
        "reliability/questions/quantile",
        "probability * sampled / pf",
        "probability",
        "correction_reaches",
    ),
    "A correction does not scale a lifetime": (
        "reliability/errors/correction",
        "estimate.scaled(found.pf / predicted)",
        "estimate",
        "correction_reaches",
    ),
    "Verification's error left out": (
        "analyses/verification",
        '"verification", error, error',
        '"verification", error, 0.0',
        "both_ends",
    ),
    "A free model never overrules": (
        "reliability/errors/model_check",
        "lower > claimed[1] or upper < claimed[0]",
        "False",
        "overrules",
    ),
    "A history's weight counts one step": ("reliability/questions/pool", ".mean(axis=1))", "[:, 0])", "is_optimised"),
    "Entries judged only one by one": (
        "analyses/surprise",
        "if notices or len(entries) == 1:",
        "if True:",
        "contradict",
    ),
}


def passes(source, *flags):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-x",
        "-p",
        "no:cacheprovider",
        *(f"tests/{each}" for each in TESTS),
    ]
    done = subprocess.run([*command, *flags], cwd=ROOT, env=os.environ | {"PYTHONPATH": source}, capture_output=True)
    assert done.returncode in (0, 1), done.stdout.decode()
    return done.returncode == 0


def main():
    with TemporaryDirectory() as source:
        shutil.copytree(ROOT / "src/betaband", Path(source, "betaband"))
        assert passes(source), "the tests fail without a fault"
        survivors = 0
        for name, (module, right, wrong, word) in FAULTS.items():
            path = Path(source, "betaband", f"{module}.py")
            text = path.read_text()
            assert right in text, f"{module} no longer has the text of the fault '{name}'"
            path.write_text(text.replace(right, wrong))
            survives = passes(source, "-k", word) and passes(source)
            path.write_text(text)
            survivors += survives
            print(f"{'SURVIVED' if survives else 'caught'}: {name}", flush=True)
    print(f"{len(FAULTS) - survivors} of {len(FAULTS)} caught")


if __name__ == "__main__":
    main()

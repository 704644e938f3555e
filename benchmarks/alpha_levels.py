"""What eleven alpha levels cost beside one, on the fuzzy ten-bar truss: whole runs of the workflow, from cold."""

import resource
from pathlib import Path
from tempfile import TemporaryDirectory

import betaband

STUDIES = Path(__file__).resolve().parent.parent / "config/studies"
METHODS = {
    "hdmr_fft on the model": ("hdmr_fft", {}),
    "importance sampling on a network": (
        "importance_sampling",
        {"sampling": {"method": "sobol", "size": 256}, "surrogate": "neural_network"},
    ),
    "the default (adaptive)": ("auto", {"surrogate": "auto"}),
}


def processor_time() -> float:
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def cost(keys: dict) -> tuple[int, float]:
    study = betaband.build_study(keys, STUDIES)
    with TemporaryDirectory() as scratch:
        start = processor_time()
        summary = betaband.run(study, Path(scratch, "out"), cache=Path(scratch, "cache"), cores=1).summary
        return summary["evaluations"]["total"], processor_time() - start


def main() -> None:
    keys = betaband.load_study(STUDIES / "fuzzy_ten_bar.yaml").to_dict()
    print("| Method | Further runs for 11 levels | CPU s, alpha = 0 | CPU s, 11 levels | Ratio |")
    print("|---|---|---|---|---|")
    for label, (method, more) in METHODS.items():
        (few, short), (many, long) = (
            cost(keys | more | {"reliability": {"method": method, "alpha_levels": levels}}) for levels in ([0], 11)
        )
        print(f"| {label} | {many - few} | {short:.1f} | {long:.1f} | {long / short:.2f} |", flush=True)


if __name__ == "__main__":
    main()

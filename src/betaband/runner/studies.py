"""Which studies one call of Snakemake runs, and into which folders.

Studies never go through Snakemake's own config, which would merge one into another and misread 1e6.
"""

import atexit
import signal
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from betaband.errors import InputError
from betaband.runner.freeze import current_plan, folder_name, forget_broken_model, freeze
from betaband.runner.lock import claimed, end_with_run
from betaband.runner.plan import DEFAULT_CACHE, FROZEN, RESULTS, Plan

LISTING = Path("config/config.yaml")


class Studies:
    """`betaband run` passes `plan`, and works inside the output folder. Otherwise each study has results/<name>."""

    def __init__(self, config: Mapping[str, Any], configfiles: Sequence[Any], *, main: bool) -> None:
        self._given = config.get("plan")
        self.out = "" if self._given else f"{RESULTS}/{{study}}/"
        """What goes before a rule's paths."""
        self.plans: dict[str, Plan] = {}
        """By folder name. A job on a cluster plans nothing: it reads what was frozen."""
        if main and self._given:
            self.plans[""] = Plan.load(Path(self._given))
        elif main:
            cache = Path(str(config.get("cache", DEFAULT_CACHE)))
            for path in _paths(config, [Path(file) for file in configfiles]):
                plan = current_plan(path, RESULTS / folder_name(path.stem), cache)
                if self.plans.setdefault(name := folder_name(plan.name), plan) is not plan:
                    raise InputError(f"{path}, name: another study writes to {RESULTS / name}. Rename one of them.")
                forget_broken_model(plan, self.folder(name))  # before Snakemake looks at what is done

    def folder(self, name: str) -> Path:
        return RESULTS / name if name else Path()

    def plan(self, name: str) -> Plan:
        if name not in self.plans:
            self.plans[name] = Plan.load(self.folder(name) / FROZEN)
        return self.plans[name]

    def start(self) -> None:
        """Claim the output folders and freeze the studies, just before the first job."""
        if self._given:
            end_with_run(Path(), signal.SIGINT)
            return
        held = ExitStack()
        atexit.register(held.close)
        for name, plan in self.plans.items():
            held.enter_context(claimed(self.folder(name)))
            freeze(plan, self.folder(name))


def _paths(config: Mapping[str, Any], configfiles: list[Path]) -> list[Path]:
    if "study" in config:
        return [Path(str(config["study"]))]
    import yaml

    paths = []
    for file in configfiles or [LISTING]:
        if not file.is_file():
            raise InputError(f"There is no {file} here. Name a study with --config study=PATH.")
        listed = yaml.safe_load(file.read_bytes())
        if not isinstance(listed, dict) or "studies" not in listed:
            paths.append(file)
        elif isinstance(listed["studies"], list) and set(listed) <= {"studies", "cache"}:
            paths += [file.parent / str(name) for name in listed["studies"]]
        else:
            raise InputError(f"{file}: give 'studies', a list of study files, and at most 'cache' beside it.")
    return paths

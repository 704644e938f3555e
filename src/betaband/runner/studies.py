"""Which studies one call of Snakemake runs, and into which folders.

Studies never go through Snakemake's own config, which would merge one into another and misread 1e6.
"""

import atexit
import signal
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from betaband.errors import InputError
from betaband.portable import system
from betaband.runner import fork_server
from betaband.runner.freeze import current_plan, folder_name, forget_broken_model, freeze
from betaband.runner.lock import claimed, end_with_run
from betaband.runner.plan import DEFAULT_CACHE, FROZEN, RESULTS, Plan
from betaband.runner.used_runs import following_cache

LISTING = Path("config/config.yaml")

Capacity = Callable[[], tuple[int, int | None]]
"""Gives the cores, and the jobs if they go to a cluster. Snakemake knows these only after parsing."""


class Studies:
    """`betaband run` passes `plan`, and works inside the output folder. Otherwise each study has results/<name>."""

    def __init__(self, config: Mapping[str, Any], capacity: Capacity) -> None:
        self._capacity = capacity
        self._sized: dict[str, Plan] = {}
        self._given = config.get("plan")
        self._cache = Path(str(config.get("cache", DEFAULT_CACHE)))
        self.out = "" if self._given else f"{RESULTS}/{{study}}/"
        """What goes before a rule's paths."""
        self.plans: dict[str, Plan] = {}
        """By folder name. A job on a cluster plans nothing: it reads what was frozen."""

    def plan_all(self, paths: Callable[[], Iterable[Path]]) -> None:
        if self._given:
            self.plans[""] = Plan.load(Path(self._given))
            return
        for path in paths():
            plan = current_plan(path, self.folder(folder_name(path.stem)), self._cache)
            if (name := folder_name(plan.name)) in self.plans:
                raise same_folder(path, name)
            forget_broken_model(plan, self.folder(name))  # before Snakemake looks at what is done
            self.plans[name] = following_cache(plan, self.folder(name))

    @property
    def executions(self) -> list[dict[str, Any]]:
        """The `execution` of each study, as far as it is known before any job has run."""
        return [plan.execution for plan in self.plans.values()]

    def folder(self, name: str) -> Path:
        return RESULTS / name if name else Path()

    def plan(self, name: str) -> Plan:
        if name not in self._sized:
            planned = self.plans.get(name)
            self._sized[name] = _sized(planned, *self._capacity()) if planned else Plan.load(self.folder(name) / FROZEN)
        return self._sized[name]

    def start(self, names: Sequence[str], *, fork: bool) -> None:
        """Claim the output folders and freeze the studies, just before their first job. `fork` starts a fork server."""
        if fork and system.HAS_FORK:
            # A plug-in may start threads when it is imported, which a fork would lose.
            modules = {module for name in names for module in self.plans[name].modules}
            fork_server.start(sorted(module for module in modules if module.startswith("betaband.")))
        if self._given:
            self.plan("").save(FROZEN)
            end_with_run(Path(), signal.SIGINT)
            return
        held = ExitStack()
        atexit.register(held.close)
        for name in names:
            held.enter_context(claimed(self.folder(name)))
            freeze(self.plan(name), self.folder(name))


def same_folder(path: Path, name: str) -> InputError:
    return InputError(f"{path}, name: another study writes to {RESULTS / name}. Rename one of them.")


def _sized(plan: Plan, cores: int, jobs: int | None) -> Plan:
    slots = jobs or cores // (plan.execution["threads"] * plan.execution["ranks"])
    return replace(plan, slots=max(1, min(slots, plan.execution["max_parallel"] or slots)), remote=jobs is not None)


def study_paths(config: Mapping[str, Any], configfiles: Sequence[Any]) -> list[Path]:
    if "study" in config:
        return [Path(str(config["study"]))]
    import yaml

    paths = []
    for file in map(Path, configfiles or [LISTING]):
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

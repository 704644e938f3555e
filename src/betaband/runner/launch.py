"""Starting Snakemake for one study, from any folder."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from betaband.errors import AnalysisError, BetabandError, InputError
from betaband.portable import system
from betaband.runner.bundle import BUNDLE, SNAKEFILE
from betaband.runner.freeze import current_plan, folder_name, forget_failures, freeze
from betaband.runner.lock import claimed
from betaband.runner.plan import DEFAULT_CACHE, FROZEN, RESULTS
from betaband.runner.progress import Progress
from betaband.runner.used_runs import finished, following_cache

LOG = Path("logs/snakemake.log")
# `python -m snakemake`, but for the collector, which otherwise walks all modules again and again while they load.
_SNAKEMAKE = "import gc, runpy; gc.set_threshold(200_000); runpy.run_module('snakemake', None, '__main__', True)"
_LOOKING = """-n --dry-run --dryrun --dag --rulegraph --filegraph --d3dag --summary -S --detailed-summary -D
    --list-rules -l --list --lint --report --unlock"""


def only_looks(flags: Sequence[str]) -> bool:
    """Whether Snakemake's flags ask it to show something, and to run nothing."""
    letters = [f"-{letter}" for flag in flags if set(flag[1:]) <= set("npFkq") and flag[:1] == "-" for letter in flag]
    return any(flag.partition("=")[0] in _LOOKING.split() for flag in [*flags, *letters])


class Launch:
    """Snakemake works inside the output folder, so studies with different outputs never meet."""

    def __init__(
        self,
        study: Path,
        out: Path | None,
        cache: Path | None,
        profile: str | None,
        flags: Sequence[str],
        text: str | None = None,
    ) -> None:
        self.plan = current_plan(study, out or RESULTS / folder_name(study.stem), cache or DEFAULT_CACHE, text)
        self.out = out or RESULTS / folder_name(self.plan.name)
        for flag, folder in (("--out", self.out), ("--cache", Path(self.plan.cache))):
            if folder.exists() and not folder.is_dir():
                raise InputError(f"{folder} is a file. Name a folder with {flag}.")
        if profile and not Path(profile).exists() and (BUNDLE / "profiles" / Path(profile).name).is_dir():
            profile = str(BUNDLE / "profiles" / Path(profile).name)
        self._flags = [*(["--profile", profile] if profile else []), *flags]

    @property
    def finished(self) -> bool:
        return finished(self.plan, self.out)

    def look(self) -> int:
        with TemporaryDirectory() as scratch:
            following_cache(self.plan, self.out).save(plan := Path(scratch, "plan.json"))
            folder = self.out if self.out.is_dir() else Path(scratch)
            return subprocess.run(self._command(folder, plan), check=False).returncode

    def run(
        self, retry_failed: bool = False, verbose: bool = False, watch: Callable[[Progress], None] | None = None
    ) -> Progress:
        with claimed(self.out):
            self.plan = following_cache(self.plan, self.out)
            freeze(self.plan, self.out)
            if retry_failed:
                forget_failures(self.plan, self.out)
            (self.out / LOG).parent.mkdir(exist_ok=True)
            progress = Progress(self.out)
            with (self.out / LOG).open("wb") as log:
                stream = None if verbose else log
                command = self._command(self.out, FROZEN)
                process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stream, stderr=stream)
                _wait(process, progress, watch)
        if process.returncode or progress.hopeless:
            raise self._failure(process.returncode, progress)
        return progress

    def _command(self, folder: Path, plan: Path) -> list[str]:
        return [
            *(sys.executable, "-c", _SNAKEMAKE, *self._flags),
            *("--snakefile", str(SNAKEFILE), "--directory", os.path.abspath(folder)),
            *("--workflow-profile", str(BUNDLE / "profiles" / "default"), "--config", f"plan={plan}"),
        ]

    def _failure(self, status: int, progress: Progress) -> BetabandError:
        if progress.error:
            kind = InputError if progress.error[0] == InputError.exit_status else AnalysisError
            return kind("\n".join([*progress.notices, progress.error[1]]))
        lines = (self.out / LOG).read_text(errors="replace").splitlines()
        if status == InputError.exit_status:
            if lines and lines[-1].startswith("error: "):
                return InputError(lines[-1].removeprefix("error: "))
            return InputError(f"Snakemake does not accept these flags: {''.join(lines[-1:])}")
        return AnalysisError("\n".join([f"The workflow stopped. The end of {self.out / LOG}:", *lines[-30:]]))


def _wait(process: "subprocess.Popen[bytes]", progress: Progress, watch: Callable[[Progress], None] | None) -> None:
    try:
        running, told = True, False
        while running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
                running = False
            progress.refresh()
            if running and progress.hopeless and not told and system.HAS_SIGNALS:
                # Snakemake then lets the running jobs finish, and spends no retry on what would fail again.
                process.terminate()
                told = True
            if watch:
                watch(progress)
    except BaseException:
        _stop(process)
        raise


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End local jobs, and give Snakemake time to cancel those on a cluster."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(0.5)  # Ctrl-C at a terminal has reached it already
    with suppress(psutil.Error):
        jobs = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT if system.HAS_SIGNALS else signal.SIGTERM)
        for job in jobs:
            with suppress(psutil.Error):
                if str(BUNDLE / "scripts") in " ".join(job.cmdline()):
                    job.terminate()
    try:
        process.wait(30)
    except subprocess.TimeoutExpired:
        process.kill()

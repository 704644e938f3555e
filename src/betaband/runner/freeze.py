"""The copy of a study and its model that jobs read, so that an edit during a run cannot reach them."""

import hashlib
import os
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from betaband.atomic import replacing
from betaband.errors import AnalysisError, InputError
from betaband.runner.plan import BROKEN, COPIES, FORMAT, FROZEN, PROGRESS, WORK, Plan
from betaband.study.files import absolute, file_digest
from betaband.study.text import read_text

OUTPUTS = ("summary.json", "results.csv", "runs.csv", "surrogate.json", "report.html", "figures", "critical.vtu")
STAGES = ("sample", "learn", "train", "probe", "estimate", "report")


def current_plan(path: Path, out: Path, cache: Path, text: str | None = None) -> Plan:
    """The plan of the study at `path`, or of `text` as if it stood there.

    That of the last run into `out` is used if nothing has changed, which spares the heavy imports.
    """
    code, text = _code_digest(), text or read_text(path)
    with suppress(OSError, ValueError, TypeError):
        last = Plan.load(out / FROZEN)
        same = (last.format, last.code, last.path, last.text) == (FORMAT, code, str(absolute(path)), text)
        same = same and not any(map(os.path.isfile, last.absent))
        if same and all(file_digest(Path(name)) == digest for name, digest in last.files.items()):
            return replace(last, cache=str(cache.resolve()), slots=1, remote=False)
    from betaband.runner.planning import make_plan

    return make_plan(path, text, cache, code)


def _code_digest() -> str:
    """By content, so that an edit of a clone reruns the stages, and a reinstall of the same code does not."""
    package, digest = str(Path(__file__).resolve().parent.parent), hashlib.sha256()
    for folder, folders, names in os.walk(package):  # pathlib takes over three times as long, on every run
        folders[:] = sorted(set(folders) - {"bundle", "__pycache__"})
        for name in sorted(names):
            if name.endswith((".py", ".html", ".css", ".js")):
                with suppress(FileNotFoundError), open(path := os.path.join(folder, name), "rb") as file:
                    digest.update(path.removeprefix(package).encode() + file.read())
    return digest.hexdigest()[:16]


def freeze(plan: Plan, out: Path) -> None:
    """Store the plan and copies of the model's files, and clear away the work on earlier versions of the study."""
    _spare_users_files(plan, out)
    plan.save(out / FROZEN)
    forget_broken_model(plan, out)
    for name, digest in plan.files.items():
        if not (copy := out / COPIES / digest / Path(name).name).exists():
            with replacing(copy) as draft:
                shutil.copy(name, draft)
                if file_digest(draft) != digest:
                    raise AnalysisError(f"{name} changed while the study was starting. Run it again.")
    wanted = {out / plan.folder(stage) for stage in plan.digests} | {out / COPIES / d for d in plan.files.values()}
    for folder in [*_stage_folders(out), *(out / COPIES).glob("*"), out / PROGRESS]:
        if folder not in wanted:
            shutil.rmtree(folder, ignore_errors=True)


def _spare_users_files(plan: Plan, out: Path) -> None:
    """Refuse a folder in which the results would replace something that is not an earlier result."""
    ours = (out / FROZEN).exists() or all((out / name).exists() for name in OUTPUTS[:2])
    for path in (out / name for name in (*OUTPUTS, COPIES, PROGRESS)):
        if str(absolute(path)) in plan.files or (path.exists() and not ours):
            raise InputError(f"{path} would be overwritten by this study. Move it, or choose another output folder.")


def forget_broken_model(plan: Plan, out: Path) -> None:
    """Batches that ended before the model was found broken hold its failures, which must not outlast the cure."""
    if not (out / BROKEN).exists():
        return
    forget_failures(plan, out)
    (out / BROKEN).unlink()


def forget_failures(plan: Plan, out: Path) -> None:
    from betaband.runner.used_runs import cache_of, coarse_cache_of

    discard_work(out)
    if plan.keys:
        cache_of(plan).forget_failures()
    if coarse := coarse_cache_of(plan):
        coarse.forget_failures()


def discard_work(out: Path) -> None:
    """Make every stage run again. The cache keeps the model's runs."""
    for folder in _stage_folders(out):
        shutil.rmtree(folder)


def _stage_folders(out: Path) -> list[Path]:
    return [folder for stage in STAGES for folder in (out / WORK).glob(f"{stage}-{'[0-9a-f]' * 12}")]


def folder_name(name: str) -> str:
    """A study's name as a folder that is harmless in any path or command."""
    kept = "".join(c if c.isalnum() or c in "-_." else "_" for c in name).lstrip(".-")
    return os.fsdecode(os.fsencode(kept)[:200]) or "study"

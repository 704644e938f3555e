"""A study through the workflow."""

import os
from pathlib import Path

from betaband.api.result import Result, load_result
from betaband.api.study import PathLike, Study, load_study


def run(
    study: Study | PathLike,
    out: PathLike | None = None,
    *,
    cache: PathLike | None = None,
    cores: int | None = None,
    profile: PathLike | None = None,
) -> Result:
    """Run a study, or as much of it as has changed, as `betaband run` does.

    Parameters
    ----------
    study : Study, str or path
        The study, or its file.
    out : str or path, optional
        The output folder; `results/<name>` by default.
    cache : str or path, optional
        The cache of model runs; `.betaband-cache` by default.
    cores : int, optional
        The cores to use; all by default.
    profile : str or path, optional
        A Snakemake profile, or "slurm" for the shipped one.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the study or its model is wrong.
    AnalysisError
        If the study could not be finished. The runs that were made are kept.

    See Also
    --------
    solve : The same numbers in this process, for any function.

    Examples
    --------
    >>> result = betaband.run("tie.yaml", "results/tie", cores=2)
    >>> (result.folder / "report.html").exists()
    True
    """
    from betaband.runner.launch import Launch

    study = study if isinstance(study, Study) else load_study(study)
    out, cache = (None if path is None else Path(path) for path in (out, cache))
    flags = ["--cores", str(cores)] if cores else []
    launch = Launch(study._path, out, cache, os.fspath(profile) if profile else None, flags, study._text)
    launch.run()
    return load_result(launch.out)

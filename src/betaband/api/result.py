"""The results of a study, whether they lie in a folder or in this process."""

import shutil
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betaband.api import display
from betaband.api.study import PathLike
from betaband.api.surrogate import Surrogate, load_surrogate
from betaband.backends.base import fingerprint
from betaband.errors import InputError
from betaband.pipeline import Outcome
from betaband.report.summary import read_summary, results_table, runs_table
from betaband.runner.freeze import OUTPUTS
from betaband.runner.plan import FROZEN, Plan
from betaband.setup.setup import Setup
from betaband.surrogates import storage

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from betaband.report.page import Material


@dataclass(frozen=True)
class Result:
    """The results of a study, from `solve`, `run` or `load_result`. A notebook shows its verdict and its table.

    Attributes
    ----------
    folder : Path or None
        The output folder. A result of `solve` has none.
    summary : dict
        All results, as in `summary.json`.

    Examples
    --------
    >>> result = betaband.load_result("results/tie")
    >>> result.summary["verdict"]["trust"]
    'trusted'
    """

    folder: Path | None
    summary: dict[str, Any] = field(repr=False)
    _solved: tuple[Setup, Outcome] | None = field(default=None, repr=False, compare=False)

    @property
    def results(self) -> "DataFrame":
        """One row for each limit state and the system, at each design and alpha level, as in `results.csv`.

        Examples
        --------
        >>> betaband.load_result("results/tie").results[["limit_state", "beta_lower"]].round(1)
          limit_state  beta_lower
        0           g         3.1
        1      system         3.1
        """
        header, lines = results_table(self.summary["results"])
        return _pandas().DataFrame(lines, columns=header)

    @property
    def runs(self) -> "DataFrame":
        """The inputs and responses of every stored run, as in `runs.csv`. Empty if the model is too quick to store.

        Examples
        --------
        >>> list(betaband.load_result("results/tie").runs)
        ['S', 'stress', 'failure reason']
        """
        if self._solved and (runs := self._solved[1].runs):
            header, lines = runs_table(runs)
            table = _pandas().DataFrame(lines, columns=header)
            return table.mask(table == "")
        path = self.folder and self.folder / "runs.csv"
        return _pandas().read_csv(path) if path and path.exists() else _pandas().DataFrame()

    @property
    def sensitivity(self) -> "DataFrame":
        """The Sobol indices with their intervals. Empty unless the study has `sensitivity: sobol`.

        Examples
        --------
        >>> indices = betaband.load_result("results/tie").sensitivity[["response", "variable", "total"]]
        """
        columns = ["response", "variable", "first_order", "total", "first_order_ci", "total_ci"]
        return _pandas().DataFrame(self.summary.get("sensitivity", []), columns=columns)

    @property
    def surrogate(self) -> Surrogate:
        """The trained `Surrogate`. Raises `InputError` if the study had none.

        Examples
        --------
        >>> betaband.load_result("results/tie").surrogate.responses
        ('stress',)
        """
        if self.folder is not None:
            return load_surrogate(self.folder)
        if not (trained := self._solved and self._solved[1].trained):
            raise InputError("This study has no surrogate. Only one with a model trains it.")
        return Surrogate(trained.surrogate)

    @cached_property
    def figures(self) -> "dict[str, Figure]":
        """The report's figures as Matplotlib objects, by the names of their files in `figures/`.

        They are drawn from the study as it was run. A folder that `save` wrote does not hold that, so its result raises
        `InputError` here.

        Examples
        --------
        >>> figure = betaband.load_result("results/tie").figures["validation"]
        >>> figure.savefig("validation.png")
        """
        from betaband.report.page import figures

        return figures(self._material())

    def save(self, folder: PathLike) -> None:
        """Write the files that `betaband run` writes: the summary, the tables, the surrogate and the report.

        Parameters
        ----------
        folder : str or path
            It is made if need be. Earlier results in it are replaced.

        Raises
        ------
        InputError
            If that would overwrite files that are not betaband's.

        Examples
        --------
        >>> betaband.solve("tie.yaml").save("handed_in")
        >>> betaband.load_result("handed_in").summary["study"]
        'tie'
        """
        from betaband.runner import output_files

        out = Path(folder)
        if self.folder is not None and out.resolve() == self.folder.resolve():
            return
        output_files.clear(out)
        if self._solved is None:
            assert self.folder is not None
            for path in filter(Path.exists, (self.folder / name for name in OUTPUTS)):
                (shutil.copytree if path.is_dir() else shutil.copyfile)(path, out / path.name)
            return
        setup, outcome = self._solved
        if outcome.trained:
            storage.save(outcome.trained.surrogate, out / "surrogate.json")
        output_files.write_answers(out, setup, self.summary, outcome.runs)
        output_files.write_report(out, self._material())

    def _material(self) -> "Material":
        from betaband.runner.output_files import file_fingerprints, material

        if self._solved:
            setup, outcome = self._solved
            marks = file_fingerprints(setup.files.digests)
            if setup.model and setup.files.digests:
                marks.insert(0, ("The model, as the cache knows it", fingerprint(setup.backend)))
            return material(setup, self.summary, outcome.trained.surrogate if outcome.trained else None, marks)
        from betaband.runner.job import frozen_setup

        assert self.folder is not None
        try:
            setup = frozen_setup(Plan.load(self.folder / FROZEN), self.folder)
        except (OSError, ValueError, TypeError):
            where = self.folder / "figures"
            raise InputError(f"{self.folder} does not hold its study. Its figures are the files in {where}.") from None
        stored = self.folder / "surrogate.json"
        return material(setup, self.summary, storage.load(stored) if stored.exists() else None, [])

    def _repr_html_(self) -> str:
        return display.as_html(self.summary)

    def __str__(self) -> str:
        return display.as_text(self.summary)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def load_result(folder: PathLike) -> Result:
    """Open the results in an output folder.

    Parameters
    ----------
    folder : str or path
        One that `betaband run`, `run` or `Result.save` wrote.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If it holds no results.

    Examples
    --------
    >>> result = betaband.load_result("results/tie")
    """
    return Result(Path(folder), read_summary(Path(folder, "summary.json")))


def _pandas() -> Any:
    import pandas

    return pandas

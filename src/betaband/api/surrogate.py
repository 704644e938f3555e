"""A trained surrogate, for use on its own."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from betaband.api.study import PathLike
from betaband.columns import Columns, matrix, titles
from betaband.errors import InputError
from betaband.surrogates import base, storage

if TYPE_CHECKING:
    from pandas import DataFrame


class Surrogate:
    """A trained surrogate, from `load_surrogate` or `Result.surrogate`. It needs neither the study nor the solver.

    Attributes
    ----------
    inputs : tuple of str
        The variables that it reads.
    responses : tuple of str
        What it predicts. That includes each reduction of an array in the limit states, as `max(y)`.

    Examples
    --------
    >>> surrogate = betaband.load_surrogate("results/tie")
    >>> surrogate.inputs, surrogate.responses
    (('S',), ('stress',))
    """

    def __init__(self, path: Path | base.Surrogate) -> None:
        self._fitted = (storage.load(path) if isinstance(path, Path) else path).arrays()
        self.inputs: tuple[str, ...] = self._fitted.inputs
        self.responses: tuple[str, ...] = self._fitted.responses

    def predict(self, points: "DataFrame | Mapping[str, Any]") -> "DataFrame":
        """Predict the responses.

        Parameters
        ----------
        points : DataFrame or mapping
            A column or a number for each of `inputs`.

        Returns
        -------
        DataFrame
            A column for each response, and `y[0]`, `y[1]` and so on for an array. NaN where runs failed, and infinite
            where the structure collapses.

        Examples
        --------
        >>> betaband.load_surrogate("results/tie").predict({"S": [4, 6]}).round(2)
           stress
        0     2.0
        1     3.0
        """
        return self._table(self._fitted.predict, points)

    def spread(self, points: "DataFrame | Mapping[str, Any]") -> "DataFrame":
        """Give the standard deviation of each prediction's error.

        Parameters
        ----------
        points : DataFrame or mapping
            A column or a number for each of `inputs`.

        Returns
        -------
        DataFrame
            With the columns of `predict`.

        Examples
        --------
        >>> spread = betaband.load_surrogate("results/tie").spread({"S": 6})
        >>> bool(spread.stress[0] < 0.01)
        True
        """
        return self._table(self._fitted.spread, points)

    def _table(self, function: Any, points: Any) -> "DataFrame":
        from pandas import DataFrame

        if missing := [name for name in self.inputs if name not in points]:
            raise InputError(f"The points lack {', '.join(missing)}. The surrogate reads {', '.join(self.inputs)}.")
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(points[name], dtype=float)) for name in self.inputs))
        columns: Columns = dict(zip(self.inputs, arrays, strict=True))
        found = function(columns)
        table = DataFrame(matrix(found, found), columns=titles(found), index=getattr(points, "index", None))
        table.loc[self._fitted.unknown(columns)] = np.nan
        return table


def load_surrogate(path: PathLike) -> Surrogate:
    """Open a stored surrogate.

    Parameters
    ----------
    path : str or path
        A `surrogate.json`, or the output folder that holds one.

    Returns
    -------
    Surrogate

    Raises
    ------
    InputError
        If there is none, or it cannot be read.

    Examples
    --------
    >>> surrogate = betaband.load_surrogate("results/tie")
    """
    path = Path(path, "surrogate.json") if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"There is no {path}. Only a study with a model and a surrogate writes one.")
    return Surrogate(path)

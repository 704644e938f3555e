"""A study, from a file or from a dict."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from betaband.api.plain import plain
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.files import absolute
from betaband.study.load import parse_study

PathLike = str | os.PathLike[str]


class Study:
    """A checked study, from `load_study` or `build_study`.

    Attributes
    ----------
    name : str
        Its `name`, or else that of its file. `run` names the output folder after it.

    Examples
    --------
    >>> u = {"distribution": "normal", "mean": 0, "std": 1}
    >>> betaband.build_study({"name": "tie", "variables": {"u": u}, "limit_states": {"g": "3 - u"}})
    <Study 'tie'>
    """

    def __init__(self, document: Document) -> None:
        study = parse_study(document)
        check(Setup(study))
        self.name = study.name
        self._path, self._text = absolute(document.path), document.text

    def to_dict(self) -> dict[str, Any]:
        """Give the study's keys.

        Returns
        -------
        dict
            A copy, to change and pass to `build_study` or `solve`.

        Examples
        --------
        >>> keys = betaband.load_study("tie.yaml").to_dict()
        >>> keys["limit_states"]["g"] = "R - 1.1 * S"
        >>> heavier = betaband.build_study(keys)
        """
        return dict(Document.from_text(self._text, self._path).data)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}>"


def load_study(path: PathLike) -> Study:
    """Read and check a study file.

    Parameters
    ----------
    path : str or path
        The YAML file.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If the study or its model is wrong.

    Examples
    --------
    >>> betaband.load_study("tie.yaml")
    <Study 'tie'>
    """
    return Study(Document.read(Path(path)))


def build_study(keys: Mapping[str, Any], folder: PathLike = ".") -> Study:
    """Check a study that is given as a dict.

    Parameters
    ----------
    keys : mapping
        The keys of a study file. A variable may be a frozen distribution of `scipy.stats`, and a frame's `file` a dict.
    folder : str or path, optional
        The folder to which the study's paths are relative.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If the study or its model is wrong, or holds a function. `solve` takes those.

    Examples
    --------
    >>> from scipy import stats
    >>> variables = {"R": stats.norm(10, 1), "S": stats.norm(5, 1)}
    >>> study = betaband.build_study({"variables": variables, "limit_states": {"g": "R - S"}})
    """
    return Study(document_of(keys, folder))


def document_of(keys: Mapping[str, Any], folder: PathLike = ".") -> Document:
    text = yaml.safe_dump(plain(keys), sort_keys=False, allow_unicode=True)
    return Document.from_text(text, Path(folder, "study.yaml"))

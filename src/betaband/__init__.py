"""Structural reliability with few solver runs. The names here are the public API; docs/python.md shows their use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from betaband.errors import AnalysisError, InputError

if TYPE_CHECKING:
    from betaband.api import Result, Study, Surrogate, build_study, load_result, load_study, load_surrogate, run, solve
    from betaband.runner.bundle import SNAKEFILE

__version__ = "0.3.0"
__all__ = [
    "SNAKEFILE",
    "AnalysisError",
    "InputError",
    "Result",
    "Study",
    "Surrogate",
    "build_study",
    "load_result",
    "load_study",
    "load_surrogate",
    "run",
    "solve",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, which keeps every job and command quick to start."""
    if name not in __all__:
        raise AttributeError(f"module 'betaband' has no attribute '{name}'")
    return getattr(import_module("betaband.runner.bundle" if name == "SNAKEFILE" else "betaband.api"), name)

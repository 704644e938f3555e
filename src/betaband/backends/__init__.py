"""Ways to get responses from a model, one file for each."""

from betaband.backends.base import BackendOptions, fingerprint
from betaband.registry import Registry

BACKENDS: Registry[BackendOptions] = Registry(
    "backend",
    {
        "formula": "betaband.backends.formula:Formula",
        "frame": "betaband.backends.frame:Frame",
        "python": "betaband.backends.python:Python",
        "command": "betaband.backends.command:Command",
        "calculix": "betaband.backends.calculix.backend:Calculix",
        "opensees": "betaband.backends.opensees.backend:OpenSees",
        "table": "betaband.backends.table.backend:Table",
    },
    entry_points="betaband.backends",
)

__all__ = ["BACKENDS", "fingerprint"]

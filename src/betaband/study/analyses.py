"""The study keys that ask for an analysis, in the order in which the analyses are run.

Each names a subclass of `betaband.analyses.base.Analysis`, which validates the key when the study is set up.
"""

from typing import Any

from betaband.registry import Registry

ANALYSES: Registry[Any] = Registry(
    "analysis",
    {
        "given": "betaband.analyses.updating:Given",
        "optimize": "betaband.analyses.rbdo.optimum:Optimize",
        "verify": "betaband.analyses.verification:Verify",
        "quantiles": "betaband.analyses.quantiles.options:Quantiles",
        "sensitivity": "betaband.analyses.sensitivity:Sensitivity",
    },
)

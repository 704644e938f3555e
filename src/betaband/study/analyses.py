"""The study keys that ask for an analysis, in the order in which the analyses are run.

Each names a subclass of `betaband.analyses.base.Analysis`, which validates the key when the study is set up.
"""

from typing import Any

from betaband.registry import Registry

ANALYSES: Registry[Any] = Registry(
    "analysis",
    {
        "verify": "betaband.analyses.verification:Verify",
        "optimize": "betaband.analyses.rbdo.optimum:Optimize",
        "sensitivity": "betaband.analyses.sensitivity:Sensitivity",
    },
)

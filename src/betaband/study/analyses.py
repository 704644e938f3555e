"""Every analysis, in the order in which they are run. Each names a subclass of `betaband.analyses.base.Analysis`."""

from typing import Any

from betaband.registry import Registry

FIRST: Registry[Any] = Registry(
    "analysis",
    {
        "bounds": "betaband.analyses.bounds_sweep:BoundsSweep",
        "lifetime": "betaband.analyses.lifetime:Lifetime",
        "fragility": "betaband.analyses.fragility.curves:Fragility",
    },
)
"""Those that make the rows. They have no key of their own, and each says whether it `applies` to a study."""
ANALYSES: Registry[Any] = Registry(
    "analysis",
    {
        "given": "betaband.analyses.updating:Given",
        "optimize": "betaband.analyses.rbdo.optimum:Optimize",
        "calibrate": "betaband.analyses.calibration.calibrate:Calibrate",
        "quantiles": "betaband.analyses.quantiles:Quantiles",
        "verify": "betaband.analyses.verification:Verify",
        "sensitivity": "betaband.analyses.sensitivity:Sensitivity",
    },
)
"""Those that a study asks for by these keys, which they validate."""
LAST: Registry[Any] = Registry(
    "analysis",
    {
        "design_values": "betaband.analyses.design_values:DesignValues",
        "critical": "betaband.analyses.critical:Critical",
        "field_remainder": "betaband.analyses.fields.remainder:Remainder",
        "fields": "betaband.analyses.fields.results:FieldResults",
        "signs": "betaband.analyses.signs:Signs",
        "members": "betaband.analyses.members.probabilities:Members",
        "options": "betaband.analyses.options:OptionNames",
        "blind_spots": "betaband.analyses.blind_spots:BlindSpots",
    },
)
"""Those that complete the rows of all the others."""

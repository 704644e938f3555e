"""The ways to find a failure probability. A new one is a file with an `Estimator`, and a line in `ESTIMATORS`."""

from typing import TYPE_CHECKING

from betaband.registry import Registry

if TYPE_CHECKING:
    from betaband.reliability.estimators.base import Estimator

ESTIMATORS: "Registry[Estimator]" = Registry(
    "method",
    {
        "auto": f"{__name__}.auto:Auto",
        "monte_carlo": f"{__name__}.monte_carlo:MonteCarlo",
        "importance_sampling": f"{__name__}.importance_sampling:ImportanceSampling",
        "subset": f"{__name__}.subset:Subset",
        "form": f"{__name__}.form:Form",
        "sorm": f"{__name__}.sorm:Sorm",
        "hdmr_fft": f"{__name__}.hdmr_fft:HdmrFft",
    },
)

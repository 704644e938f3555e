"""The names that surrogate.json gives to the parts of a surrogate and to their fields.

Released files hold these names for good. To rename a class or a field, change the right-hand side alone.
A file has the lowest format that can hold it, so a part or a field of format 2 is written only where it is needed.
"""

from typing import NamedTuple

from betaband.surrogates.arrays.array_fit import ArrayFit
from betaband.surrogates.arrays.extremes import ExtremeFit
from betaband.surrogates.arrays.reduced_basis import ReducedBasis
from betaband.surrogates.failed_runs import FailedRegion
from betaband.surrogates.fit import Fit
from betaband.surrogates.kriging.gaussian_process import GaussianProcess
from betaband.surrogates.kriging.labelled import LabelledProcess
from betaband.surrogates.network.perceptron import Network
from betaband.surrogates.polynomials.least_squares import Basis, Polynomial
from betaband.surrogates.regimes.border import Border
from betaband.surrogates.regimes.regime_fit import RegimeFit
from betaband.surrogates.scales import InputScale, ResponseScale
from betaband.surrogates.trained import TrainedSurrogate
from betaband.surrogates.two_level import TwoLevelFit


class Part(NamedTuple):
    kind: type
    attributes: dict[str, str]
    """For each name in the file, the attribute that holds its value."""
    since: int = 1
    """The first format that has this part."""
    added: tuple[str, ...] = ()
    """The fields that format 2 gave to an older part. They are left out while they are empty or false."""


def _part(kind: type, unchanged: str, added: str = "", since: int = 1, **renamed: str) -> Part:
    return Part(kind, {name: name for name in f"{unchanged} {added}".split()} | renamed, since, tuple(added.split()))


PARTS = {
    "Learned": _part(TrainedSurrogate, "inputs box fits failures", added="sources reduced"),
    "Fit": _part(Fit, "inputs response regression description held_out exact inflation"),
    "FailedRegion": _part(FailedRegion, "scale planes sound", strays="isolated"),
    "InputScale": _part(InputScale, "name centre width knees marginals", added="labels"),
    "ResponseScale": _part(ResponseScale, "name unit centre width", added="origin"),
    "Network": _part(Network, "activation hidden output draws noise"),
    "Polynomial": _part(Polynomial, "basis coefficients root noise"),
    "Basis": _part(Basis, "powers planes"),
    "Process": _part(GaussianProcess, "kernel trend axes log_rates log_nugget z y misses", added="noisy"),
    "LabelledProcess": _part(
        LabelledProcess, "kernel trend axes log_rates log_nugget z y misses noisy labels own", since=2
    ),
    "ArrayFit": _part(ArrayFit, "fits columns held_out description widths", since=2),
    "ExtremeFit": _part(ExtremeFit, "parts extreme places held_out direct", added="unsigned", since=2),
    "ReducedBasis": _part(ReducedBasis, "coefficients shapes lost", since=2),
    "RegimeFit": _part(RegimeFit, "border near far held_out", since=2),
    "TwoLevelFit": _part(TwoLevelFit, "coarse link origin sign widths follows", since=3),
    "Border": _part(Border, "scale z hint bend length precisions shifts inflation", since=2),
}

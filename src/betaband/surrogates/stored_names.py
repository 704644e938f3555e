"""The names that surrogate.json gives to the parts of a surrogate and to their fields.

Released files hold these names for good. To rename a class or a field, change the right-hand side alone.
"""

from typing import NamedTuple

from betaband.surrogates.failed_runs import FailedRegion
from betaband.surrogates.fit import Fit
from betaband.surrogates.kriging.gaussian_process import GaussianProcess
from betaband.surrogates.network.perceptron import Network
from betaband.surrogates.polynomials.least_squares import Basis, Polynomial
from betaband.surrogates.scales import InputScale, ResponseScale
from betaband.surrogates.trained import TrainedSurrogate


class Part(NamedTuple):
    kind: type
    attributes: dict[str, str]
    """For each name in the file, the attribute that holds its value."""


def _part(kind: type, unchanged: str, **renamed: str) -> Part:
    return Part(kind, {name: name for name in unchanged.split()} | renamed)


PARTS = {
    "Learned": _part(TrainedSurrogate, "inputs box fits failures"),
    "Fit": _part(Fit, "inputs response regression description held_out exact inflation"),
    "FailedRegion": _part(FailedRegion, "scale planes sound", strays="isolated"),
    "InputScale": _part(InputScale, "name centre width knees marginals"),
    "ResponseScale": _part(ResponseScale, "name unit centre width"),
    "Network": _part(Network, "activation hidden output draws noise"),
    "Polynomial": _part(Polynomial, "basis coefficients root noise"),
    "Basis": _part(Basis, "powers planes"),
    "Process": _part(GaussianProcess, "kernel trend axes log_rates log_nugget z y misses"),
}

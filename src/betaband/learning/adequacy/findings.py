"""What an examination of the runs finds."""

from dataclasses import dataclass, field

from betaband.columns import Notice, Runs
from betaband.reliability.errors.coverage import Ellipsoid

REMEDY = "`betaband points STUDY --next` exports the runs that would settle this; with a solver, `adaptive` makes them."


@dataclass(frozen=True)
class Adequacy:
    blind_spots: tuple[Notice, ...] = ()
    """Ways in which the surrogate may be wrong without any run showing it. Its error then has no bound."""
    notices: tuple[Notice, ...] = ()
    widenings: dict[str, float] = field(default_factory=dict)
    """Factors on the responses' bands, where a fairer test than cross-validation has shown them to be too narrow."""
    ellipsoid: Ellipsoid | None = None
    failure_rate: tuple[float, float] | None = None
    """The 95% interval of the share of runs that fail anywhere, as at random, and not in a region of their own."""
    roughly_fitted: Runs | None = None
    """The sound runs of a fixed design, if the fit to them is too rough to be carried beyond their responses."""

    def __add__(self, other: "Adequacy") -> "Adequacy":
        names = {*self.widenings, *other.widenings}
        return Adequacy(
            self.blind_spots + other.blind_spots,
            self.notices + other.notices,
            {name: max(self.widenings.get(name, 1), other.widenings.get(name, 1)) for name in sorted(names)},
            self.ellipsoid or other.ellipsoid,
            self.failure_rate or other.failure_rate,
            self.roughly_fitted or other.roughly_fitted,
        )


def blind_spot(code: str, cause: str) -> Adequacy:
    message = f"{cause} So the surrogate's error has no bound, and the intervals run from 0 to 1. {REMEDY}"
    return Adequacy(blind_spots=(Notice(code, message, invalidates=True),))

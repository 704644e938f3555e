"""The look that all figures share, and turning one into SVG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, BLUE, ORANGE, GREY = "#1d2733", "#1f5f9e", "#c8571b", "#97a1ac"
SERIES = (BLUE, "#2e8b6b", "#8a5bb0", "#b8901a", "#b0456e", "#3aa0b8")
_STYLE: Any = {
    "font.size": 9.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.parse_math": False,  # a $ in a name is a $
    "svg.fonttype": "none",
    "svg.hashsalt": "betaband",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "lines.markersize": 4,
    "figure.constrained_layout.use": True,
}
DRAWN: ContextVar["dict[str, Figure] | None"] = ContextVar("drawn", default=None)
"""If set, it collects each figure under its SVG."""


@dataclass(frozen=True)
class Plate:
    """A finished figure. `name` is its file's, and never comes from a user."""

    name: str
    title: str
    caption: str
    svg: str


@contextmanager
def canvas(height: float = 3.2) -> Iterator["Figure"]:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about glyphs, which the browser will find
        yield Figure(figsize=(7.6, height))


def svg(figure: "Figure") -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    if (drawn := DRAWN.get()) is not None:
        drawn[text.getvalue()] = figure
    return text.getvalue()


def label(text: object, width: int = 28) -> str:
    """A user's name, short enough for an axis and fit for XML."""
    plain = "".join(c if c.isprintable() else " " for c in str(text))
    return plain if len(plain) <= width else f"{plain[: width - 1]}…"


def log_scale(axes: Any, which: str = "y") -> None:
    """A logarithmic axis with plain labels, at 1, 2 and 5 where it spans few decades."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    lower, upper = axis.get_view_interval()
    steps = (1,) if upper > 300 * lower else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps, numticks=7) if upper > 5 * lower else MaxNLocator(5))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.4g}".replace("e-0", "e-")))
    axis.set_minor_formatter(NullFormatter())

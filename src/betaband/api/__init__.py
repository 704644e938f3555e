"""betaband from Python. `run` is the workflow of `betaband run`, and `solve` the same pipeline in this process."""

from betaband.api.result import Result, load_result
from betaband.api.running import run
from betaband.api.solving import solve
from betaband.api.study import Study, build_study, load_study
from betaband.api.surrogate import Surrogate, load_surrogate

__all__ = ["Result", "Study", "Surrogate", "build_study", "load_result", "load_study", "load_surrogate", "run", "solve"]

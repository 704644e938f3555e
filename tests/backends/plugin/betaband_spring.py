"""A linear spring as a betaband backend."""

from betaband.backends.base import Backend, BackendOptions, checked_runs
from betaband.study.options import Positive


class Spring(BackendOptions):
    """The keys under `model`."""

    stiffness: Positive
    load: str

    def open(self, context):
        return SpringBackend(self, context)


class SpringBackend(Backend):
    cost = "cheap"
    responses = ("stretch",)

    def __init__(self, options, context):
        self.options = options
        self.inputs = context.inputs([options.load], ["load"])
        self.identity = ["spring", 1, options.stiffness]

    def run(self, points, folder, threads=1):
        yield checked_runs(points, {"stretch": points[self.options.load] / self.options.stiffness})

"""The keys under `execution`."""

import math

from pydantic import Field, model_validator

from betaband.study.limits import TIME_MARGIN
from betaband.study.options import Count, Number, Options, Word


class Keep(Options):
    """The output of a run that the cache keeps, so that other responses cost no run."""

    include: list[str] = Field([], description="Patterns of further files to keep.")
    exclude: list[str] = Field([], description="Patterns of files, or of a function's keys, not to keep.")
    max_mb: Number = Field(50, ge=0, description="The most that is kept of one run, before compression; 0 for none.")

    @property
    def max_bytes(self) -> int:
        return round(self.max_mb * 1e6)


class Execution(Options):
    """How the runs are scheduled. It never changes a result."""

    batch_size: Count | None = Field(None, description="The most model runs in one job.")
    threads: Count = Field(1, description="Threads of one model run.")
    ranks: Count = Field(1, description="MPI ranks of one model run, each with `threads` threads.")
    mem_mb: Count = Field(2000, description="Memory that a job asks a cluster for.")
    minutes_per_run: Number | None = Field(
        None, gt=0, le=1e6, description="What a run is expected to take. The size and time limit of jobs follow."
    )
    runtime: Count = Field(60, description="Minutes that a job asks a cluster for; more if `minutes_per_run` needs it.")
    partition: Word | None = Field(None, description="The Slurm partition of the jobs.")
    account: Word | None = Field(None, description="The Slurm account of the jobs.")
    max_parallel: Count | None = Field(None, description="The most model runs at one time, as for licences.")
    attempts: Count = Field(4, le=100, description="How often in one job a run that is ended from outside is started.")
    max_failed: Number = Field(0.7, ge=0, le=1, description="The share of failed runs above which the study stops.")
    keep: Keep = Field(default_factory=Keep)

    @model_validator(mode="after")
    def _time_for_the_runs(self) -> "Execution":
        if self.minutes_per_run and "runtime" not in self.model_fields_set:
            needed = math.ceil(TIME_MARGIN * self.minutes_per_run * (self.batch_size or 1))
            object.__setattr__(self, "runtime", max(self.runtime, needed))
        return self

"""The keys under `execution`."""

from pydantic import Field

from betaband.study.options import Count, Options


class Execution(Options):
    """How the runs are scheduled. It never changes a result."""

    batch_size: Count | None = Field(None, description="Model runs in one job.")
    threads: Count = Field(1, description="Threads of one model run.")
    mem_mb: Count = Field(2000, description="Memory that a job asks a cluster for.")
    runtime: Count = Field(60, description="Minutes that a job asks a cluster for.")
    max_parallel: Count | None = Field(None, description="The most model runs at one time, as for licences.")

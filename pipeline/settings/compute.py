"""Settings for where the heavy sums run. None of them changes a result."""

from pydantic import Field

from pipeline.settings.section import Section


class ComputeSettings(Section):
    """Dask, and other work that runs side by side."""

    scheduler: str = ""
    """A Dask scheduler, such as `tcp://127.0.0.1:8786`. Empty means `$CRR_DASK_SCHEDULER`, else this machine."""
    workers: int = Field(default=0, ge=0)
    """How many of this machine's cores to use. 0 means all. DuckDB may still use all for a query."""
    days_at_once: int = Field(default=0, ge=0)
    """The most steps that `crr run` works on side by side, each in a process with its own memory. 0 means `workers`."""
    connect_timeout_seconds: float = Field(default=30, gt=0)
    """How long to wait for the scheduler, and then for its first worker."""
    task_timeout_seconds: float = Field(default=3600, gt=0)
    """How long a cluster may go without finishing a task. The work is then sent once more, and after that it fails."""

    @property
    def cores(self) -> int:
        """`workers`, or all that this process is allowed."""
        from loky import cpu_count

        return self.workers or int(cpu_count())

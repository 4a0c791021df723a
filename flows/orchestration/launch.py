"""Starting what a run needs, all at once, and stopping it again."""

import gc
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass

from modesweep.flows.cluster.local_workers import LocalWorkers
from modesweep.flows.orchestration.server_process import NO_TELEMETRY
from modesweep.flows.orchestration.temporary_server import TemporaryServer
from modesweep.flows.plan.planning import Plan
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.quantities import read_quantity
from modesweep.flows.work.progress import Progress
from modesweep.flows.work.sweep_run import Executor, Summary, SweepRun, execute_directly
from modesweep.storage.store.locks import require_posix
from modesweep.storage.store.revisions import results_root

WORKER_WAIT_SECONDS = 1800.0  # long enough for most batch queues to bring workers back


@dataclass(frozen=True)
class RunOptions:
    """`scheduler` is an address, or a Dask client or cluster. `worker_wait` is in seconds, or a text with a unit."""

    results: str | os.PathLike[str] | None = None
    scheduler: object = None
    workers: int | None = None
    direct: bool = False
    force: bool = False
    worker_wait: float | str | None = None

    def __post_init__(self) -> None:
        require_posix()
        if self.wait_seconds() < 0:
            raise SpecError(f"worker_wait cannot be negative, as {self.worker_wait!r} is")
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise SpecError(f"workers must be a whole number of at least 1, not {self.workers!r}")
        if self.direct and self.scheduler:
            raise SpecError("direct runs without a cluster, so it cannot go with scheduler")

    def wait_seconds(self) -> float:
        try:
            return WORKER_WAIT_SECONDS if self.worker_wait is None else read_quantity(self.worker_wait, "s")
        except SpecError as error:
            raise SpecError(f"worker_wait: {error}") from None


def launch(plan: Plan, options: RunOptions, progress: Progress) -> Summary:
    run = SweepRun(plan, results_root(options.results), options.force, progress)
    if options.direct:
        with run.turn():
            run.prepare()
            run.solve(execute_directly)
            return run.finish()
    for name, value in NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
    with ExitStack() as stack:
        server = None if os.environ.get("PREFECT_API_URL") else stack.enter_context(closing(TemporaryServer()))
        with _collector_paused():
            execute = stack.enter_context(cluster_for(plan, options, progress))
            from modesweep.flows.orchestration.prefect_flow import run_flow
        return run_flow(run, execute, server)


@contextmanager
def cluster_for(plan: Plan, options: RunOptions, progress: Progress) -> Iterator[Executor]:
    """The scheduler that the options name, or else a local cluster."""
    with ExitStack() as stack:
        count = 0 if options.scheduler else _worker_count(options.workers, len(plan.grid))
        workers = stack.enter_context(closing(LocalWorkers(count))) if count else None
        from modesweep.flows.cluster import executors  # slow, so only now that the workers are on their way

        executor: AbstractContextManager[Executor]
        if workers:
            executor = executors.local_executor(workers)
        else:
            executor = executors.remote_executor(options.scheduler, options.wait_seconds(), progress.note)
        yield stack.enter_context(executor)


def _worker_count(wanted: int | None, blocks: int) -> int:
    if wanted or blocks == 1:
        return min(wanted or 1, blocks)
    from dask.system import cpu_count  # it heeds affinity and a container's CPU quota

    return min(cpu_count(), blocks)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing Dask and Prefect makes millions of objects and next to no garbage."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()

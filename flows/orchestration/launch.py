"""Starting what a run needs, all at once, and stopping it again."""

import gc
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass

from modesweep.flows.cluster.local_workers import LocalWorkers, available_cores
from modesweep.flows.orchestration.temporary_server import NO_TELEMETRY, TemporaryServer
from modesweep.flows.plan.planning import Plan
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.work.progress import Progress
from modesweep.flows.work.sweep_run import Executor, Summary, SweepRun, execute_directly
from modesweep.storage.store.revisions import results_root


@dataclass(frozen=True)
class RunOptions:
    results: str | os.PathLike[str] | None = None
    scheduler: str | None = None
    workers: int | None = None
    direct: bool = False
    force: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise SpecError(f"workers must be a whole number of at least 1, not {self.workers!r}")
        if self.direct and self.scheduler:
            raise SpecError("direct runs without a cluster, so it cannot go with scheduler")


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
        count = min(options.workers or available_cores(), len(plan.grid))
        workers = None if options.scheduler else stack.enter_context(closing(LocalWorkers(count)))
        from modesweep.flows.cluster import dask_execution  # slow, so only now that the workers are on their way

        executor: AbstractContextManager[Executor]
        if workers:
            executor = dask_execution.local_executor(workers)
        else:
            executor = dask_execution.remote_executor(str(options.scheduler), progress.note)
        yield stack.enter_context(executor)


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

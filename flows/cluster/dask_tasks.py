"""The functions that Dask workers are sent."""

from functools import partial

from distributed import get_worker

from modesweep.flows.work.block_work import BlockReport, Job, check_access, work_on_block
from modesweep.flows.work.isolation import Patience, solver_of_thread


def solve_block(job: Job, block: int) -> BlockReport:
    worker = get_worker()
    key = worker.get_current_task()

    def abandoned() -> bool:
        """Dask cannot stop a running task, but it marks one whose client has cancelled it or gone."""
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    patience = Patience(job.timeout, job.seconds_per_point, abandoned)
    return work_on_block(job, block, partial(solver_of_thread().solve, patience=patience))


def objection_of_worker(job: Job) -> str:
    """Why this worker cannot take part, or ""."""
    try:
        check_access(job)
    except (ValueError, OSError) as error:
        return str(error)
    return ""

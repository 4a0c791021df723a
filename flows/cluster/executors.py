"""A Dask cluster, ours or someone else's, as the executor of a run's blocks."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import dask
from distributed import Client, LocalCluster, Security
from distributed.deploy import Cluster

from modesweep.flows.cluster.block_feed import BlockFeed
from modesweep.flows.cluster.crews import CheckedCrew, LocalCrew
from modesweep.flows.cluster.dask_tasks import installed_version
from modesweep.flows.cluster.local_workers import NO_MONITORING, NO_WEB_PAGES, LocalWorkers
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.work.block_work import Job
from modesweep.flows.work.sweep_run import Executor, Reports

CONNECT_SECONDS = 10


@contextmanager
def local_executor(workers: LocalWorkers) -> Iterator[Executor]:
    """Whoever connects to Dask can run code, so the cluster admits only holders of a key that is made for it alone."""
    keys = Security.temporary()
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with _quiet(), ExitStack() as stack:
        with dask.config.set(NO_MONITORING | NO_WEB_PAGES | {"temporary-directory": workers.scratch}):
            cluster = LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                protocol="tls://",
                security=keys,
                silence_logs=False,
                scheduler_kwargs=options,
            )
        stack.callback(_close, cluster)
        stack.callback(workers.close)
        workers.join(cluster.scheduler_address, keys.tls_worker_cert, keys.tls_worker_key)
        client = Client(cluster, set_as_default=False)
        stack.callback(_close, client)
        yield lambda job, blocks: BlockFeed(client, LocalCrew(client, workers), job, blocks).reports()


@contextmanager
def remote_executor(scheduler: object, wait_seconds: float, note: Callable[[str], None]) -> Iterator[Executor]:
    """`scheduler` is an address, or a Dask client or cluster, which is left open."""

    def execute(job: Job, blocks: Sequence[int]) -> Reports:
        yield from BlockFeed(client, CheckedCrew(client, job, wait_seconds, note), job, blocks).reports()

    with _quiet(), ExitStack() as stack:
        client = _connect(scheduler)
        if client is not scheduler:
            stack.callback(_close, client)
        _check_scheduler(client)
        yield execute


def _connect(scheduler: object) -> Client:
    if isinstance(scheduler, Client | Cluster):
        if getattr(scheduler.status, "name", scheduler.status) in ("closing", "closed"):
            raise SpecError(f"the Dask {type(scheduler).__name__} that was given as scheduler is closed")
        if scheduler.asynchronous:
            raise SpecError("scheduler takes a Dask client or cluster that was not made with asynchronous=True")
    if isinstance(scheduler, Client):
        return scheduler
    address = scheduler if isinstance(scheduler, str) else getattr(scheduler, "scheduler_address", None)
    if address is None:
        raise SpecError(f"scheduler takes an address, or a Dask client or cluster, not {scheduler!r}")
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SpecError(f"cannot reach the Dask scheduler at {address}: {error}") from None


def _check_scheduler(client: Client) -> None:
    """It unpacks every task that it passes on, and so imports our code."""
    address = client.scheduler.address
    try:
        client.run_on_scheduler(installed_version)
    except OSError as error:
        raise SpecError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    except Exception as error:
        raise SpecError(f"the Dask scheduler at {address} needs this modesweep installed too ({error!r})") from None


def _close(resource: Client | LocalCluster) -> None:
    with suppress(Exception):  # the results are safe by now, and a dead peer must not hide them
        resource.close(timeout=CONNECT_SECONDS)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs routine events, and harmless tracebacks as a cluster closes. Real faults reach us as exceptions."""
    loggers = {logger: logger.level for logger in map(logging.getLogger, ("distributed", "tornado", "asyncio"))}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)

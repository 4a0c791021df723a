"""Blocks on a Dask cluster, ours or someone else's, with a bounded number in flight."""

import logging
import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress

import dask
from distributed import Client, Future, KilledWorker, LocalCluster

from modesweep.flows.cluster.dask_tasks import objection_of_worker, solve_block
from modesweep.flows.cluster.local_workers import NO_MONITORING, LocalWorkers
from modesweep.flows.spec.mistakes import RunStoppedError, SpecError
from modesweep.flows.work.block_work import BlockReport, Job
from modesweep.flows.work.sweep_run import Executor, Reports

IN_FLIGHT_PER_THREAD = 3  # one running and two queued, so that no worker waits for the driver
CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 1800  # long enough for a batch queue to bring workers back
MOST_RESUBMISSIONS = 3  # Dask gives a block up when three workers have died under it, which need not be its fault
UPKEEP_SECONDS = 0.5

Upkeep = Callable[[bool], None]


@contextmanager
def local_executor(workers: LocalWorkers) -> Iterator[Executor]:
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with _quiet(), ExitStack() as stack:
        cluster = LocalCluster(
            n_workers=0, host="127.0.0.1", protocol="tcp://", silence_logs=False, scheduler_kwargs=options
        )
        stack.callback(_close, cluster)
        stack.callback(workers.close)
        workers.join(cluster.scheduler_address)
        client = Client(cluster, set_as_default=False)
        stack.callback(_close, client)
        yield lambda job, blocks: _run_blocks(client, job, blocks, workers.replace_dead)


@contextmanager
def remote_executor(address: str, note: Callable[[str], None]) -> Iterator[Executor]:
    def execute(job: Job, blocks: Sequence[int]) -> Reports:
        if not _threads(client):
            note(f"waiting for workers to join {address}")
        _check_workers(client, job)
        yield from _run_blocks(client, job, blocks, lambda progressed: None)

    with _quiet():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise SpecError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        try:
            yield execute
        finally:
            _close(client)


def _check_workers(client: Client, job: Job) -> None:
    """Workers that join later make the same check before their first block."""
    for worker, objection in client.run(objection_of_worker, job, on_error="return").items():
        if isinstance(objection, Exception):
            objection = f"it cannot run this modesweep ({objection!r})"
        if objection:
            raise SpecError(f"worker {worker} cannot take part: {objection}")


def _run_blocks(client: Client, job: Job, blocks: Sequence[int], upkeep: Upkeep) -> Reports:
    waiting, resubmitted = deque(blocks), Counter[int]()
    in_flight: dict[Future, int] = {}
    done: queue.Queue[Future] = queue.Queue()
    threads, checked, last_worker_seen, progressed = 1, -UPKEEP_SECONDS, time.monotonic(), False
    try:
        while waiting or in_flight:
            if time.monotonic() > checked + UPKEEP_SECONDS:
                upkeep(progressed)
                threads, checked, progressed = _threads(client), time.monotonic(), False
                last_worker_seen = checked if threads else last_worker_seen
                if checked > last_worker_seen + WORKERLESS_SECONDS:
                    raise RunStoppedError(f"the cluster has had no worker for {WORKERLESS_SECONDS // 60} minutes")
            while waiting and len(in_flight) < IN_FLIGHT_PER_THREAD * max(threads, 1):
                block = waiting.popleft()
                future = client.submit(solve_block, job, block, key=f"block-{uuid.uuid4().hex}", pure=False)
                in_flight[future] = block
                future.add_done_callback(done.put)
            with suppress(queue.Empty):
                future = done.get(timeout=UPKEEP_SECONDS)
                block = in_flight.pop(future)
                if report := _result(future):
                    progressed = True
                    yield report
                    continue
                resubmitted[block] += 1
                if resubmitted[block] > MOST_RESUBMISSIONS:
                    raise RunStoppedError(f"workers keep dying while they hold block {block}")
                waiting.append(block)
    finally:
        for future in in_flight:
            future.release()


def _result(future: Future) -> BlockReport | None:
    """None if the block must be sent again. Its report may be lost with its worker even after the block is written."""
    try:
        return future.result(timeout=CONNECT_SECONDS)
    except (KilledWorker, TimeoutError):
        return None
    except CancelledError:
        raise RunStoppedError("the connection to the Dask scheduler was lost") from None
    except SpecError as error:
        raise SpecError(f"a worker cannot take part: {error}") from None
    except (OSError, ValueError):
        raise
    except Exception as error:
        raise RunStoppedError(f"a worker could not do its block: {error!r}") from error
    finally:
        future.release()


def _threads(client: Client) -> int:
    with suppress(OSError, CancelledError, AttributeError):
        if client.status == "running":
            return sum(client.nthreads().values())
    raise RunStoppedError("the connection to the Dask scheduler was lost")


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
        with dask.config.set(NO_MONITORING):
            yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)

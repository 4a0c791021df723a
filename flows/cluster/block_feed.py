"""Feeding blocks to a Dask cluster, with a bounded number in flight."""

import queue
import time
import uuid
from collections import Counter, deque
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import NamedTuple

from distributed import Client, Future, KilledWorker

from modesweep.flows.cluster.crews import LOST_SCHEDULER, Crew
from modesweep.flows.cluster.dask_tasks import Refusal, solve_block
from modesweep.flows.spec.mistakes import RunStoppedError
from modesweep.flows.work.block_work import BlockReport, Job
from modesweep.flows.work.sweep_run import Reports

IN_FLIGHT_PER_THREAD = 3  # one running and two queued, so that no worker waits for the driver
MOST_RESUBMISSIONS = 3  # of a block whose workers went, which need not be its fault, with no other finished between
MUSTER_SECONDS = 0.5
FETCH_SECONDS = 10
_NOBODY = "no-fit-worker-yet"  # a block sent to this name waits, and makes an adaptive cluster ask for workers


class _Sent(NamedTuple):
    """`workers` are those that may do the block; None means any."""

    block: int
    workers: frozenset[str] | None


class BlockFeed:
    def __init__(self, client: Client, crew: Crew, job: Job, blocks: Sequence[int]) -> None:
        self._client, self._crew, self._job = client, crew, job
        self._waiting, self._resubmitted = deque(blocks), Counter[int]()
        self._in_flight: dict[Future, _Sent] = {}
        self._done: queue.Queue[Future] = queue.Queue()

    def reports(self) -> Reports:
        mustered, progressed = -MUSTER_SECONDS, False
        try:
            while self._waiting or self._in_flight:
                if time.monotonic() > mustered + MUSTER_SECONDS:
                    self._crew.muster(progressed)
                    self._recall_stranded()
                    mustered, progressed = time.monotonic(), False
                self._top_up()
                if report := self._next_report():
                    progressed = True
                    self._resubmitted.clear()
                    yield report
        finally:
            for future in self._in_flight:
                future.release()

    def _top_up(self) -> None:
        fit = self._crew.addresses
        workers = None if fit is None else list(fit) or [_NOBODY]
        while self._waiting and len(self._in_flight) < IN_FLIGHT_PER_THREAD * max(self._crew.threads, 1):
            block, key = self._waiting.popleft(), f"block-{uuid.uuid4().hex}"
            future = self._client.submit(solve_block, self._job, block, key=key, pure=False, workers=workers)
            self._in_flight[future] = _Sent(block, fit)
            future.add_done_callback(self._done.put)

    def _recall_stranded(self) -> None:
        """Dask moves a block among the workers that it was sent to. When they have all gone, we send it anew."""
        if fit := self._crew.addresses:
            for future, sent in list(self._in_flight.items()):
                if fit.isdisjoint(sent.workers or ()) and not future.done():
                    del self._in_flight[future]
                    future.release()
                    self._send_again(sent.block, lost=bool(sent.workers))

    def _next_report(self) -> BlockReport | None:
        with suppress(queue.Empty):
            future = self._done.get(timeout=MUSTER_SECONDS)
            if sent := self._in_flight.pop(future, None):
                result = _result(future)
                if isinstance(result, BlockReport):
                    return result
                if result:
                    self._crew.dismiss(result)
                self._send_again(sent.block, lost=result is None)
        return None

    def _send_again(self, block: int, lost: bool) -> None:
        self._resubmitted[block] += lost
        if self._resubmitted[block] > MOST_RESUBMISSIONS:
            raise RunStoppedError(f"workers keep dying while they hold block {block}")
        self._waiting.append(block)


def _result(future: Future) -> BlockReport | Refusal | None:
    """None if the block must be sent again. Its report may be lost with its worker even after the block is written."""
    try:
        return future.result(timeout=FETCH_SECONDS)
    except (KilledWorker, TimeoutError):
        return None
    except CancelledError:
        raise RunStoppedError(LOST_SCHEDULER) from None
    except (OSError, ValueError):
        raise
    except Exception as error:
        raise RunStoppedError(f"a worker could not do its block: {error!r}") from error
    finally:
        future.release()

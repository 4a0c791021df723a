"""Which of a cluster's workers may be given blocks."""

import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import CancelledError
from contextlib import suppress
from datetime import timedelta
from typing import Protocol

from distributed import Client

from modesweep.flows.cluster.dask_tasks import Refusal, installed_version, objection_of_worker
from modesweep.flows.cluster.local_workers import LocalWorkers
from modesweep.flows.spec.mistakes import RunStoppedError, SpecError
from modesweep.flows.work.block_work import Job

LOST_SCHEDULER = "the connection to the Dask scheduler was lost"
CHECK_SECONDS = 120  # for a worker that has just joined to import modesweep from a slow shared disk


class Crew(Protocol):
    """`threads` and `addresses` are those of the fit workers at the last muster. No addresses means any worker."""

    threads: int
    addresses: frozenset[str] | None

    def muster(self, progressed: bool) -> None:
        """Called often. `progressed` says whether a block has been finished since the last call."""

    def dismiss(self, refusal: Refusal) -> None: ...


class LocalCrew:
    """Our own processes, which are all alike."""

    addresses: frozenset[str] | None = None

    def __init__(self, client: Client, workers: LocalWorkers) -> None:
        self._client, self._workers, self.threads = client, workers, 0

    def muster(self, progressed: bool) -> None:
        self._workers.replace_dead(progressed)
        self.threads = sum(_threads_by_worker(self._client).values())

    def dismiss(self, refusal: Refusal) -> None:
        raise RunStoppedError(f"the local workers cannot do their blocks: {refusal.reason}")


class CheckedCrew:
    """Someone else's workers, which come and go. Each is checked before its first block.

    An unfit one that is there from the start raises SpecError, while no work is at stake. Later ones are passed over.
    """

    def __init__(self, client: Client, job: Job, wait_seconds: float, note: Callable[[str], None]) -> None:
        self._client, self._job, self._wait_seconds, self._note = client, job, wait_seconds, note
        self.threads = 0
        self.addresses: frozenset[str] | None = frozenset()
        self._objections: dict[str, str | None] = {}  # "" for a fit worker, and None while it is being checked
        self._named: set[str] = set()
        self._last_complaint, self._last_manned = "", time.monotonic()
        if present := _threads_by_worker(client):
            self._check(present)
        else:
            note(f"waiting for workers to join {client.scheduler.address}")
        for worker in _threads_by_worker(client):  # one that left during its check is not unfit
            if self._objections.get(worker):
                raise SpecError(self._complaint(worker))

    def muster(self, progressed: bool) -> None:
        present = _threads_by_worker(self._client)
        for worker in self._objections.keys() - present.keys():  # another may come to have its address
            del self._objections[worker]
            self._named.discard(worker)
        for worker in present:
            if worker not in self._objections:  # its imports may be slow, and the others must not wait for them
                self._objections[worker] = None
                threading.Thread(target=self._check, args=([worker],), daemon=True).start()
            elif self._objections[worker] and worker not in self._named:
                self._named.add(worker)
                self._last_complaint = self._complaint(worker)
                self._note(f"{self._last_complaint}; going on without it")
        self.addresses = frozenset(worker for worker in present if self._objections[worker] == "")
        self.threads = sum(present[worker] for worker in self.addresses)
        grace = CHECK_SECONDS if None in self._objections.values() else 0
        if self.threads:
            self._last_manned = time.monotonic()
        elif time.monotonic() > self._last_manned + self._wait_seconds + grace:
            waited = f"the cluster has had no worker to use for {timedelta(seconds=round(self._wait_seconds))}"
            raise RunStoppedError(f"{waited} ({self._last_complaint or '--worker-wait sets how long to wait'})")

    def dismiss(self, refusal: Refusal) -> None:
        self._objections[refusal.worker] = refusal.reason
        self.muster(progressed=False)

    def _check(self, workers: Collection[str]) -> None:
        question = (objection_of_worker, self._job, installed_version())
        try:
            answers = self._client.run(*question, workers=list(workers), on_error="return")
        except (Exception, CancelledError) as error:  # if the scheduler has gone, the next muster says so
            answers = dict.fromkeys(workers, error)
        for worker, answer in answers.items():
            unable = "it does not answer" if isinstance(answer, OSError) else "it cannot run this modesweep"
            self._objections[worker] = answer if isinstance(answer, str) else f"{unable} ({answer!r})"

    def _complaint(self, worker: str) -> str:
        return f"worker {worker} cannot take part: {self._objections[worker]}"


def _threads_by_worker(client: Client) -> dict[str, int]:
    with suppress(OSError, CancelledError, AttributeError):
        if client.status == "running":
            return client.nthreads()
    raise RunStoppedError(LOST_SCHEDULER)

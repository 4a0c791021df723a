"""The steps of one run of a sweep, whatever executes its blocks: prepare the store, solve, finish."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from modesweep.flows.plan import labels
from modesweep.flows.plan.planning import Plan
from modesweep.flows.plan.reuse import digest_in_use, find_donors
from modesweep.flows.plan.revision import digest
from modesweep.flows.plan.stored_points import StoredPoints
from modesweep.flows.spec.mistakes import RunStoppedError, SpecError
from modesweep.flows.work.block_work import BlockReport, Job, work_on_block
from modesweep.flows.work.progress import Progress
from modesweep.solvers.core.results import Status
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.creation import create_store, restore_coordinates
from modesweep.storage.store.errors import StoreNotFoundError
from modesweep.storage.store.integrity import damaged_coordinates
from modesweep.storage.store.locations import file_exists, free_bytes, probe_writing
from modesweep.storage.store.locks import sole_writer
from modesweep.storage.store.revisions import revision_address, revisions

Reports = Generator[BlockReport, None, None]
Executor = Callable[[Job, Sequence[int]], Reports]


def execute_directly(job: Job, blocks: Sequence[int]) -> Reports:
    return (work_on_block(job, block) for block in blocks)


@dataclass(frozen=True)
class Summary:
    """`solved` and `reused` add up to `points`. `previous` is the revision that was newest before, if another."""

    name: str
    store: str
    points: int
    solved: int
    reused: int
    status: dict[str, int]
    worst_error: float
    seconds: float
    previous: str | None
    interpolated: int = 0  # of those solved

    @property
    def troubled(self) -> int:
        return self.status["failed"] + self.status["unconverged"]

    def work_text(self) -> str:
        interpolated = f"{self.interpolated:,} interpolated, " if self.interpolated else ""
        return f"{self.solved - self.interpolated:,} solved, {interpolated}{self.reused:,} reused"

    def counts_text(self) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in self.status.items() if count)


class SweepRun:
    """Call `prepare`, `solve` and `finish` in turn, inside `turn()`."""

    def __init__(self, plan: Plan, root: str, force: bool, progress: Progress) -> None:
        """Raises SpecError if the results cannot be kept under `root`."""
        self.plan, self.force, self.progress = plan, force, progress
        self._folder = f"{root}/{plan.spec.name}"
        self._began, self._solved, self._interpolated = time.monotonic(), 0, 0
        try:
            self._digest = digest(plan.spec) if force else digest_in_use(plan.spec, self._folder)
            resuming = file_exists(f"{revision_address(self._folder, self._digest, force)}/zarr.json")
            if not resuming and plan.bytes > free_bytes(root):
                sizes = f"{plan.bytes / 1e9:,.1f} GB, but only {free_bytes(root) / 1e9:,.1f} GB of disk are free"
                raise SpecError(f"the results would take {sizes} under {root}")
            probe_writing(self._folder)
        except OSError as error:
            raise SpecError(f"cannot write to the results root {root}: {error.strerror or error}") from None

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for any other run of this sweep. A fault of the disk or network inside becomes a RunStoppedError."""
        try:
            with sole_writer(self._folder, self.progress.note), closing(self.progress):
                yield
        except OSError as error:
            raise RunStoppedError(f"cannot read or write the results in {self._folder}: {error}") from error

    def prepare(self) -> None:
        earlier = revisions(self._folder)
        self._previous = next((store.address for store in earlier if store.finished), None)
        self.store, self._counts = self._open_or_create(revision_address(self._folder, self._digest, self.force))
        donors = () if self.store.attrs.get("forced") else find_donors(StoredPoints(self.store), earlier)
        created = self.store.attrs["created"]
        self._job = Job(self.store.address, created, donors, self.plan.timeout, self.plan.seconds_per_point)
        self._unfinished = self._counts[:, Status.PENDING] + self._counts[:, Status.FAILED]
        self._worst_error = self.store.attrs.get("worst_error", 0.0)

    def solve(self, execute: Executor) -> None:
        # What an interrupted run wrote is read back as well, which mends any chunk that a power cut tore.
        blocks = np.argsort(self._unfinished == 0, kind="stable")
        blocks = blocks[: np.count_nonzero(self._unfinished)] if self.store.finished else blocks
        total = self.store.grid.points
        done = total - int(self._unfinished.sum())
        self.progress.update(done, total)
        if not len(blocks):
            return
        with closing(execute(self._job, blocks.tolist())) as reports:
            for report in reports:
                # A block sent twice reports nothing solved the second time, though this run did solve it.
                unfinished = int(self._unfinished[report.block])
                self._solved += max(report.solved, unfinished - report.copied)
                self._interpolated += report.interpolated
                self._counts[report.block] = report.counts
                self._worst_error = max(self._worst_error, report.worst_error)
                if unfinished:
                    done += unfinished
                    self.progress.update(done, total)

    def finish(self) -> Summary:
        previous = None if self._previous == self.store.address else self._previous
        if not self.store.finished or self._solved or previous:
            now = labels.now()
            self.store.update_attrs(
                finished=self.store.attrs.get("finished", now), last_run=now, worst_error=self._worst_error
            )
        if lacking := {k: v for k, v in labels.fixed_inputs(self.plan.spec.study).items() if k not in self.store.attrs}:
            self.store.update_attrs(**lacking)  # a store of the first release has none
        status = {status.name.lower(): int(self._counts[:, status].sum()) for status in Status}
        points, seconds = self.store.grid.points, time.monotonic() - self._began
        return Summary(
            name=self.plan.spec.name,
            store=self.store.address,
            points=points,
            solved=self._solved,
            reused=points - self._solved,
            status=status,
            worst_error=self._worst_error,
            seconds=seconds,
            previous=previous,
            interpolated=self._interpolated,
        )

    def _open_or_create(self, address: str) -> tuple[Store, np.ndarray]:
        """The store, and its points by block and status."""
        try:
            store = Store(address)
        except StoreNotFoundError:
            layout = self.plan.layout
            attrs = {**layout.attrs, "created": labels.now(), "forced": int(self.force)}
            create_store(address, replace(layout, attrs=attrs), self.plan.grid.chunks)
            counts = np.zeros((len(self.plan.grid), len(Status)), np.int64)
            counts[:, Status.PENDING] = self.plan.grid.block_sizes()
            return Store(address), counts
        if damaged_coordinates(store):
            restore_coordinates(address, self.plan.layout, store.grid.chunks)
        return store, store.status_counts()

"""A flow run's link with Prefect while it works: progress and signs of life go out, and a cancellation comes in."""

import contextvars
import math
import os
import signal
import socket
import threading
import time
from contextlib import suppress
from typing import Self

from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.logging import get_run_logger

from modesweep.flows.orchestration.run_page import RunPage
from modesweep.flows.work.progress import Progress

POLL_SECONDS = 2.0
HEARTBEAT_SECONDS = 10.0
PROGRESS_SECONDS = 5.0  # each update is a write to Prefect's database, on cores that the solvers may share
LOG_SECONDS = 30.0  # between lines of progress in the run's log
JOIN_SECONDS = 5.0  # a server that does not answer must not hold up the end of a run


def process_label(pid: int) -> str:
    """What a run's `infrastructure_pid` holds, so that a runner can tell whether its process is still there."""
    return f"{socket.gethostname()}:{pid}"


class RunWatch(Progress):
    """Enter it inside a flow. It passes progress on to `console`, and raises KeyboardInterrupt on cancellation.

    It talks to Prefect from a thread, so a slow or absent server does not hold up the blocks.
    """

    def __init__(self, name: str, console: Progress) -> None:
        context = FlowRunContext.get()
        assert context and context.flow_run
        self._client, self._run_id = context.client, context.flow_run.id
        self.page = RunPage(context.client, self._run_id, name)  # type: ignore[arg-type]
        self.cancelled = False
        self._console, self._log = console, get_run_logger()
        self._counts: tuple[int, int] | None = None
        self._shown: tuple[int, int] | None = None
        self._logged = -math.inf
        self._over = threading.Event()
        self._thread = threading.Thread(target=contextvars.copy_context().run, args=(self._watch,), daemon=True)
        # Elsewhere than on the main thread, a cancellation has to wait for the next block to finish.
        self._interruptible = threading.current_thread() is threading.main_thread() and callable(
            signal.getsignal(signal.SIGINT)
        )

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join(JOIN_SECONDS)

    def note(self, text: str) -> None:
        self._console.note(text)
        self._log.info(text)

    def update(self, done: int, total: int) -> None:
        if self.cancelled and not self._interruptible:
            raise KeyboardInterrupt
        self._console.update(done, total)
        self._counts = done, total
        if time.monotonic() > self._logged + LOG_SECONDS:
            self._logged = time.monotonic()
            self._log.info(f"{done:,} of {total:,} points done")

    def close(self) -> None:
        self._console.close()

    def _watch(self) -> None:
        beaten = updated = -math.inf
        while True:
            with suppress(Exception):  # the server may be restarting; the next round tries again
                if time.monotonic() > beaten + HEARTBEAT_SECONDS:
                    self._client.update_flow_run(self._run_id, infrastructure_pid=process_label(os.getpid()))
                    beaten = time.monotonic()
            over = self._over.wait(POLL_SECONDS)
            with suppress(Exception):
                due = over or time.monotonic() > updated + PROGRESS_SECONDS
                if due and (counts := self._counts) and counts != self._shown:
                    self.page.show_progress(*counts)
                    self._shown, updated = counts, time.monotonic()
            if over:
                return
            with suppress(Exception):
                self._obey_cancellation()

    def _obey_cancellation(self) -> None:
        if not self.cancelled and self._unwanted() and not self._over.is_set():
            self.cancelled = True
            if self._interruptible:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _unwanted(self) -> bool:
        try:
            state = self._client.read_flow_run(self._run_id).state  # type: ignore[union-attr]
        except ObjectNotFound:
            return True
        return bool(state and (state.is_cancelling() or state.is_cancelled()))

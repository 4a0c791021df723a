"""Solving in a process of its own, so that a point which crashes or hangs costs only itself.

The Dask worker stays alive and answering, on any cluster, and needs no nanny or special settings.
"""

import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any, NamedTuple

import numpy as np

from modesweep.flows.plan.recipe import Recipe
from modesweep.flows.spec.study.formulas import Columns
from modesweep.flows.work.child_processes import start_child, stop_child, watch_parent
from modesweep.solvers.core.results import Results, Status, mark, put

PIECES = 16  # a lost batch is split this many ways: a hanging point costs one time limit a round, so rounds must be few
COST_MARGIN = 20.0  # a batch may overrun its estimate this much; a wrong guess only splits it and fails nothing
POLL_SECONDS = 0.25

# Without these, glibc hands numpy's temporaries back to the system, and faults them in again at every use.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
_of_thread = threading.local()


class Patience(NamedTuple):
    """The seconds that one point may take and is expected to take, and whether to give up altogether."""

    timeout: float
    seconds_per_point: float
    abandoned: Callable[[], bool] = lambda: False


class AbandonedError(Exception):
    """Nobody wants the block any more."""


class CannotStartError(RuntimeError):
    """The fault lies with this machine's installation, and not with a point."""


class _LostError(Exception):
    pass


class SolverProcess:
    """Started at once, and again after each loss."""

    def __init__(self) -> None:
        self._start()

    def solve(self, recipe: Recipe, columns: Columns, size: int, patience: Patience) -> Results:
        seconds = patience.timeout + COST_MARGIN * patience.seconds_per_point * (size - 1)
        try:
            return self._attempt(recipe, columns, size, seconds, patience.abandoned)
        except _LostError as lost:
            results, reason = recipe.pending(size), str(lost)
        if size > 1:
            for piece in np.array_split(np.arange(size), min(PIECES, size)):
                part = {key: column[piece] for key, column in columns.items()}
                put(results, piece, self.solve(recipe, part, len(piece), patience))
        else:
            mark(results, np.arange(size), Status.FAILED, reason)
        return results

    def close(self) -> None:
        stop_child(self._child)
        self._pipe.close()

    def _start(self) -> None:
        self._pipe, far_end = Pipe()
        with far_end:
            self._child = start_child(__name__, far_end.fileno(), env=_KEEP_FREED_MEMORY, pass_fds=[far_end.fileno()])

    def _attempt(
        self, recipe: Recipe, columns: Columns, size: int, seconds: float, abandoned: Callable[[], bool]
    ) -> Results:
        for last_try in (False, True):
            loaded = False
            try:
                self._pipe.send((recipe, columns, size))
                loaded = self._receive(np.inf, abandoned)  # imports do not count against the point
                return self._receive(seconds, abandoned)
            except (EOFError, OSError):
                code = self._restart()
            except BaseException:
                self._restart()
                raise
            cause = signal.Signals(-code).name if code < 0 else f"exit status {code}"
            # It may have been killed from outside, so one point gets a second chance before it takes the blame.
            if loaded and (size > 1 or last_try):
                raise _LostError(f"the solver crashed ({cause})")
        raise CannotStartError(f"a solver process cannot start ({cause})")

    def _receive(self, seconds: float, abandoned: Callable[[], bool]) -> Any:
        deadline = time.monotonic() + seconds
        while not self._pipe.poll(POLL_SECONDS):
            if abandoned():
                raise AbandonedError
            if time.monotonic() > deadline:
                raise _LostError(f"the solver did not return within the timeout of {seconds:.3g} s")
        return self._pipe.recv()

    def _restart(self) -> int:
        self.close()
        code = self._child.returncode
        self._start()
        return code


_spare: list[SolverProcess] = []


def start_spare() -> None:
    """Let a solver process do its imports while the worker does its own."""
    _spare.append(SolverProcess())


def solver_of_thread() -> SolverProcess:
    if not hasattr(_of_thread, "solver"):
        _of_thread.solver = _spare.pop() if _spare else SolverProcess()
    return _of_thread.solver


def main(descriptor: str) -> None:
    watch_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then stops us
    import scipy.special  # noqa: F401  (every solver needs it, and the first request is usually still to come)

    pipe = Connection(int(descriptor))
    while True:
        try:
            recipe, columns, size = pipe.recv()
        except (EOFError, OSError):
            return
        recipe.check_installed()
        pipe.send(True)
        pipe.send(recipe.solve(columns, size))

"""The worker processes of a local cluster, kept at strength."""

import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from modesweep.flows.spec.mistakes import RunStoppedError
from modesweep.flows.work.child_processes import start_child, stop_child

MOST_DEATHS_IN_A_ROW = 10  # per worker and with no block finished between: then workers cannot run here at all

# By default Dask keeps sampling its threads and the machine, for a dashboard that we do not serve.
NO_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers:
    """They start at once, and join a scheduler when told its address."""

    def __init__(self, count: int) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="modesweep-", ignore_cleanup_errors=True)
        self._log = Path(self._scratch.name) / "workers.log"
        self._address, self._deaths = "", 0
        self._children = [self._start() for _ in range(count)]

    def join(self, address: str) -> None:
        self._address = address
        for child in self._children:
            self._tell_address(child)

    def replace_dead(self, progressed: bool) -> None:
        self._deaths = 0 if progressed else self._deaths
        for i, child in enumerate(self._children):
            if child.poll() is not None:
                stop_child(child, with_group=True)
                self._deaths += 1
                if self._deaths > MOST_DEATHS_IN_A_ROW * len(self._children):
                    last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
                    raise RunStoppedError(f"the local workers keep dying: {last_words}")
                self._children[i] = self._start()
                self._tell_address(self._children[i])

    def close(self) -> None:
        for child in self._children:
            stop_child(child, with_group=True)
        self._children = []
        self._scratch.cleanup()

    def _start(self) -> subprocess.Popen:
        with self._log.open("ab") as log:
            # In a session of its own, a worker does not see the Ctrl-C that is meant for the driver.
            return start_child(
                "modesweep.flows.cluster.local_worker", self._scratch.name, stderr=log, start_new_session=True
            )

    def _tell_address(self, child: subprocess.Popen) -> None:
        assert child.stdin
        with suppress(BrokenPipeError):  # already dead; `replace_dead` will see to it
            os.write(child.stdin.fileno(), f"{self._address}\n".encode())

"""The worker processes of a local cluster, kept at strength."""

import json
import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from modesweep.flows.spec.mistakes import RunStoppedError
from modesweep.flows.work.child_processes import start_child, stop_child

MOST_DEATHS_IN_A_ROW = 10  # per worker and with no block finished between: then workers cannot run here at all

# By default Dask keeps sampling its threads and the machine, for a dashboard that we do not serve.
NO_MONITORING = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
}
# Dask's HTTP pages cannot be put behind the cluster's keys, and they show its logs and tasks.
NO_WEB_PAGES: dict[str, Any] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}


class LocalWorkers:
    """They start at once, and join a scheduler when told its address and keys. `scratch` is closed to others."""

    def __init__(self, count: int) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="modesweep-", ignore_cleanup_errors=True)
        self.scratch = self._scratch.name
        self._log = Path(self.scratch) / "workers.log"
        self._invitation, self._deaths = b"", 0
        self._children = [self._start() for _ in range(count)]

    def join(self, address: str, certificate: str, key: str) -> None:
        self._invitation = json.dumps([address, certificate, key]).encode() + b"\n"
        for child in self._children:
            self._invite(child)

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
                self._invite(self._children[i])

    def close(self) -> None:
        for child in self._children:
            stop_child(child, with_group=True)
        self._children = []
        self._scratch.cleanup()

    def _start(self) -> subprocess.Popen:
        with self._log.open("ab") as log:
            # In a session of its own, a worker does not see the Ctrl-C that is meant for the driver.
            return start_child("modesweep.flows.cluster.local_worker", self.scratch, stderr=log, start_new_session=True)

    def _invite(self, child: subprocess.Popen) -> None:
        assert child.stdin
        with suppress(BrokenPipeError):  # already dead; `replace_dead` will see to it
            os.write(child.stdin.fileno(), self._invitation)

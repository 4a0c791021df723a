"""Wall time, CPU time and peak memory of a command and of every process that it starts."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from modesweep.flows.orchestration.server_process import NO_TELEMETRY
from modesweep.flows.work.child_processes import ONE_THREAD
from modesweep.storage.store.block_store import Store

SAMPLE_SECONDS, SAMPLE_SHARE = 0.05, 0.002  # of the time so far; frequent samples would slow a long command
INTERLUDE_SECONDS = 4.0
LIST_EVERY = 10  # samples; finding new children reads every process of the machine, which is slow
_ROLES = {"isolation": "solver", "local_worker": "worker", "temporary_server": "Prefect server"}


class Usage(NamedTuple):
    """`peak_bytes` is the largest resident size of one process of each role.

    `timeline` has a row for each sample: the time of day, then wall and CPU time so far.
    """

    wall: float
    cpu: float
    peak_bytes: dict[str, int]
    output: str
    timeline: list[tuple[float, float, float]]

    def at_work(self, store: str) -> tuple[float, float]:
        """Wall and CPU time from a store's creation to its finish, which leaves out starting and stopping."""
        moments = [datetime.fromisoformat(Store(store).attrs[key]).timestamp() for key in ("created", "finished")]
        clock, *spent = np.transpose(self.timeline)
        if not clock[0] < moments[0] < moments[1] < clock[-1]:
            raise ValueError(f"{store} was not written by this command")
        wall, cpu = (np.ptp(np.interp(moments, clock, seconds)) for seconds in spent)
        return wall, cpu


def watch(folder: Path, *arguments: object, interlude: Callable[[], None] | None = None) -> Usage:
    """Run Python with these arguments in `folder`, which also holds Prefect's home.

    Every few seconds its processes and its clock are stopped for the `interlude`, if there is one.
    """
    env = {key: value for key, value in os.environ.items() if not key.startswith(("PREFECT_", "MODESWEEP_"))}
    env |= ONE_THREAD | NO_TELEMETRY | {"PREFECT_HOME": str(folder / "prefect")}
    env["PYTHONPATH"] = str(Path(__file__).parent.absolute() / "trivial")
    cpu: dict[int, float] = {}
    peaks: dict[str, int] = {}
    timeline = []
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began, samples, interludes = time.perf_counter(), 0, 0
        driver = psutil.Popen([sys.executable, *map(str, arguments)], cwd=folder, env=env, stdout=out, stderr=err)
        family = {driver: "driver"}
        while driver.poll() is None:
            with suppress(psutil.Error):
                if samples % LIST_EVERY == 0:
                    family |= {child: _role(child) for child in driver.children(recursive=True)}
            for process, role in family.items():
                with suppress(psutil.Error):
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    peaks[role] = max(peaks.get(role, 0), process.memory_info().rss)
            samples += 1
            elapsed = time.perf_counter() - began
            timeline.append((time.time(), elapsed, sum(cpu.values())))
            if interlude and elapsed > (interludes + 1) * INTERLUDE_SECONDS:
                began += _while_stopped(family, interlude)
                interludes += 1
                timeline.append((time.time(), *timeline[-1][1:]))
            time.sleep(max(SAMPLE_SECONDS, SAMPLE_SHARE * elapsed))
        wall = time.perf_counter() - began
        out.seek(0), err.seek(0)
        if driver.returncode:
            raise subprocess.SubprocessError(f"{arguments} ended with {driver.returncode}:\n{out.read()}{err.read()}")
        return Usage(wall, sum(cpu.values()), peaks, out.read(), timeline)


def watch_run(folder: Path, spec: str, *flags: object, **options: Any) -> tuple[Usage, dict[str, Any]]:
    """`modesweep run` on a spec's text, with no earlier results to reuse or compare with, and its summary.

    The summary gains `at_work`, which must be read now: the next run replaces the store.
    """
    shutil.rmtree(folder / "results", ignore_errors=True)
    (folder / "spec.toml").write_text(spec)
    usage = watch(folder, "-m", "modesweep", "run", "spec.toml", "--json", *flags, **options)
    summary = json.loads(usage.output)
    return usage, summary | {"at_work": usage.at_work(summary["store"])}


def peaks_text(usage: Usage) -> str:
    return ", ".join(f"{role} {size / 1e6:.0f} MB" for role, size in usage.peak_bytes.items())


def _while_stopped(processes: Iterable[psutil.Process], work: Callable[[], None]) -> float:
    """Returns the seconds that the work took."""
    try:
        for process in processes:
            with suppress(psutil.Error):
                process.suspend()
        began = time.perf_counter()
        work()
        return time.perf_counter() - began
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.resume()


def _role(process: psutil.Process) -> str:
    command = " ".join(process.cmdline())
    return next((role for module, role in _ROLES.items() if f".{module} " in command), "other")

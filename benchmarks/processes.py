"""Wall time, CPU time and peak memory of a command and of every process that it starts."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from modesweep.flows.child_processes import ONE_THREAD
from modesweep.flows.temporary_server import NO_TELEMETRY

SAMPLE_SECONDS = 0.05
LIST_EVERY = 10  # samples; finding new children reads every process of the machine, which is slow
_ROLES = {"isolation": "solver", "local_worker": "worker", "temporary_server": "Prefect server"}


class Usage(NamedTuple):
    """`peak_bytes` is the largest resident size of one process of each role."""

    wall: float
    cpu: float
    peak_bytes: dict[str, int]
    output: str


def watch(folder: Path, *arguments: object) -> Usage:
    """Run Python with these arguments in `folder`, which also holds Prefect's home."""
    env = {key: value for key, value in os.environ.items() if not key.startswith(("PREFECT_", "MODESWEEP_"))}
    env |= ONE_THREAD | NO_TELEMETRY | {"PREFECT_HOME": str(folder / "prefect")}
    env["PYTHONPATH"] = str(Path(__file__).parent.absolute() / "trivial")
    cpu: dict[int, float] = {}
    peaks: dict[str, int] = {}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began, samples = time.perf_counter(), 0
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
            time.sleep(SAMPLE_SECONDS)
        wall = time.perf_counter() - began
        out.seek(0), err.seek(0)
        if driver.returncode:
            raise subprocess.SubprocessError(f"{arguments} ended with {driver.returncode}:\n{out.read()}{err.read()}")
        return Usage(wall, sum(cpu.values()), peaks, out.read())


def watch_run(folder: Path, spec: str, *flags: object) -> tuple[Usage, dict[str, Any]]:
    """`modesweep run --force` on a spec's text, and its summary."""
    (folder / "spec.toml").write_text(spec)
    usage = watch(folder, "-m", "modesweep", "run", "spec.toml", "--force", "--json", *flags)
    return usage, json.loads(usage.output)


def peaks_text(usage: Usage) -> str:
    return ", ".join(f"{role} {size / 1e6:.0f} MB" for role, size in usage.peak_bytes.items())


def _role(process: psutil.Process) -> str:
    command = " ".join(process.cmdline())
    return next((role for module, role in _ROLES.items() if f"flows.{module} " in command), "other")

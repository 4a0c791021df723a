"""The process of one served run. It is new each time, so it reads the spec afresh and leaves nothing behind."""

import gc
import json
import os
import signal
import subprocess
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from uuid import UUID

from modesweep.flows.orchestration.launch import RunOptions, cluster_for
from modesweep.flows.plan.planning import make_plan
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError, SpecWarning
from modesweep.flows.work.block_work import Job
from modesweep.flows.work.child_processes import start_child
from modesweep.flows.work.progress import Progress
from modesweep.flows.work.sweep_run import Reports, Summary, SweepRun

LAST_WORDS_SECONDS = 5.0  # to tell Prefect that the runner has died


def start_run(run_id: UUID, name: str, path: Path, options: RunOptions) -> subprocess.Popen:
    """SIGINT asks it to stop. In a session of its own, it does not see the Ctrl-C that is meant for the runner."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # inherited, and lifted once it can be caught
    try:
        return start_child(__name__, run_id, name, path, json.dumps(asdict(options)), start_new_session=True)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def main(run_id: str, name: str, path: str, options: str) -> None:
    warnings.simplefilter("ignore", SpecWarning)  # the runner has said so once
    with suppress(KeyboardInterrupt):
        try:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
            _carry_out(UUID(run_id), name, Path(path), RunOptions(**json.loads(options)))
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Prefect sends its last logs as the process exits


def _carry_out(run_id: UUID, name: str, path: Path, options: RunOptions) -> None:
    gc.disable()  # importing Prefect makes millions of objects and next to no garbage
    from httpx import HTTPError
    from prefect import flow
    from prefect.client.orchestration import get_client
    from prefect.exceptions import Abort, ObjectNotFound, Pause
    from prefect.flow_engine import run_flow
    from prefect.states import State

    from modesweep.flows.orchestration.prefect_flow import FLOW_NAME, final_state, quiet_console, watched

    gc.freeze()
    gc.enable()
    threading.Thread(target=_end_with_runner, args=(run_id,), daemon=True).start()

    @flow(name=FLOW_NAME, flow_run_name=name, persist_result=False)
    def sweep(force: bool = False) -> State:
        return final_state(watched(name, lambda progress: _work(name, path, options, force, progress), Progress()))

    # If Prefect takes the run away, or cannot be reached, the runner settles its state.
    with quiet_console(), suppress(Abort, Pause, ObjectNotFound, HTTPError):
        with get_client(sync_client=True) as client:
            run = client.read_flow_run(run_id)
        run_flow(sweep, flow_run=run, return_type="state")


def _work(name: str, path: Path, options: RunOptions, force: bool, progress: Progress) -> Summary:
    from modesweep.flows.orchestration.prefect_flow import run_tasks

    plan = make_plan(load_spec(path))
    if plan.spec.name != name:
        raise SpecError(f"{path} now names the sweep '{plan.spec.name}', which gets a deployment of its own")

    def execute(job: Job, blocks: Sequence[int]) -> Reports:
        """Most firings have nothing to solve, and need no cluster."""
        with cluster_for(plan, options, progress) as on_cluster:
            yield from on_cluster(job, blocks)

    return run_tasks(SweepRun(plan, str(options.results), force, progress), execute)


def _end_with_runner(run_id: UUID) -> None:
    """Standard input closes when the runner dies. It may never come back, so the run records its own crash."""
    from prefect.client.orchestration import get_client

    from modesweep.flows.service.orphans import settle

    os.read(0, 1)
    threading.Timer(LAST_WORDS_SECONDS, os.killpg, (0, signal.SIGKILL)).start()
    try:
        with get_client(sync_client=True) as client:
            settle(client, run_id, "The runner was killed.")
    finally:
        os.killpg(0, signal.SIGKILL)

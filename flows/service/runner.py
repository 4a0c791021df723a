"""The runner: it starts the runs that are due, one at a time for each sweep, and sees that each gets a final state.

Prefect's own runner would import whatever a deployment names, and its concurrency slots outlive a killed run by
minutes. Here a sweep is busy just while one of its runs has a live process.
"""

import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from uuid import UUID

from httpx import HTTPError
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterState, FlowRunFilterStateType
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.responses import FlowRunResponse, SetStateStatus
from prefect.exceptions import PrefectException
from prefect.states import Cancelled, Pending, State

from modesweep.flows.orchestration.launch import RunOptions
from modesweep.flows.orchestration.prefect_flow import first_line
from modesweep.flows.orchestration.run_watch import process_label
from modesweep.flows.service.catalog import Catalog
from modesweep.flows.service.deployments import OUR_FLOW, Deployments, Sweep
from modesweep.flows.service.log import Complaints, say
from modesweep.flows.service.orphans import ACTIVE, Orphans, settle
from modesweep.flows.service.run_process import start_run
from modesweep.flows.work.child_processes import stop_child

MOST_RUNS_AT_ONCE = 4  # enough that a long sweep does not hold up the rest, which share its cores
STOP_SECONDS = 6.0  # for runs to end by themselves when the runner stops
LINGER_SECONDS = 30.0  # for a process to end by itself once its run is cancelled or over

_ACTIVE_RUNS = FlowRunFilter(state=FlowRunFilterState(type=FlowRunFilterStateType(any_=ACTIVE)))
_SERVER_FAULTS = (HTTPError, PrefectException)


@dataclass
class _Child:
    """`wanted_at` is when Prefect last showed its run as pending or running."""

    name: str
    deployment: UUID | None
    process: subprocess.Popen
    wanted_at: float


class Runner:
    def __init__(self, client: SyncPrefectClient, catalog: Catalog, options: RunOptions) -> None:
        self._client, self._options = client, options
        self._deployments = Deployments(client, catalog, str(options.results))
        self._children: dict[UUID, _Child] = {}
        self._orphans, self._complaints = Orphans(), Complaints()

    def poll(self) -> bool:
        """One round of work. Returns False if the server failed it; runs under way carry on regardless."""
        try:
            served = self._deployments.reconcile()
            active = self._client.read_flow_runs(flow_filter=OUR_FLOW, flow_run_filter=_ACTIVE_RUNS)
            others = [run for run in active if run.id not in self._children]
            self._tend_children(active)
            self._start_due(served, busy={run.deployment_id for run in self._without_orphans(others)})
        except _SERVER_FAULTS as error:
            self._orphans.forget()
            self._complaints.update([f"the Prefect server does not answer properly ({first_line(error)}); retrying"])
            return False
        self._complaints.update([])
        return True

    def close(self) -> None:
        for child in self._children.values():
            child.process.send_signal(signal.SIGINT)
        deadline = time.monotonic() + STOP_SECONDS
        for child in self._children.values():
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(max(0, deadline - time.monotonic()))
            stop_child(child.process, with_group=True)
        with suppress(*_SERVER_FAULTS):  # or else the next runner will
            for run_id, child in self._children.items():
                self._settle(run_id, child.name, "The runner was stopped.")

    def _tend_children(self, active: list[FlowRun]) -> None:
        wanted = {run.id for run in active if run.state and not run.state.is_cancelling()}
        for run_id, child in list(self._children.items()):
            if run_id in wanted:
                child.wanted_at = time.monotonic()
            if child.process.poll() is not None or time.monotonic() > child.wanted_at + LINGER_SECONDS:
                stop_child(child.process, with_group=True)
                code = child.process.returncode
                cause = f"signal {-code}" if code < 0 else f"exit status {code}"
                self._settle(run_id, child.name, f"The run's process ended ({cause}) before it could report.")
                del self._children[run_id]

    def _without_orphans(self, runs: list[FlowRun]) -> list[FlowRun]:
        orphans = self._orphans.among(runs)
        for run in orphans:
            self._settle(run.id, run.name, "The run's process is gone.")
        return [run for run in runs if run not in orphans]

    def _settle(self, run_id: UUID, name: str, cause: str) -> None:
        if state := settle(self._client, run_id, cause):
            say(f"{name}: {state.name}: {state.message}")

    def _start_due(self, served: dict[UUID, Sweep], busy: set[UUID | None]) -> None:
        busy = busy | {child.deployment for child in self._children.values()}
        for run in self._due(list(served)) if served else ():
            free = run.deployment_id not in busy and run.id not in self._children
            if run.deployment_id and free and len(self._children) < MOST_RUNS_AT_ONCE:
                busy.add(run.deployment_id)
                self._start(run, served[run.deployment_id])

    def _due(self, deployments: list[UUID]) -> list[FlowRunResponse]:
        """Oldest first. Of a schedule's missed firings only the last is left, as it does the work of them all."""
        now = datetime.now(UTC)
        while True:  # the server answers a page at a time
            due = self._client.get_scheduled_flow_runs_for_deployments(deployments, now)
            firings = [run for run in due if run.auto_scheduled]
            last = {run.deployment_id: run.id for run in firings}
            missed = [run.id for run in firings if run.id != last[run.deployment_id]]
            for run_id in missed:
                skipped: State = Cancelled(name="Skipped", message="A later firing does this one's work.")
                self._client.set_flow_run_state(run_id, skipped, force=True)
            if not missed:
                return due

    def _start(self, run: FlowRunResponse, sweep: Sweep) -> None:
        if self._client.set_flow_run_state(run.id, Pending()).status != SetStateStatus.ACCEPT:
            return  # cancelled meanwhile, or taken by another runner
        process = start_run(run.id, sweep.name, sweep.path, self._options)
        self._children[run.id] = _Child(sweep.name, run.deployment_id, process, time.monotonic())
        say(f"{sweep.name}: run {run.id} started")
        self._client.update_flow_run(run.id, name=sweep.name, infrastructure_pid=process_label(process.pid))

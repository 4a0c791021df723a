"""Runs that Prefect shows as going on, although their process has gone."""

import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from uuid import UUID

import psutil
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, State

from modesweep.flows.orchestration.prefect_flow import RESUMABLE
from modesweep.flows.orchestration.run_watch import HEARTBEAT_SECONDS, process_label

ACTIVE = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
SILENT_SECONDS = 6 * HEARTBEAT_SECONDS


class Orphans:
    """A process on this machine is looked for. One elsewhere is given up when its heartbeat has stopped."""

    def __init__(self) -> None:
        self._heard: dict[UUID, tuple[datetime | None, float]] = {}

    def among(self, runs: Iterable[FlowRun]) -> list[FlowRun]:
        """Silence is timed on our own clock, which need not agree with the server's."""
        now, before, self._heard, found = time.monotonic(), self._heard, {}, []
        for run in runs:
            updated, since = before.get(run.id, (None, now))
            self._heard[run.id] = run.updated, since if updated == run.updated else now
            if _known_dead(run.infrastructure_pid) or now > self._heard[run.id][1] + SILENT_SECONDS:
                found.append(run)
        return found

    def forget(self) -> None:
        """While the server is away, nobody's heartbeat can arrive."""
        self._heard = {}


def settle(client: SyncPrefectClient, run_id: UUID, cause: str) -> State | None:
    """Give a run whose process has ended a final state, unless it has one. Returns its state, if it still exists."""
    with suppress(ObjectNotFound):
        state = client.read_flow_run(run_id).state
        if state is None or state.type not in ACTIVE:
            return state
        ending = Cancelled if state.is_cancelling() else Crashed
        for step in client.read_task_runs(flow_run_filter=FlowRunFilter(id=FlowRunFilterId(any_=[run_id]))):
            if step.state_type in ACTIVE:
                client.set_task_run_state(step.id, ending(message=cause), force=True)
        # Not forced: a run that has just finished keeps its state.
        return client.set_flow_run_state(run_id, ending(message=f"{cause} {RESUMABLE}")).state
    return None


def _known_dead(label: str | None) -> bool:
    pid = (label or "").rpartition(":")[2]
    if not pid.isdecimal() or label != process_label(int(pid)):
        return False
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)

"""One Prefect deployment for each spec of a catalog.

A deployment names no code. It records its spec's path and results root only so that a runner can recognise its own:
what is run, and where it is written, never comes from the server.
"""

import hashlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from uuid import UUID
from zoneinfo import ZoneInfo

from httpx import HTTPStatusError
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule

from modesweep.flows.orchestration.prefect_flow import FLOW_NAME, first_line
from modesweep.flows.service.catalog import Catalog, Entry
from modesweep.flows.service.log import Complaints, say
from modesweep.flows.spec.schedule_table import Schedule

OUR_FLOW = FlowFilter(name=FlowFilterName(any_=[FLOW_NAME]))
ANCHOR = datetime(2024, 1, 1)  # a Monday's midnight; `every` counts from it, so that a restart shifts no firing
_FORCE = {"title": "force", "description": "Solve everything again, into a new revision.", "type": "boolean"}
_PARAMETERS = {"type": "object", "properties": {"force": _FORCE | {"default": False}}, "additionalProperties": False}


class Sweep(NamedTuple):
    name: str
    path: Path


class Deployments:
    def __init__(self, client: SyncPrefectClient, catalog: Catalog, root: str) -> None:
        self._client, self._catalog, self._root = client, catalog, root
        self._complaints = Complaints()
        self._problems: list[str] = []
        self._announced: dict[str, Entry] = {}

    def reconcile(self) -> dict[UUID, Sweep]:
        """Bring the server in line with the files, and return the sweeps that are served, by deployment."""
        entries, existing = self._catalog.scan(), {deployment.name: deployment for deployment in self._read_all()}
        ours = {name: Path(d.path) for name, d in existing.items() if d.path and self._is_ours(d)}
        self._problems = self._catalog.problems()
        chosen = self._one_per_name(entries, ours)
        served = {}
        for name, entry in chosen.items():
            if entry.problem:  # its runs go on, and fail with the reason where people look
                served[existing[name].id] = Sweep(name, entry.path)
            elif name in existing and name not in ours and name in self._announced:
                self._problems.append(f"{entry.path}: another runner has taken over the name '{name}'")
            elif found := self._publish(name, entry, existing.get(name)):
                served[found] = Sweep(name, entry.path)
        for name in ours.keys() - chosen.keys():
            self._client.delete_deployment(existing[name].id)
            self._announced.pop(name, None)
            say(f"{name}: no longer served; its results are kept")
        self._complaints.update(self._problems)
        return served

    def _read_all(self) -> Iterator[DeploymentResponse]:
        offset = 0
        while page := self._client.read_deployments(flow_filter=OUR_FLOW, offset=offset):
            yield from page
            offset += len(page)

    def _is_ours(self, deployment: DeploymentResponse) -> bool:
        same_root = deployment.job_variables.get("results") == self._root
        return same_root and self._catalog.answers_for(Path(deployment.path or ""))

    def _one_per_name(self, entries: list[Entry], ours: dict[str, Path]) -> dict[str, Entry]:
        """A name stays with the file that has it already, even while that file is broken."""
        at = {entry.path: entry for entry in entries}
        chosen = {name: at[path] for name, path in ours.items() if path in at and at[path].name in (name, None)}
        for entry in entries:
            if entry.name and (first := chosen.setdefault(entry.name, entry)) is not entry:
                self._problems.append(f"{entry.path} is not served: {first.path} has the same name, '{entry.name}'")
        return chosen

    def _publish(self, name: str, entry: Entry, existing: DeploymentResponse | None) -> UUID | None:
        """An unchanged deployment is left alone, so that a pause set in Prefect's UI lasts."""
        version = hashlib.sha256(repr((str(entry.path), entry.schedule, self._root)).encode()).hexdigest()[:12]
        try:
            unchanged = existing and existing.version == version and self._is_ours(existing)
            found = existing.id if existing and unchanged else self._create(name, entry, version)
        except (ValueError, HTTPStatusError) as error:
            self._problems.append(f"{entry.path}: Prefect refuses its deployment: {first_line(error)}")
            return None
        if self._announced.get(name) != entry:
            self._announced[name] = entry
            say(f"{name}: serving {entry.path}, {_when(entry.schedule)}")
        return found

    def _create(self, name: str, entry: Entry, version: str) -> UUID:
        return self._client.create_deployment(
            self._client.create_flow_from_name(FLOW_NAME),
            name,
            version=version,
            schedules=[DeploymentScheduleCreate(schedule=_prefect_schedule(entry.schedule))] if entry.schedule else [],
            description=f"Runs `{entry.path}` into `{self._root}/{name}`. To change the schedule, edit the spec.",
            path=str(entry.path),
            job_variables={"results": self._root},
            parameter_openapi_schema=_PARAMETERS,
            enforce_parameter_schema=True,
        )


def _prefect_schedule(schedule: Schedule) -> CronSchedule | IntervalSchedule:
    if schedule.every is None:
        return CronSchedule(cron=str(schedule.cron), timezone=schedule.timezone)
    anchor = ANCHOR.replace(tzinfo=ZoneInfo(schedule.timezone))
    return IntervalSchedule(interval=timedelta(seconds=schedule.every), anchor_date=anchor, timezone=schedule.timezone)


def _when(schedule: Schedule | None) -> str:
    if schedule is None:
        return "on request only"
    return f"every {timedelta(seconds=schedule.every)}" if schedule.every else f"at {schedule.cron} {schedule.timezone}"

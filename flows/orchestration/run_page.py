"""What Prefect shows on a run's page: a progress bar and a summary."""

import re
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate

from modesweep.flows.plan.differences import compare
from modesweep.flows.plan.differences_text import describe
from modesweep.flows.work.sweep_run import Summary
from modesweep.storage.store.block_store import Store


class RunPage:
    def __init__(self, client: SyncPrefectClient, run_id: UUID, name: str) -> None:
        self._client, self._run_id = client, run_id
        self._key = re.sub("[^a-z0-9]+", "-", name.lower()).strip("-") or "sweep"  # all that Prefect allows in a key
        self._bar: UUID | None = None

    def show_progress(self, done: int, total: int) -> None:
        percent, text = 1000 * done // total / 10, f"{done:,} of {total:,} points"
        if self._bar:
            self._client.update_artifact(self._bar, ArtifactUpdate(data=percent, description=text))
        else:
            self._bar = self._create("progress", "progress", percent, text)

    def show_summary(self, summary: Summary) -> None:
        self._create("summary", "markdown", summary_markdown(summary), summary.counts_text())

    def _create(self, role: str, kind: str, data: object, description: str) -> UUID:
        artifact = ArtifactCreate(
            key=f"{self._key}-{role}", type=kind, data=data, description=description, flow_run_id=self._run_id
        )
        return self._client.create_artifact(artifact).id


def summary_markdown(summary: Summary) -> str:
    counts = {"points": summary.points, "solved": summary.solved, "reused": summary.reused} | summary.status
    rows = {name: f"{count:,}" for name, count in counts.items()}
    rows["worst relative error"] = f"{summary.worst_error:.1e}" if summary.status["converged"] else "none converged"
    table = "| | |\n|---|--:|\n" + "\n".join(f"| {name} | {text} |" for name, text in rows.items())
    parts = [f"## {summary.name}", f"Store: `{summary.store}`", table]
    if summary.previous:
        parts += ["### Changes since the previous revision", f"```\n{_changes(summary.previous, summary.store)}\n```"]
    return "\n\n".join(parts)


def _changes(previous: str, store: str) -> str:
    try:
        return describe(compare(Store(previous), Store(store)))
    except (ValueError, OSError) as error:  # a damaged old revision is no fault of this run
        return f"cannot compare with {previous}: {error}"

"""A sweep as a Prefect flow of three tasks. Its blocks run on Dask and are no Prefect tasks."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.states import Completed, Failed, State

from modesweep.flows.mistakes import SpecError
from modesweep.flows.sweep_run import Executor, Summary, SweepRun
from modesweep.flows.temporary_server import TemporaryServer

FLOW_NAME = "modesweep"
FLUSH_SECONDS = 5


def run_tasks(run: SweepRun, execute: Executor) -> Summary:
    """The steps of a run, as tasks of the current flow."""
    with run.turn():
        _step("prepare-store", lambda: run.prepare())
        _step("solve-blocks", lambda: run.solve(execute))
        return _step("finish-store", lambda: run.finish())


def final_state(summary: Summary) -> State:
    """Failed when the command's exit status would be 1."""
    return (Failed if summary.troubled else Completed)(message=f"{summary.counts_text()} in {summary.store}")


def run_flow(run: SweepRun, execute: Executor, server: TemporaryServer | None) -> Summary:
    """On the configured Prefect server, or else on the temporary one."""
    summaries: list[Summary] = []

    @flow(name=FLOW_NAME, flow_run_name=run.plan.spec.name, persist_result=False)
    def sweep(name: str, model: str, points: int) -> State:
        summaries.append(run_tasks(run, execute))
        return final_state(summaries[0])

    with _connected(server), _quiet_console():
        state = sweep(run.plan.spec.name, run.plan.spec.recipe.model, run.plan.spec.points, return_state=True)
        if not summaries:
            state.result()  # raises what stopped the flow
    return summaries[0]


def _step(name: str, work: Callable[[], Any]) -> Any:
    # The store is the only cache: Prefect's own would miss a change of solver.
    return task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(work)()


@contextmanager
def _connected(server: TemporaryServer | None) -> Iterator[None]:
    configured = get_current_settings().api.url
    if configured or server is None:
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck() or _refusal(client):
                raise SpecError(f"cannot use the Prefect server of PREFECT_API_URL: {error}")
        yield
    else:
        with temporary_settings({PREFECT_API_URL: server.api_url()}):
            try:
                yield
            finally:  # logs and task records are sent in the background, and the server is about to go
                APILogWorker.drain_all(timeout=FLUSH_SECONDS)
                EventsWorker.drain_all(timeout=FLUSH_SECONDS)


def _refusal(client: Any) -> str:
    """The health check needs no password, so it does not show a wrong one."""
    try:
        client.hello().raise_for_status()
    except Exception as error:
        return str(error).partition("\n")[0]
    return ""


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's log still goes to its server, but not to the terminal, where the run speaks for itself."""
    loggers = (logging.getLogger(), logging.getLogger("prefect"))
    consoles = {
        handler: handler.level for logger in loggers for handler in logger.handlers if handler.name == "console"
    }
    for handler in consoles:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for handler, level in consoles.items():
            handler.setLevel(level)

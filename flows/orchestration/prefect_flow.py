"""A sweep as a Prefect flow of three tasks. Its blocks run on Dask and are no Prefect tasks."""

import logging
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from httpx import HTTPError
from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.exceptions import Abort, ObjectNotFound
from prefect.logging import get_run_logger
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.states import Cancelled, Completed, Failed, State

from modesweep.flows.orchestration.loopback import is_loopback, without_proxy
from modesweep.flows.orchestration.run_watch import RunWatch
from modesweep.flows.orchestration.temporary_server import TemporaryServer
from modesweep.flows.spec.mistakes import RunStoppedError, SpecError
from modesweep.flows.work.progress import Progress
from modesweep.flows.work.sweep_run import Executor, Summary, SweepRun
from modesweep.storage.store.errors import StoreError

FLOW_NAME = "modesweep"
FLUSH_SECONDS = 5
RESUMABLE = "Finished work is kept, and the next run resumes."
_FORESEEN = (SpecError, StoreError, RunStoppedError, OSError, KeyboardInterrupt)  # their message is all there is to say

Outcome = Summary | BaseException


def run_flow(run: SweepRun, execute: Executor, server: TemporaryServer | None) -> Summary:
    """On the configured Prefect server, or else on the temporary one."""
    spec, outcomes = run.plan.spec, list[Outcome]()

    def work(progress: Progress) -> Summary:
        run.progress = progress
        return run_tasks(run, execute)

    @flow(name=FLOW_NAME, flow_run_name=spec.name, persist_result=False)
    def sweep(name: str, model: str, points: int) -> State:
        outcomes.append(watched(name, work, run.progress))
        return final_state(outcomes[0])

    with quiet_console(), _connected(server), _flushed():
        try:
            state = sweep(spec.name, spec.model.name, spec.points, return_state=True)
        except (Abort, ObjectNotFound, HTTPError) as error:  # the run was cancelled or deleted, or the server has gone
            if not outcomes:
                raise RunStoppedError(f"Prefect did not let the run go on: {first_line(error)}") from None
        if not outcomes:
            state.result()  # raises what stopped the flow
    if isinstance(outcomes[0], BaseException):
        raise outcomes[0]
    return outcomes[0]


def run_tasks(run: SweepRun, execute: Executor) -> Summary:
    """The steps of a run, as tasks of the current flow."""
    with run.turn():
        _step("prepare-store", run.prepare)
        _step("solve-blocks", lambda: run.solve(execute))
        return _step("finish-store", run.finish)


def watched(name: str, work: Callable[[Progress], Summary], console: Progress) -> Outcome:
    """Do the work of the current flow, with its progress and summary on its page. Only a bug is raised."""
    watch = RunWatch(name, console)
    try:
        with watch:
            summary = work(watch)
            with suppress(HTTPError):  # the results are safe, whatever has become of the server
                watch.page.show_summary(summary)
        return summary
    except _FORESEEN as error:
        if watch.cancelled:
            return _CancelledError("the run was cancelled in Prefect")
        if not isinstance(error, KeyboardInterrupt):
            get_run_logger().error(str(error))
        return error


def final_state(outcome: Outcome) -> State:
    """Completed only where the command's exit status would be 0."""
    if isinstance(outcome, _CancelledError):
        return Cancelled(message=f"Cancelled on request. {RESUMABLE}")
    if isinstance(outcome, KeyboardInterrupt):
        return Cancelled(message=f"Interrupted. {RESUMABLE}")
    if isinstance(outcome, BaseException):
        return Failed(message=f"{outcome}. {RESUMABLE}" if isinstance(outcome, RunStoppedError) else str(outcome))
    work = outcome.work_text()
    return (Failed if outcome.troubled else Completed)(message=f"{outcome.counts_text()} ({work}) in {outcome.store}")


@contextmanager
def configured_server() -> Iterator[None]:
    """Prefect's clients reach it inside. Raises SpecError unless it answers, and accepts our password."""
    settings = get_current_settings()
    url, access = settings.api.url or "", dict[Any, str]()
    # Who has given a server on this machine its password need not name it a second time for the client.
    if is_loopback(url) and settings.server.api.auth_string and not (settings.api.auth_string or settings.api.key):
        access[PREFECT_API_AUTH_STRING] = settings.server.api.auth_string.get_secret_value()
    with without_proxy(url), temporary_settings(access):
        try:
            with get_client(sync_client=True) as client:
                client.hello().raise_for_status()  # the health check would not show a wrong password
        except Exception as error:
            refused = getattr(getattr(error, "response", None), "status_code", None) == 401
            reason = "it wants user:password in PREFECT_API_AUTH_STRING (401)" if refused else first_line(error)
            raise SpecError(f"cannot use the Prefect server of PREFECT_API_URL: {reason}") from None
        yield


def first_line(error: BaseException) -> str:
    """Without the password that an address in it may hold."""
    return re.sub(r"(?<=://)[^/\s]*@", "", str(error).partition("\n")[0]) or type(error).__name__


class _CancelledError(RunStoppedError):
    pass


def _step(name: str, work: Callable[[], Any]) -> Any:
    """A foreseen end gets its state here, where Prefect would log a traceback or call it a crash."""
    errors: list[BaseException] = []

    # The store is the only cache: Prefect's own would miss a change of solver.
    @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
    def step() -> Any:
        try:
            return work()
        except _FORESEEN as error:
            errors.append(error)
            return final_state(error)

    state = step(return_state=True)
    if errors:
        raise errors[0]
    return state.result()


@contextmanager
def _connected(server: TemporaryServer | None) -> Iterator[None]:
    if get_current_settings().api.url or server is None:
        if server:  # the address is in a profile, which could not be read before Prefect was imported
            server.close()
        with configured_server():
            yield
        return
    url = server.api_url()
    with without_proxy(url), temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: server.password}):
        yield


@contextmanager
def _flushed() -> Iterator[None]:
    """Logs and task records are sent in the background, and the server or our way to it is about to go."""
    try:
        yield
    finally:
        with ThreadPoolExecutor(1) as thread:  # under a notebook's event loop, `drain_all` would not wait
            for sender in (APILogWorker, EventsWorker):
                thread.submit(sender.drain_all, FLUSH_SECONDS)


@contextmanager
def quiet_console() -> Iterator[None]:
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

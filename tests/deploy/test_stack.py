"""The stack of docker-compose.yml, started once and taken through a group's working life."""

import signal
import subprocess
from collections import Counter
from contextlib import closing
from itertools import pairwise

import httpx
import numpy as np
import psutil
import pytest
from compose_file import PASSWORDS, ROOT, WITH_TLS, require
from local_stack import LocalStack
from moto.server import ThreadedMotoServer
from prefect_api import PrefectApi

import modesweep
from modesweep.storage.store.revisions import find_store

WORKERS = ("worker-1", "worker-2")
HANG_AT = 999  # a block with this x never ends, so a sweep that has it is still under way whenever we strike
RAISE_AT = 998
OFTEN = '[schedule]\nevery = "4 s"'


class Stack(LocalStack):
    def start_all(self):
        for worker in WORKERS:
            log = str(self.folder / f"{worker}.points")
            faults = {"TOY_HANG_AT": str(HANG_AT), "TOY_RAISE_AT": str(RAISE_AT)}
            self.extra_env[worker] = {"TOY_LOG": log, "TOY_SLEEP": "0.3"} | faults
        self.start_postgres()
        self.start("prefect", "scheduler", *WORKERS)
        self.wait_until_healthy("scheduler", *WORKERS, "prefect")
        self.url = f"http://127.0.0.1:{self.ports['4200']}/api"
        self.api = PrefectApi(self.url, ("admin", PASSWORDS["MODESWEEP_PASSWORD"]))
        self.start("runner")
        self.wait_until_healthy("runner")

    def write_spec(self, name, xs, y, more=""):
        """Each sweep has a y of its own, to tell its points in the workers' logs."""
        self.write_file(
            f"{name}.toml", f'model = "toy"\ntimeout = "1 h"\n[fixed]\ny = {y}\n[sweep]\nx = {list(xs)}\n{more}'
        )
        self.wait_for(f"the deployment of {name}", lambda: name in self.api.deployments())

    def write_file(self, name, text):
        (self.folder / "draft").write_text(text)
        (self.folder / "draft").replace(self.volume("/specs") / name)

    def solved(self, y, workers=WORKERS):
        """How often each x was solved."""
        lines = [line.split() for w in workers for f in self.folder.glob(f"{w}.points") for line in f.open()]
        return Counter(float(line[0]) for line in lines if float(line[1]) == y)

    def end_of(self, run_id):
        return self.wait_for("the run's end", lambda: self.api.ended(run_id))

    def results(self, name):
        return str(self.volume("/results") / name)

    def solvers(self):
        """The workers' solver processes. One is replaced when its block is abandoned."""
        return {child.pid for worker in WORKERS for child in psutil.Process(self.running[worker].pid).children()}


@pytest.fixture(scope="module")
def shared_stack():
    with closing(Stack()) as stack:
        stack.start_all()
        yield stack


@pytest.fixture
def stack(shared_stack):
    yield shared_stack
    for container in shared_stack.running:  # shown only if the test fails
        print(f"--- {container}\n{shared_stack.log(container)[-3000:]}")


def start_stuck_run(stack, name, y):
    """A sweep of two blocks, of which one is stored and the other hangs."""
    stack.write_spec(name, [*range(19), HANG_AT], y)
    run = stack.api.request_run(name)
    stack.wait_for("half of the sweep", lambda: stack.api.artifact(run, "progress") == 50)
    return run


def check_resumes(stack, name, y):
    """Without the point that hangs, only the block that was cut off is solved."""
    assert find_store(stack.results(name), allow_unfinished=True).status_counts().sum(0)[:2].tolist() == [10, 10]
    stack.write_spec(name, range(19), y)
    state = stack.end_of(stack.api.request_run(name))
    assert (state["type"], state["message"].split(" in ")[0]) == ("COMPLETED", "19 converged (9 solved, 10 reused)")
    assert stack.solved(y) == Counter(range(19))
    np.testing.assert_array_equal(modesweep.open(stack.results(name)).tone.sel(mode=0), np.arange(19) + 10 * y)


def test_a_request_without_the_password_is_refused(stack):
    for auth in (None, ("admin", ""), ("admin", "wrong")):
        assert httpx.post(f"{stack.url}/deployments/filter", auth=auth, trust_env=False).status_code == 401
    assert stack.api.http.post("/deployments/filter").status_code == 200


def test_a_schedule_fires_and_solves_only_what_is_new(stack):
    stack.write_file("broken.toml", 'model = "toy"\n[sweep]\nz = [1]')
    stack.write_spec("scan", range(60), 1, OFTEN)
    first, second = stack.wait_for("two firings", lambda: (r := stack.api.runs("scan", "Completed"))[1:] and r[:2])
    assert first["auto_scheduled"] and first["name"] == "scan"
    assert "(60 solved, 0 reused)" in first["state"]["message"]
    assert all(stack.solved(1, [worker]) for worker in WORKERS)
    assert "(0 solved, 60 reused)" in second["state"]["message"]
    assert stack.api.artifact(first["id"], "progress") == 100
    summary = stack.api.artifact(first["id"], "markdown")
    for fact in ("| converged | 60 |", "| worst relative error | 1.0e-09 |", find_store(stack.results("scan")).address):
        assert fact in summary

    def widened():
        return [run for run in stack.api.runs("scan", "Completed") if "75 converged" in run["state"]["message"]]

    stack.write_spec("scan", range(75), 1, OFTEN)
    run = stack.wait_for("a firing of the wider sweep", widened)[0]
    stack.write_spec("scan", range(75), 1, '[schedule]\ncron = "0 2 29 2 *"\ntimezone = "Europe/Kyiv"')
    assert "(15 solved, 60 reused)" in run["state"]["message"]
    assert stack.solved(1) == Counter(range(75))
    assert "15 added, 0 removed, 60 in both" in stack.api.artifact(run["id"], "markdown")

    def schedule():
        return stack.api.deployments()["scan"]["schedules"][0]["schedule"]

    stack.wait_for("the edited schedule", lambda: schedule().get("cron") == "0 2 29 2 *")
    assert schedule()["timezone"] == "Europe/Kyiv"
    runs = stack.api.runs("scan", "Completed")
    assert all(earlier["end_time"] < later["start_time"] for earlier, later in pairwise(runs))
    assert stack.log("runner").count("broken.toml: [sweep]: unknown toy parameter 'z'") == 1


def test_cancelling_stops_the_dask_work_and_the_store_resumes(stack):
    run = start_stuck_run(stack, "cancelled", 2)
    solvers = stack.solvers()
    stack.api.cancel(run)
    assert stack.end_of(run)["type"] == "CANCELLED"
    stack.wait_for("the hanging solver to be stopped", lambda: solvers - stack.solvers())
    stack.wait_for(
        "the step", lambda: "CANCELLED" in [task["state_type"] for task in stack.api.of_run("task_runs", run)]
    )
    check_resumes(stack, "cancelled", 2)


def test_killing_the_runner_loses_nothing_and_blocks_nothing(stack):
    run = start_stuck_run(stack, "killed", 3)
    processes = psutil.Process(stack.running["runner"].pid).children()
    for process in processes:  # as when its container is killed, none gets a last word
        process.suspend()
    stack.stop("runner")
    for process in processes:
        process.kill()
    assert stack.api.run(run)["state_type"] == "RUNNING"
    stack.start("runner")
    assert stack.end_of(run)["type"] == "CRASHED"
    assert "RUNNING" not in [task["state_type"] for task in stack.api.of_run("task_runs", run)]
    check_resumes(stack, "killed", 3)


def test_restarting_the_scheduler_loses_nothing_and_blocks_nothing(stack):
    run = start_stuck_run(stack, "restarted", 4)
    stack.stop("scheduler")
    stack.start("scheduler")
    state = stack.end_of(run)
    assert state["type"] == "FAILED" and "Dask scheduler was lost" in state["message"]
    stack.wait_until_healthy("scheduler")
    check_resumes(stack, "restarted", 4)


def test_a_caller_can_name_no_code_and_no_place(stack):
    stack.write_spec("closed", [1], 5)
    address = f"/deployments/{stack.api.deployments()['closed']['id']}"
    elsewhere = {"results": str(stack.folder / "elsewhere")}
    assert stack.api.http.post(f"{address}/create_flow_run", json={"parameters": elsewhere}).status_code == 409
    stack.api.http.patch(address, json={"entrypoint": "no_such_module:flow"}).raise_for_status()
    run = stack.api.request_run("closed", parameters={"force": True}, job_variables=elsewhere)
    assert stack.end_of(run)["type"] == "COMPLETED"
    assert find_store(stack.results("closed")).attrs["forced"] and not (stack.folder / "elsewhere").exists()


def test_a_plain_run_has_its_page_too_and_fails_with_a_failed_point(stack):
    spec = stack.folder / "by-hand.toml"
    spec.write_text(f'model = "toy"\n[fixed]\ny = 7\n[sweep]\nx = [1, {RAISE_AT}]')
    result = stack.run("runner", "modesweep", "run", str(spec), "--scheduler", "scheduler:8786")
    assert result.returncode == 1 and "Traceback" not in result.stderr and "flow run" not in result.stderr.lower()
    (run,) = stack.api.post("/flow_runs/filter", flow_runs={"name": {"any_": ["by-hand"]}})
    assert run["state_type"] == "FAILED" and run["state"]["message"].startswith("1 converged, 1 failed")
    assert stack.api.artifact(run["id"], "progress") == 100
    assert "| failed | 1 |" in stack.api.artifact(run["id"], "markdown")


def test_tls_and_s3_are_switched_on_by_settings(stack):
    require("openssl", "openssl")
    subprocess.run([ROOT / "deploy/make-certificates", stack.volume("/tls")], check=True, capture_output=True)
    s3 = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    s3.start()
    try:
        endpoint = f"http://127.0.0.1:{s3.get_host_and_port()[1]}"
        httpx.put(f"{endpoint}/group", trust_env=False).raise_for_status()
        keys = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "aws-s3cret", "AWS_ENDPOINT_URL": endpoint}
        places = {"MODESWEEP_TLS_FOLDER": str(stack.volume("/tls")), "MODESWEEP_S3_URL": "s3://group/results"}
        stack.configure(WITH_TLS | keys | places)
        assert stack.stop("runner", signal.SIGTERM) == 0
        for container in (*WORKERS, "scheduler"):
            stack.stop(container)
        stack.start("scheduler", "worker-1", "runner")
        stack.write_spec("remote", range(3), 6)
        stack.wait_until_healthy("scheduler", "worker-1")
        state = stack.end_of(stack.api.request_run("remote"))
        assert state["type"] == "COMPLETED" and " in s3://group/results/remote/" in state["message"]
        assert "/tone/c/0/0" in httpx.get(f"{endpoint}/group", trust_env=False).text
        assert stack.solved(6) == Counter(range(3))
        assert "Register worker addr: tls://" in stack.log("scheduler")
    finally:
        s3.stop()


def test_no_password_reaches_a_log_a_store_or_the_database(stack):
    dump = stack.run("postgres", "pg_dump", "-h", "127.0.0.1", "-p", "5432", "prefect")
    assert dump.returncode == 0 and "CREATE TABLE public.flow_run" in dump.stdout
    files = [*stack.folder.glob("*.log"), *stack.volume("/results").rglob("zarr.json")]
    assert "s3cret" not in dump.stdout
    assert [file for file in files if "s3cret" in file.read_text()] == []

"""`modesweep serve` on one machine, with no server configured."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime

import psutil
import pytest
from local_stack import PATIENCE, wait_for
from prefect_api import PrefectApi
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from modesweep.cli import main

SPEC = 'model = "toy"\n[sweep]\nx = [1, 2]\n'
LISTED_ORIGIN = "https://dashboard.example.org"


@pytest.fixture
def serving(tmp_path, proxy):
    (tmp_path / "specs").mkdir()
    for name, text in {"a": SPEC, "twin": f'name = "a"\n{SPEC}', "gone": SPEC, "broken": "model ="}.items():
        (tmp_path / "specs" / f"{name}.toml").write_text(text)
    (tmp_path / "specs" / "stuck.toml").write_text(f'{SPEC}[schedule]\nevery = "1 s"')
    settings = {"PREFECT_HOME": str(tmp_path / "home"), "PREFECT_SERVER_API_PORT": "0", "TOY_HANG_AT": "2"}
    settings |= proxy | {"PREFECT_SERVER_CORS_ALLOWED_ORIGINS": LISTED_ORIGIN}
    with (tmp_path / "log").open("w") as log:
        command = [sys.executable, "-m", "modesweep", "serve", "specs", "--workers", "1"]
        process = subprocess.Popen(command, cwd=tmp_path, env=os.environ | settings, stdout=log, stderr=log)
    yield process
    process.kill()
    process.wait()
    print((tmp_path / "log").read_text())


def test_serve_starts_its_own_server_follows_the_folder_and_stops_cleanly(serving, tmp_path):
    log = (tmp_path / "log").read_text
    address = wait_for("the address", lambda: re.search(r"Prefect is at (http://127\.0\.0\.1:\d+)\n", log()))[1]
    api = PrefectApi(f"{address}/api")
    assert "<html" in api.http.get(address, follow_redirects=True).text
    assert "no password" in wait_for("the warning", lambda: re.search(".*PREFECT_SERVER_API_AUTH_STRING=", log()))[0]
    check_other_origins_are_refused(api, address)
    wait_for("the deployments", lambda: set(api.deployments()) == {"a", "gone", "stuck"})
    wait_for("the complaints", lambda: re.search(r"twin.toml is not served: \S*a.toml has the same name", log()))
    assert "broken.toml: not valid TOML" in log()
    check_deployment_is_known_to_every_release(api, tmp_path)

    (tmp_path / "specs" / "gone.toml").unlink()
    (tmp_path / "specs" / "a.toml").write_text(SPEC + "colour = [1]")
    run = api.request_run("a")
    state = wait_for("the broken spec's run", lambda: api.ended(run))
    assert state["type"] == "FAILED" and "unknown toy parameter 'colour'" in state["message"]
    wait_for("a deployment to go", lambda: set(api.deployments()) == {"a", "stuck"})

    def overdue():
        now = datetime.now(UTC)
        waiting = api.runs("stuck", "Scheduled", "Late")
        return [run for run in waiting if datetime.fromisoformat(run["expected_start_time"]) < now]

    (stuck,) = wait_for("the run that hangs", lambda: api.runs("stuck", "Running"))
    wait_for("its cluster", lambda: api.artifact(stuck["id"], "progress") == 0)
    wait_for("missed firings to be skipped", lambda: len(api.runs("stuck", "Skipped")) > 5 > len(overdue()))
    assert len(api.runs("stuck", "Pending", "Running")) == 1

    wait_for("server, run, worker and solver", lambda: len(psutil.Process(serving.pid).children(recursive=True)) >= 4)
    family = psutil.Process(serving.pid).children(recursive=True)
    serving.send_signal(signal.SIGINT)
    assert serving.wait(PATIENCE) == 0
    wait_for("every process to go", lambda: not any(map(alive, family)))
    assert re.search("stuck: (Cancelled: Interrupted|Crashed: The runner was stopped)", log())
    assert "Traceback" not in log()
    assert (tmp_path / "home" / "prefect.db").exists()  # the history outlasts `serve`


def check_deployment_is_known_to_every_release(api, folder):
    """A runner knows its own by these fields. An import path among them would outlive an upgrade."""
    deployment = api.deployments()["a"]
    assert api.http.get(f"/flows/{deployment['flow_id']}").json()["name"] == "modesweep"
    assert (deployment["entrypoint"], deployment["path"]) == (None, str(folder / "specs" / "a.toml"))
    assert deployment["job_variables"] == {"results": str(folder / "results")}


def check_other_origins_are_refused(api, address):
    tunnel = {"Host": "localhost:9999", "Origin": "http://localhost:9999"}
    for headers in ({}, {"Origin": address}, tunnel, {"Origin": LISTED_ORIGIN}):
        assert api.http.post("/flows/filter", headers=headers).status_code == 200, headers
    renamed = {"Host": "example.org:4200", "Origin": "http://example.org:4200"}
    for headers in ({"Origin": "https://example.org"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}, renamed):
        assert api.http.post("/flows/filter", headers=headers).status_code == 403, headers
    events = f"{address.replace('http', 'ws')}/api/events/out"
    with connect(events, origin=address, subprotocols=["prefect"], proxy=None):
        pass
    with pytest.raises(InvalidStatus, match="403"), connect(events, origin="https://example.org", proxy=None):
        pass


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "no such spec or folder"),
        ([".", "--results", "file/results"], "cannot write to the results root"),
        ([".", "--workers", "0"], "workers must be"),
    ],
)
def test_a_bad_call_is_refused_before_anything_starts(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (tmp_path / "file").touch()
    assert main(["serve", *words]) == 2
    assert message in capsys.readouterr().err

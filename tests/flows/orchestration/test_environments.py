"""Runs in environments that are ordinary on other people's machines."""

import errno
import fcntl
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import dask.system
import pytest
from sweeping import assert_toy_values, finish, start, toy_spec

import modesweep
from modesweep.cli import main
from modesweep.flows.orchestration import launch
from modesweep.flows.orchestration.loopback import without_proxy
from modesweep.flows.spec import units

SPEC = 'model = "toy"\n[sweep]\nx = [1, 2]\n'


def test_a_script_runs_twice_whatever_its_proxy_path_and_prefect_settings(tmp_path, proxy):
    """It has no main guard either. The second run is under an event loop, as in a notebook, with a new server."""
    database = tmp_path / "home" / "prefect.db"
    database.parent.mkdir()
    with closing(sqlite3.connect(database)) as newer:
        newer.executescript("CREATE TABLE alembic_version (version_num); INSERT INTO alembic_version VALUES ('future')")
    before = database.read_bytes()
    (tmp_path / "scan.toml").write_text(SPEC)
    (tmp_path / "prefect.toml").write_text('[server.api]\nbase_path = "/elsewhere"')
    (tmp_path / "script.py").write_text(
        "import asyncio, os, pathlib, sys, modesweep\n"
        "sys.path.append(pathlib.Path('.'))\n"
        "def run(): return int(modesweep.run('scan.toml').status.sum())\n"
        "async def cell(): return run()\n"
        "print([run(), asyncio.run(cell())], repr(os.environ['no_proxy']))\n"
    )
    settings = {
        "PREFECT_HOME": str(database.parent),
        "PREFECT_SERVER_API_AUTH_STRING": "admin:for-serve",
        "PREFECT_API_AUTH_STRING": "admin:for-another-server",
        "PREFECT_API_KEY": "for-the-cloud",
        "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{database}",
    }
    command, env = [sys.executable, "script.py"], os.environ | proxy | settings
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=180)
    assert (done.stdout, done.stderr) == ("[2, 2] ''\n", "")
    assert database.read_bytes() == before


def test_a_server_on_this_machine_is_reached_past_the_proxy_with_the_servers_password(tmp_path, proxy, prefect_url):
    (tmp_path / "scan.toml").write_text(SPEC)
    (tmp_path / "profiles.toml").write_text(f'active = "own"\n[profiles.own]\nPREFECT_API_URL = "{prefect_url}"')
    password = {"PREFECT_SERVER_API_AUTH_STRING": os.environ["PREFECT_API_AUTH_STRING"], "PREFECT_API_AUTH_STRING": ""}
    finish(start("run", "scan.toml", cwd=tmp_path, env=proxy | password | {"PREFECT_HOME": tmp_path}))


@pytest.mark.parametrize(
    ("url", "listed", "expected"),
    [
        ("http://localhost:4200/api", ".lab", ".lab,localhost"),
        ("http://127.0.0.1:4200/api", "*", "*"),
        ("https://prefect.example.org/api", ".lab", ".lab"),
    ],
)
def test_the_users_own_exceptions_to_the_proxy_are_kept(monkeypatch, url, listed, expected):
    monkeypatch.delenv("no_proxy", raising=False)
    monkeypatch.setenv("NO_PROXY", listed)
    with without_proxy(url):
        assert os.environ["NO_PROXY"] == os.environ.get("no_proxy", expected) == expected
    assert os.environ["NO_PROXY"] == listed and "no_proxy" not in os.environ


def test_the_local_cluster_keeps_to_a_containers_cpu_quota(tmp_path, monkeypatch):
    def refuse(count):
        raise RuntimeError(f"{count} workers")

    monkeypatch.setattr(dask.system, "cpu_count", lambda: 3)
    monkeypatch.setattr(launch, "LocalWorkers", refuse)
    monkeypatch.setenv("PREFECT_API_URL", "never used")
    with pytest.raises(RuntimeError, match="3 workers"):
        modesweep.run(toy_spec(sweep={"x": list(range(100))}), tmp_path)


def test_without_posix_results_can_be_solved_and_read_and_the_rest_says_why_not(tmp_path):
    store = modesweep.run(toy_spec(), tmp_path, direct=True).encoding["source"]
    (tmp_path / "scan.toml").write_text(SPEC)
    script = f"""
import os, signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios"]))
del os.killpg, os.getpgrp, signal.SIGKILL, signal.pthread_kill, signal.pthread_sigmask
import modesweep
from modesweep.cli import main
assert modesweep.solve("toy", x=1).status == 1 and modesweep.open({store!r}).status.sum() == 23
assert len(modesweep.query({store!r})) and main(["plot", {store!r}, "-o", "toy.png"]) == 0
os.remove({store!r} + "/tone/c/1/0")
for words in ("run scan.toml", "run scan.toml --direct", "serve ."):
    assert main(words.split()) == 2
assert main(["verify", {store!r}, "--repair"]) == 2
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("need Linux or macOS") == 4


def test_a_file_system_without_locks_is_used_with_a_word(tmp_path, monkeypatch, capsys):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    assert_toy_values(modesweep.run(toy_spec(), tmp_path, direct=True), y=1)
    assert "has no locks (No locks available), so runs there will not take turns" in capsys.readouterr().err


def test_a_broken_dependency_is_no_unknown_unit_and_no_finished_run(tmp_path, monkeypatch, capsys):
    def broken():
        raise TypeError("Pint cannot be imported")

    monkeypatch.setattr(units, "_registry", broken)
    (tmp_path / "scan.toml").write_text(f'timeout = "3 weeks"\n{SPEC}')
    assert main(["check", str(tmp_path / "scan.toml")]) == 3
    assert "Pint cannot be imported" in capsys.readouterr().err

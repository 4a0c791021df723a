"""The runner's decisions that take too long to wait for in a live stack."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from modesweep.flows.orchestration.prefect_flow import first_line
from modesweep.flows.orchestration.run_watch import process_label
from modesweep.flows.service import catalog, orphans


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    for module in (catalog, orphans):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def run(label, updated=0):
    return SimpleNamespace(id=label, infrastructure_pid=label, updated=updated)


def test_a_run_on_this_machine_is_an_orphan_as_soon_as_its_process_is_gone():
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    dead, live, remote = run(process_label(ended.pid)), run(process_label(os.getpid())), run(f"elsewhere:{ended.pid}")
    assert orphans.Orphans().among([dead, live, remote, run(None)]) == [dead]


def test_a_run_elsewhere_is_an_orphan_once_its_heartbeat_stops(clock):
    watch = orphans.Orphans()
    assert watch.among([run("silent:1"), run("beating:1")]) == []
    clock.now += orphans.SILENT_SECONDS + 1
    assert watch.among([run("silent:1"), run("beating:1", updated=1)]) == [run("silent:1")]
    watch.forget()
    assert watch.among([run("silent:1")]) == []


def test_a_spec_is_served_once_its_table_is_mended(tmp_path, clock):
    (tmp_path / "a.toml").write_text('model = "toy"\n[designs]\ntable = "a.csv"')
    (tmp_path / ".#a.toml").write_text("an editor's lock")
    specs = catalog.Catalog([str(tmp_path)])
    (entry,) = specs.scan()
    assert entry.name is None and "a.csv" in entry.problem
    (tmp_path / "a.csv").write_text("x\n1\n2\n")
    clock.now += catalog.RETRY_SECONDS + 1
    assert [entry.name for entry in specs.scan()] == ["a"] and specs.problems() == []


def test_a_file_missing_for_a_moment_or_a_lost_folder_is_no_removal(tmp_path, clock):
    folder = tmp_path / "specs"
    folder.mkdir()
    (folder / "a.toml").write_text('model = "toy"\n[fixed]\nx = 1')
    specs = catalog.Catalog([str(folder)])
    (entry,) = specs.scan()
    entry.path.unlink()
    assert specs.scan() == [entry]
    clock.now += catalog.GRACE_SECONDS + 1
    assert specs.scan() == [] and specs.answers_for(entry.path)
    folder.rmdir()
    assert specs.scan() == [] and not specs.answers_for(entry.path)
    assert "cannot read" in specs.problems()[0]


def test_a_password_in_the_servers_address_is_left_out_of_messages():
    assert first_line(OSError("401 for 'http://admin:p@ss@host/api'\nmore")) == "401 for 'http://host/api'"


def test_a_run_that_is_over_is_not_interrupted_while_it_sends_its_last_logs(prefect_url):
    code = (
        "import signal, uuid; from modesweep.flows.service.run_process import main\n"
        "main(uuid.uuid4().hex, 'deleted', 'deleted.toml', '{}')\n"
        "signal.raise_signal(signal.SIGINT)"
    )
    env = os.environ | {"PREFECT_API_URL": prefect_url}
    # As the runner starts it: it kills its process group if standard input closes.
    with subprocess.Popen([sys.executable, "-c", code], env=env, stdin=subprocess.PIPE, start_new_session=True) as run:
        assert run.wait() == 0

"""`--scheduler`, on a cluster that someone else started."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client, LocalCluster
from sweeping import PATIENCE, assert_toy_values, toy_spec, wait_until

import modesweep

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
WITHOUT_MODESWEEP = "import sys; sys.modules['modesweep'] = None"


@pytest.fixture(autouse=True)
def prefect(monkeypatch, prefect_url):
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    password = os.environ["PREFECT_API_AUTH_STRING"]
    with temporary_settings({PREFECT_API_URL: prefect_url, PREFECT_API_AUTH_STRING: password}):
        yield


@pytest.fixture
def dask_command():
    """Starts `dask` with some words, after running the code of `prelude`."""
    with ExitStack() as stack:

        def start(*words, wrapper=(), prelude="", **env):
            code = f"{prelude}\nfrom dask.__main__ import main; main()"
            command = [*wrapper, sys.executable, "-P", "-c", code, *words, *LOOPBACK]  # -P: no checkout on the path
            process = stack.enter_context(subprocess.Popen(command, env=os.environ | env, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def client():
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def add_worker(client, dask_command):
    """Gives the worker's address and process, once it has joined."""

    def add(**how):
        before = set(client.nthreads())
        process = dask_command("worker", client.scheduler.address, "--no-nanny", "--nthreads", "2", **how)
        (address,) = wait_until(lambda: set(client.nthreads()) - before)
        return address, process

    return add


def test_a_run_takes_an_address_a_client_or_a_cluster_until_a_worker_is_unfit(tmp_path, client, add_worker):
    add_worker()
    for y, scheduler in enumerate((client.cluster, client, client.scheduler.address), 1):
        assert_toy_values(modesweep.run(toy_spec(fixed={"y": y}), tmp_path, scheduler=scheduler), y=y)
    loaded = client.run(lambda: list(__import__("sys").modules))
    assert all("modesweep.flows.work.block_work" in names and "prefect" not in names for names in loaded.values())

    unfit, _ = add_worker(TOY_VERSION="2")
    with pytest.raises(ValueError, match=f"{unfit} cannot take part: model version 2 of toy is installed, not 1"):
        modesweep.run(toy_spec(name="second"), tmp_path, scheduler=client)
    assert not list(tmp_path.glob("second/*.zarr/tone/c"))
    assert client.submit(abs, -1).result() == 1


def test_unfit_workers_that_join_late_are_named_and_avoided(tmp_path, client, add_worker, capsys):
    """Meanwhile the only fit worker dies with blocks in hand, as at a batch job's wall time, and another joins."""
    said = []

    def wait_for_note(text):
        wait_until(lambda: said.append(capsys.readouterr().err) or text in "".join(said))

    def come_and_go():
        wait_for_note("waiting for workers to join")
        _, doomed = add_worker(TOY_HANG_AT="2.2")
        wait_until(lambda: len(list(tmp_path.glob("toy/*.zarr/status/c/*"))) == 2)
        other_model, _ = add_worker(TOY_VERSION="2")
        bare, _ = add_worker(prelude=WITHOUT_MODESWEEP)
        wait_for_note(f"worker {other_model} cannot take part: model version 2 of toy is installed, not 1; going on")
        wait_for_note(f"worker {bare} cannot take part: it cannot run this modesweep")
        doomed.kill()
        add_worker()

    with ThreadPoolExecutor() as pool:
        changes = pool.submit(come_and_go)
        assert_toy_values(modesweep.run(toy_spec(timeout="1 h"), tmp_path, scheduler=client, worker_wait=PATIENCE), y=1)
        changes.result()
    assert "".join(said).count("cannot take part") == 2


def test_a_worker_that_cannot_see_the_results_root_is_caught(tmp_path, client, add_worker, monkeypatch):
    # To each process this path is its own working folder, so the worker finds another place under the same name.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    add_worker(wrapper=[shutil.which("env"), "-C", tmp_path / "elsewhere"])
    with pytest.raises(ValueError, match="cannot take part: cannot see the results root"):
        modesweep.run(toy_spec(), "/proc/self/cwd/results", scheduler=client)
    assert not list(tmp_path.rglob("tone/c"))


def test_a_worker_with_another_version_of_modesweep_is_caught(tmp_path, client, add_worker):
    (tmp_path / "modesweep-0.0.1.dist-info").mkdir()
    (tmp_path / "modesweep-0.0.1.dist-info" / "METADATA").write_text("Name: modesweep\nVersion: 0.0.1\n")
    add_worker(PYTHONPATH=f"{tmp_path}:{os.environ['PYTHONPATH']}")
    with pytest.raises(ValueError, match=r"cannot take part: modesweep 0\.0\.1 is installed, not"):
        modesweep.run(toy_spec(), tmp_path, scheduler=client)


def test_a_scheduler_without_modesweep_takes_the_blame(tmp_path, dask_command):
    file = tmp_path / "scheduler.json"
    dask_command("scheduler", "--port", "0", "--scheduler-file", file, prelude=WITHOUT_MODESWEEP)
    with (
        Client(scheduler_file=str(file), set_as_default=False, timeout=PATIENCE) as client,
        pytest.raises(ValueError, match=r"the Dask scheduler at tcp://\S+ needs this modesweep installed too"),
    ):
        modesweep.run(toy_spec(), tmp_path, scheduler=client)


def test_the_wait_for_workers_can_be_set_and_a_wrong_scheduler_is_refused(tmp_path, client):
    with pytest.raises(RuntimeError, match="no worker to use for 0:00:01"):
        modesweep.run(toy_spec(), tmp_path, scheduler=client, worker_wait="1 s")
    with pytest.raises(ValueError, match="takes an address, or a Dask client or cluster, not 8786"):
        modesweep.run(toy_spec(), tmp_path, scheduler=8786)
    client.close()
    with pytest.raises(ValueError, match="Client that was given as scheduler is closed"):
        modesweep.run(toy_spec(), tmp_path, scheduler=client)

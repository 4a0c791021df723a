"""`--scheduler`, on a cluster that someone else started."""

import os
import shutil
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster
from sweeping import assert_toy_values, toy_spec

import modesweep

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@pytest.fixture
def add_worker(monkeypatch, prefect_url):
    """Starts a worker with Dask's own command, and gives the scheduler's address."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    workers = []
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        temporary_settings({PREFECT_API_URL: prefect_url}),
        LocalCluster(n_workers=0, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):

        def add(wrapper=(), **env):
            command = [*wrapper, sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--no-nanny"]
            command += [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--nthreads",
                "2",
            ]
            workers.append(subprocess.Popen(command, env=os.environ | env, **QUIET))
            client.wait_for_workers(len(workers), timeout=120)
            return cluster.scheduler_address

        add.client = client
        try:
            yield add
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_run_uses_the_cluster_until_a_worker_has_another_model_version(tmp_path, add_worker):
    assert_toy_values(modesweep.run(toy_spec(), tmp_path, scheduler=add_worker()), y=1)
    loaded = add_worker.client.run(lambda: list(__import__("sys").modules))
    assert all("modesweep.flows.work.block_work" in names and "prefect" not in names for names in loaded.values())

    with pytest.raises(ValueError, match="cannot take part: model version 2 of toy is installed, not 1"):
        modesweep.run(toy_spec(name="second"), tmp_path, scheduler=add_worker(TOY_VERSION="2"))
    assert not list(tmp_path.glob("second/*.zarr/tone/c"))


def test_a_worker_that_cannot_see_the_results_root_is_caught(tmp_path, add_worker, monkeypatch):
    # To each process this path is its own working folder, so the worker finds another place under the same name.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    address = add_worker(wrapper=[shutil.which("env"), "-C", tmp_path / "elsewhere"])
    with pytest.raises(ValueError, match="cannot take part: cannot see the results root"):
        modesweep.run(toy_spec(), "/proc/self/cwd/results", scheduler=address)
    assert not list(tmp_path.rglob("tone/c"))

"""Real processes, really disturbed. Each ends in the dataset of an undisturbed direct run."""

import os
import signal
from collections import Counter

import psutil
import pytest
from sweeping import all_ended, assert_same_results, finish, run_directly, start, wait_until

import modesweep

# 47 x 3 points do not divide into the toy model's blocks of 3 x 3.
SPEC = 'model = "toy"\ntimeout = "2 s"\n[sweep]\nx = { start = 0, stop = 4.6, num = 47 }\ny = [1, 2, -1]\n'
POINTS, BLOCK = 141, 9


class Sweep:
    def __init__(self, folder, prefect_url, solved_points):
        self.spec, self.root = folder / "scan.toml", folder / "results"
        self.spec.write_text(SPEC)
        self.undisturbed = modesweep.open(run_directly(self.spec, folder / "undisturbed").store)
        self.prefect_url, self.solved_points = prefect_url, solved_points
        solved_points()

    def start(self, *flags, **env):
        env = {"PREFECT_API_URL": self.prefect_url} | env
        return start("run", self.spec, "--results", self.root, "--workers", 2, "--json", *flags, env=env)

    def start_and_get_going(self, **env):
        run = self.start(TOY_SLEEP=0.4, **env)
        wait_until(lambda: run.poll() is not None or len(list(self.root.glob("scan/*.zarr/status/c/*/0"))) >= 3)
        return run, psutil.Process(run.pid).children(recursive=True)

    def resume_and_compare(self):
        """The next run solves exactly what was not finished."""
        (store,) = self.root.glob("scan/*.zarr")
        status = modesweep.open(store).status.to_series()
        left = sorted(status.index[status.isin([0, 5])])
        assert 0 < len(left) < POINTS
        self.solved_points()
        assert run_directly(self.spec, self.root).solved == len(left)
        assert self.solved_points() == left
        self.compare()

    def compare(self):
        assert_same_results(modesweep.open(self.root / "scan"), self.undisturbed)


@pytest.fixture
def sweep(tmp_path, prefect_url, solved_points):
    return Sweep(tmp_path, prefect_url, solved_points)


def test_a_killed_worker_is_replaced_and_nothing_finished_is_redone(sweep):
    run, family = sweep.start_and_get_going()
    workers = [process for process in family if "local_worker" in " ".join(process.cmdline())]
    assert len(workers) == 2
    (store,) = sweep.root.glob("scan/*.zarr")
    status = modesweep.open(store).status.to_series()
    for worker in workers:
        worker.kill()
    summary, _ = finish(run)
    assert (summary["solved"], summary["status"]["converged"]) == (POINTS, POINTS)
    times = Counter(sweep.solved_points())
    assert all(times[point] == 1 for point in status.index[status == 1])
    assert times.total() <= POINTS + 2 * BLOCK
    sweep.compare()
    assert wait_until(lambda: all_ended(family))


def test_a_killed_driver_takes_its_processes_along_and_the_next_run_resumes(sweep):
    run, family = sweep.start_and_get_going(PREFECT_API_URL="")
    assert any("temporary_server" in " ".join(process.cmdline()) for process in family)
    for process in (psutil.Process(run.pid), *family):
        assert {c.laddr.ip for c in process.net_connections()} <= {"127.0.0.1"}
    run.kill()
    finish(run, -signal.SIGKILL)
    wait_until(lambda: all_ended(family))
    sweep.resume_and_compare()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_no_process_and_a_store_that_resumes(sweep, stop):
    run, family = sweep.start_and_get_going()
    run.send_signal(stop)
    _, log = finish(run, 130)
    assert "run again to resume" in log
    wait_until(lambda: all_ended(family))
    sweep.resume_and_compare()


def test_a_write_that_fails_stops_the_run_clearly_and_loses_nothing(sweep):
    run, _ = sweep.start_and_get_going()
    (store,) = sweep.root.glob("scan/*.zarr")
    obstacle = store / "tone_error/c/12"  # a file where a worker needs a folder, after `tone` is written
    obstacle.write_text("")
    _, log = finish(run, 3)
    assert "cannot read or write the results" in log
    obstacle.unlink()
    sweep.resume_and_compare()


def test_a_full_disk_stops_a_run_and_leaves_no_torn_chunk(sweep, monkeypatch):
    calls, fsync = iter(range(50)), os.fsync

    def fill_up(descriptor):
        if next(calls, None) is None:
            os.ftruncate(descriptor, 3)
            raise OSError(28, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="No space left"):
        patch.setattr(os, "fsync", fill_up)
        run_directly(sweep.spec, sweep.root)
    assert not list(sweep.root.rglob("*.partial"))
    sweep.resume_and_compare()


def test_two_runs_at_once_share_the_work(sweep):
    runs = [sweep.start(TOY_SLEEP=0.1), sweep.start("--direct", TOY_SLEEP=0.4)]
    assert sum(finish(run)[0]["solved"] for run in runs) == len(sweep.solved_points()) == POINTS
    sweep.compare()


def test_points_that_raise_crash_or_hang_fail_alone(sweep):
    sweep.spec.write_text(SPEC.replace("y = [1, 2, -1]", ""))
    sweep.undisturbed = sweep.undisturbed.sel(y=1, drop=True)
    summary, _ = finish(sweep.start(TOY_RAISE_AT=0.5, TOY_CRASH_AT=1.5, TOY_HANG_AT=4.6), 1)
    result = modesweep.open(summary["store"]).compute()
    failed = result.isel(x=result.status != 1)
    assert (failed.status == 5).all()
    assert failed.reason.to_series().to_dict() == {
        0.5: "ArithmeticError: a bad point",
        1.5: "the solver crashed (SIGSEGV)",
        4.6: "the solver did not return within the timeout of 2 s",
    }
    assert run_directly(sweep.spec, sweep.root).solved == 3
    sweep.compare()

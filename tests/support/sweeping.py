"""Running sweeps from tests, as a user would."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import psutil
import xarray as xr

from modesweep.flows.orchestration.launch import RunOptions, launch
from modesweep.flows.plan.planning import make_plan
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.work.progress import Progress

PATIENCE = 180  # seconds; only a test that is failing anyway waits this long


def toy_spec(**tables):
    return {"name": "toy", "model": "toy", "sweep": {"x": {"start": 0, "stop": 2.2, "num": 23}}} | tables


def run_directly(spec, root, force=False):
    """The run's summary."""
    return launch(make_plan(load_spec(spec)), RunOptions(root, direct=True, force=force), Progress())


def start(*arguments, env=None, **options):
    command = [sys.executable, "-m", "modesweep", *map(str, arguments)]
    environment = os.environ | {key: str(value) for key, value in (env or {}).items()}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=environment, **pipes, **options)


def finish(process, status=0):
    """What it printed on standard output, read as JSON if it is that, and on standard error."""
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err
    return json.loads(out) if out.startswith("{") else out, err


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def all_ended(processes):
    def ended(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


def assert_same_results(one, other):
    xr.testing.assert_equal(one.compute(), other.compute())


def assert_toy_values(dataset, y=None, order=0):
    """Every point holds the toy model's answer for its own coordinates."""
    y = dataset.y if y is None else y
    order = dataset.order if "order" in dataset.coords else order
    expected = ((dataset.x + 10 * y + order) * (1 + dataset.mode)).broadcast_like(dataset.tone)
    np.testing.assert_allclose(dataset.tone, expected.transpose(*dataset.tone.dims), rtol=1e-15)
    assert dataset.status.isin([1, 2]).all()

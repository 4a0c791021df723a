"""What is particular to S3: the requests that a block takes, and the lease by which runs take turns."""

import asyncio
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from aiobotocore.client import AioBaseClient
from botocore.exceptions import ClientError
from sweeping import run_directly, toy_spec, wait_until

from modesweep.storage.store import lease
from modesweep.storage.store.block_store import Store
from modesweep.storage.store.locations import file_exists, s3_request
from modesweep.storage.store.locks import sole_writer


@pytest.fixture
def around_requests(monkeypatch):
    """Puts a coroutine `(operation, arguments, send)` between the S3 client and the server."""
    call = AioBaseClient._make_api_call

    def install(wrapper):
        def wrapped(client, operation, arguments):
            return wrapper(operation, arguments, lambda: call(client, operation, arguments))

        monkeypatch.setattr(AioBaseClient, "_make_api_call", wrapped)

    return install


@pytest.fixture(autouse=True)
def quick_lease(monkeypatch):
    monkeypatch.setattr(lease, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.2)


def test_a_block_takes_one_request_a_chunk_together_and_status_alone(s3_root, around_requests):
    store = Store(run_directly(toy_spec(), s3_root).store)
    results, values = store.read_block(1), set(store.variables) - {"status", "reason"}
    together, events = asyncio.Barrier(len(values)), []

    async def record(operation, arguments, send):
        name = arguments["Key"].partition(".zarr/")[2].partition("/")[0]
        events.append(name)
        if name in values:  # it passes only once all of them are under way
            await asyncio.wait_for(together.wait(), 20)
        try:
            return await send()
        finally:
            events.append(name)

    around_requests(record)
    store.write_block(1, results)
    assert events[-2:] == ["status", "status"] and sorted(events) == sorted(2 * store.variables)
    events.clear()
    assert store.read_block(1).keys() == results.keys()
    assert events[:2] == ["status", "status"] and sorted(events) == sorted(2 * [*values, "status"])


def test_writers_that_start_together_take_turns(s3_root, around_requests):
    all_have_looked, one_at_a_time, inside, most, notes = asyncio.Barrier(3), asyncio.Lock(), [], [], []

    async def in_step(operation, arguments, send):
        if "IfNoneMatch" in arguments and not most:
            await asyncio.wait_for(all_have_looked.wait(), 20)
        async with one_at_a_time:  # moto, unlike S3, does not test a condition and write in one step
            return await send()

    def write(_):
        with sole_writer(f"{s3_root}/scan", notes.append):
            inside.append(None)
            most.append(len(inside))
            time.sleep(0.5)
            inside.pop()

    around_requests(in_step)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, range(3)))
    assert most == [1, 1, 1] and notes == 2 * ["waiting for another run of scan to end"]
    assert not file_exists(f"{s3_root}/scan/.lease")


def test_a_lease_lasts_while_it_is_renewed_and_is_taken_over_once_stale(s3_root, monkeypatch):
    monkeypatch.setattr(lease, "STALE_SECONDS", 1.5)
    s3_request("put_object", f"{s3_root}/.lease", Metadata={"host": "elsewhere", "pid": "1", "token": "theirs"})
    notes, entered = [], threading.Event()

    def next_run():
        with sole_writer(s3_root, lambda note: None):
            entered.set()

    with ThreadPoolExecutor() as pool, sole_writer(s3_root, notes.append):
        pool.submit(next_run)
        assert not entered.wait(3)
    assert entered.is_set() and len(notes) == 1


def test_a_holder_that_is_overtaken_says_so_and_leaves_the_lease_alone(s3_root):
    notes = []
    with sole_writer(s3_root, notes.append):
        wait_until(lambda: s3_request("put_object", f"{s3_root}/.lease", Metadata={"token": "theirs"}) and notes)
    assert "another run has taken over" in notes[0] and file_exists(f"{s3_root}/.lease")


def test_the_lease_of_a_run_killed_on_this_machine_is_taken_at_once(s3_root):
    code = f"from {sole_writer.__module__} import *\nwith sole_writer({s3_root!r}, print): os._exit(0)"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert file_exists(f"{s3_root}/.lease")
    with sole_writer(s3_root, pytest.fail):
        pass


def test_a_server_without_conditional_writes_is_used_with_a_word(s3_root, around_requests):
    async def refuse_conditions(operation, arguments, send):
        if {"IfMatch", "IfNoneMatch"} & set(arguments):
            answer = {"Error": {"Code": "NotImplemented"}, "ResponseMetadata": {"HTTPStatusCode": 501}}
            raise ClientError(answer, operation)
        return await send()

    around_requests(refuse_conditions)
    notes = []
    with sole_writer(s3_root, notes.append):
        assert file_exists(f"{s3_root}/.lease")
    assert len(notes) == 1 and "no conditional writes" in notes[0]

"""What the user `nobody` gets, with ordinary clients, from a test's own servers, processes and folder.

Started by root, with those as JSON.
"""

import asyncio
import json
import os
import pwd
import ssl
import sys
from contextlib import suppress
from pathlib import Path

import httpx
from distributed import Security
from distributed.comm import connect
from websockets.asyncio.client import connect as open_websocket

SECONDS = 1.5


async def answers(url, own_keys, web):
    if url.startswith("http"):
        return (await web.request("POST" if url.endswith("filter") else "GET", url)).is_success
    if url.startswith("ws"):
        async with open_websocket(url, subprotocols=["prefect"], proxy=None) as stream:
            await stream.send(json.dumps({"type": "auth", "token": None}))
            return json.loads(await stream.recv())["type"] == "auth_success"
    # Whoever gets Dask's answer to this harmless request could send it code to run.
    comm = await connect(url, timeout=SECONDS, ssl_context=own_keys if url.startswith("tls") else None)
    await comm.write({"op": "identity"})
    return bool(await comm.read())


async def answered(urls, own_keys, web):
    requests = (asyncio.wait_for(answers(url, own_keys, web), 2 * SECONDS) for url in urls)
    results = await asyncio.gather(*requests, return_exceptions=True)
    return [url for url, result in zip(urls, results, strict=True) if result is True]


def readable(files):
    texts = {}
    for file in files:
        with suppress(OSError):
            texts[str(file)] = Path(file).read_text(errors="replace")
    return texts


async def main(urls, open_urls, pids, folder):
    own_keys = Security.temporary().get_connection_args("client")["ssl_context"]
    own_keys.verify_mode = ssl.CERT_NONE  # so that any refusal is the server's
    files = [*Path(folder).rglob("*"), *(f"/proc/{pid}/{name}" for pid in pids for name in ("cmdline", "environ"))]
    async with httpx.AsyncClient(trust_env=False, timeout=SECONDS) as web:
        await answered(open_urls, own_keys, web)  # loads what is imported late: `nobody` may be unable to read Python
        nobody = pwd.getpwnam("nobody")
        os.setgroups([])
        os.setgid(nobody.pw_gid)
        os.setuid(nobody.pw_uid)
        found = await answered(open_urls, own_keys, web) + await answered(urls, own_keys, web)
        print(json.dumps({"answered": found, "read": readable(files)}))


if __name__ == "__main__":
    asyncio.run(main(**json.loads(sys.argv[1])))

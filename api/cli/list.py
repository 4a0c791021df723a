"""List the sweeps under the results root, with their revisions, newest first."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from modesweep.cli import shared_arguments
from modesweep.cli.text.terminal import print_table

_COLUMNS = ("name", "revision", "model", "points", "state", "created")


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_results(parser)
    shared_arguments.add_json(parser)


def execute(arguments: Namespace) -> int:
    from modesweep.storage.store.locations import names_in
    from modesweep.storage.store.revisions import SUFFIX, results_root

    root = results_root(arguments.results)
    rows = []
    for name in names_in(root):
        stores = [entry for entry in names_in(f"{root}/{name}") if entry.endswith(SUFFIX)]
        found = [_describe(name, entry.removesuffix(SUFFIX), f"{root}/{name}/{entry}") for entry in stores]
        rows += sorted(found, key=lambda row: row["last_run"] or "", reverse=True)
    if arguments.json:
        print(json.dumps(rows))
    elif rows:
        shown = [row | {"created": (row["created"] or "")[:19].replace("T", " ")} for row in rows]
        print_table([_COLUMNS, *([row[column] or "" for column in _COLUMNS] for row in shown)])
    else:
        print(f"no sweeps under {root}")
    return 0


def _describe(name: str, revision: str, address: str) -> dict[str, Any]:
    from modesweep.storage.store.block_store import Store
    from modesweep.storage.store.errors import StoreError

    row = dict.fromkeys((*_COLUMNS, "last_run")) | {"name": name, "revision": revision, "store": address}
    try:
        store = Store(address)
    except StoreError as error:
        return row | {"state": str(error)}
    facts = {"model": store.attrs["model"], "points": store.grid.points, "created": store.attrs["created"]}
    return row | facts | {"state": "finished" if store.finished else "unfinished", "last_run": store.last_run}

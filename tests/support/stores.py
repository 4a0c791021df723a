"""What the tests of queries, exports, plots and reports know of their stores, and ways to spoil one."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[2]
LABELS = ["=1+1", "007", "Ячейка, «Б»", '<img src=x onerror="document.title=1">', "$\\oops$", "plain"]


def change_attrs(store, **changes):
    """None removes an attribute."""
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"] = {key: value for key, value in (root["attributes"] | changes).items() if value is not None}
    (store / "zarr.json").write_text(json.dumps(root))


def last_chunk(store, name):
    return max(path for path in (store / name / "c").rglob("*") if path.is_file())


def interrupt(store):
    """As if a run had died while writing its last block: some values are there, and the status is not."""
    change_attrs(store, finished=None)
    last_chunk(store, "status").unlink()
    last_chunk(store, "echo").unlink()

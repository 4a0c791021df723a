"""The spec files that are served, as they are on disk now."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from modesweep.flows.plan.planning import make_plan
from modesweep.flows.spec.loading import load_spec
from modesweep.flows.spec.mistakes import SpecError
from modesweep.flows.spec.schedule_table import Schedule

RETRY_SECONDS = 10.0  # a broken spec may be mended through its table, without a change of its own file
GRACE_SECONDS = 3.0  # an editor or a checkout removes a file for a moment, which must not cost its deployment


@dataclass(frozen=True)
class Entry:
    """A spec file. One that is broken has a `problem` and no `name`."""

    path: Path
    name: str | None = None
    schedule: Schedule | None = None
    problem: str | None = None


@dataclass
class _Reading:
    entry: Entry
    stamp: tuple[int, ...]
    read_at: float
    seen_at: float


class Catalog:
    """Files, and the `*.toml` files directly inside folders. Hidden files are passed over: editors leave them."""

    def __init__(self, sources: Sequence[str]) -> None:
        # Links are not resolved, so that one may be pointed at a new checkout.
        self._sources = [Path(os.path.abspath(os.path.expanduser(source))) for source in sources]
        for source in self._sources:
            if not source.exists():
                raise SpecError(f"no such spec or folder: {source}")
        self._folders = {source for source in self._sources if source.is_dir()}
        self._unreadable: dict[Path, str] = {}
        self._readings: dict[Path, _Reading] = {}

    def scan(self) -> list[Entry]:
        """Only files that have changed are read again."""
        self._unreadable, began = {}, time.monotonic()
        for path in [path for source in self._sources for path in self._files(source)]:
            self._refresh(path)
        self._readings = {path: last for path, last in self._readings.items() if last.seen_at > began - GRACE_SECONDS}
        return [reading.entry for reading in self._readings.values()]

    def problems(self) -> list[str]:
        folders = [f"cannot read {folder}: {reason}" for folder, reason in self._unreadable.items()]
        return folders + [reading.entry.problem for reading in self._readings.values() if reading.entry.problem]

    def answers_for(self, path: Path) -> bool:
        """Whether the last scan would have found a spec at this path."""
        return (path in self._sources or path.parent in self._folders) and path.parent not in self._unreadable

    def _files(self, source: Path) -> list[Path]:
        if source not in self._folders:
            return [source]
        try:
            return sorted(p for p in source.iterdir() if p.suffix.lower() == ".toml" and not p.name.startswith("."))
        except OSError as error:
            self._unreadable[source] = str(error.strerror)
            return []

    def _refresh(self, path: Path) -> None:
        try:
            status = path.stat()
        except OSError:
            return
        stamp, now = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns), time.monotonic()
        last = self._readings.get(path)
        if last and last.stamp == stamp and not (last.entry.problem and now > last.read_at + RETRY_SECONDS):
            last.seen_at = now
        else:
            self._readings[path] = _Reading(_read(path), stamp, now, now)


def _read(path: Path) -> Entry:
    try:
        spec = make_plan(load_spec(path)).spec
    except Exception as error:  # not even a bug in one spec's model may stop the others
        reason = str(error).removeprefix(f"{path.name}: ") if isinstance(error, SpecError) else repr(error)
        return Entry(path, problem=f"{path}: {reason}")
    return Entry(path, spec.name, spec.schedule)

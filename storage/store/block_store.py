"""One revision of a sweep: a Zarr store, read and written block by block."""

import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np
import zarr

from modesweep.storage.store.blocks import BlockGrid
from modesweep.storage.store.creation import ROOT_FILE
from modesweep.storage.store.errors import DamagedChunkError, StoreError, StoreNotFoundError
from modesweep.storage.store.layout import FORMAT_VERSION
from modesweep.storage.store.locations import as_os_errors, file_exists, is_remote, read_file, write_file, zarr_store

FIRST_STATUS_WITH_REASON = 3
REMOTE_READS_AT_ONCE = 16  # hides the latency of S3 when every block's status is read


class Store:
    """Arrays of a block have shape (point, ...), with the points in the C order of `grid`."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.attrs: dict[str, Any] = self._read_root()["attributes"]

    @property
    def finished(self) -> bool:
        return "finished" in self.attrs

    @property
    def last_run(self) -> str:
        """When a run last ended here, or else when the first began."""
        return self.attrs.get("last_run", self.attrs["created"])

    @cached_property
    def grid(self) -> BlockGrid:
        return BlockGrid(self._arrays["status"].shape, self._arrays["status"].chunks)

    @cached_property
    def dims(self) -> tuple[str, ...]:
        """The dimensions that points run over."""
        return self._dims_of("status")

    @cached_property
    def coordinates(self) -> dict[str, str]:
        """The dimension of each coordinate."""
        auxiliary = str(self._arrays["status"].attrs.get("coordinates", "")).split()
        return {n: self._dims_of(n)[0] for n in self._arrays if n in auxiliary or self._dims_of(n) == (n,)}

    @cached_property
    def variables(self) -> list[str]:
        """The results, `status` last."""
        return sorted(set(self._arrays) - set(self.coordinates), key=lambda name: (name == "status", name))

    @cached_property
    def status_names(self) -> list[str]:
        return str(self._arrays["status"].attrs["flag_meanings"]).split()

    def read_coordinate(self, name: str, part: slice = slice(None)) -> np.ndarray:
        array = self._arrays[name]
        start, stop, _ = part.indices(array.shape[0])
        needed = [(i,) for i in range(start // array.chunks[0], -(-stop // array.chunks[0]))]
        try:
            return self._read(name, (part,), needed)
        except DamagedChunkError as error:
            raise DamagedChunkError(f"{error}; run the spec again to restore its coordinates") from None

    def read_status(self, block: int) -> np.ndarray:
        return self._read("status", self.grid.slices(block), []).ravel()

    def read_variable(self, name: str, block: int) -> np.ndarray:
        """Raises DamagedChunkError where plain Zarr would give fill values for a missing chunk."""
        trailing = self._arrays[name].shape[len(self.dims) :]
        chunk = self.grid.position(block) + (0,) * len(trailing)
        return self._read(name, self.grid.slices(block), [chunk]).reshape(-1, *trailing)

    def written_variables(self, status: np.ndarray) -> list[str]:
        """Those that have a chunk in a block of this status: all, but `reason` only if a point has one."""
        return [name for name in self.variables if name != "reason" or (status >= FIRST_STATUS_WITH_REASON).any()]

    def read_block(self, block: int) -> dict[str, np.ndarray] | None:
        """The results of a block, or None if it is pending or damaged."""
        try:
            status = self.read_status(block)
            if not status.any():
                return None
            results = {name: self.read_variable(name, block) for name in self.written_variables(status)}
        except DamagedChunkError:
            return None
        return results if "reason" in results else results | {"reason": np.full(len(status), "", object)}

    def write_block(self, block: int, results: Mapping[str, np.ndarray]) -> None:
        """Values first and `status` last: a block counts as done only once all of it is there."""
        shape = self.grid.block_shape(block)
        needed = self.written_variables(results["status"])
        for name in self.variables:
            if name not in needed and not file_exists(
                f"{self.address}/{self._chunk_key(name, self.grid.position(block))}"
            ):
                continue  # no reasons now, and none from an earlier try to clear
            # A chunk of NaN alone is written too, or it could not be told from a lost one.
            array = self._arrays[name].with_config({"write_empty_chunks": True})
            with as_os_errors():
                array[self.grid.slices(block) or ...] = results[name].reshape(shape + results[name].shape[1:])

    def status_counts(self) -> np.ndarray:
        """Points by status, shape (block, status). A block whose status cannot be read counts as pending."""
        with ThreadPoolExecutor(REMOTE_READS_AT_ONCE if is_remote(self.address) else 1) as pool:
            return np.array([row for blocks in self._block_ranges() for row in pool.map(self._count_status, blocks)])

    def update_attrs(self, **changes: Any) -> None:
        root = self._read_root()
        root["attributes"].update(changes)
        write_file(f"{self.address}/{ROOT_FILE}", json.dumps(root, indent=1).encode())
        self.attrs = root["attributes"]

    def _block_ranges(self) -> Iterator[range]:
        step = 16 * REMOTE_READS_AT_ONCE
        return (range(len(self.grid))[first : first + step] for first in range(0, len(self.grid), step))

    def _count_status(self, block: int) -> np.ndarray:
        try:
            status = self.read_status(block)
        except DamagedChunkError:
            status = np.zeros(self.grid.block_shape(block), np.int8).ravel()
        return np.bincount(status, minlength=len(self.status_names))

    def _read(self, name: str, selection: tuple[slice, ...], needed_chunks: Sequence[tuple[int, ...]]) -> np.ndarray:
        array = self._arrays[name]
        for chunk in needed_chunks:
            key = self._chunk_key(name, chunk)
            if not file_exists(f"{self.address}/{key}"):
                raise DamagedChunkError(f"{self.address}: {key} is missing")
        try:
            with as_os_errors():
                values = np.asarray(array[selection])
        except (ValueError, RuntimeError) as error:  # from the checksum or the decompressor
            raise DamagedChunkError(f"{self.address}: a chunk of {name} is damaged") from error
        return values.astype(object) if values.dtype.kind in "TU" else values

    def _chunk_key(self, name: str, chunk: tuple[int, ...]) -> str:
        return f"{name}/{self._arrays[name].metadata.encode_chunk_key(chunk)}"

    def _dims_of(self, name: str) -> tuple[str, ...]:
        return tuple(getattr(self._arrays[name].metadata, "dimension_names", None) or ())

    @cached_property
    def _arrays(self) -> dict[str, zarr.Array]:
        with as_os_errors():
            group = zarr.open_consolidated(zarr_store(self.address, read_only=False), mode="r+", zarr_format=3)
        return dict(group.arrays())

    def _read_root(self) -> dict[str, Any]:
        contents = read_file(f"{self.address}/{ROOT_FILE}")
        if contents is None:
            raise StoreNotFoundError(f"no store at {self.address}")
        try:
            root = json.loads(contents)
            version = int(root["attributes"]["format_version"])
        except (ValueError, KeyError, TypeError):
            raise DamagedChunkError(f"{self.address} is no modesweep store, or its {ROOT_FILE} is damaged") from None
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{self.address} has format version {version}, but this modesweep reads up to format version "
                f"{FORMAT_VERSION}; upgrade modesweep"
            )
        return root

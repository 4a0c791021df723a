"""One revision of a sweep: a Zarr store, read and written block by block."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import zarr

from modesweep.storage.store.blocks import BlockGrid
from modesweep.storage.store.chunk_files import Selection, arrays_of, chunk_key, decode, encode
from modesweep.storage.store.creation import ROOT_FILE
from modesweep.storage.store.errors import DamagedChunkError, StoreError, StoreNotFoundError
from modesweep.storage.store.layout import FORMAT_VERSION
from modesweep.storage.store.locations import file_exists, for_each, read_file, write_file

FIRST_STATUS_WITH_REASON = 3
STATUS_READS_QUEUED = 256  # bounds the memory of reading every block's status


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
        """All pending if the block has not been written."""
        return self._read("status", self.grid.slices(block), [self.grid.position(block)], required=False).ravel()

    def read_variable(self, name: str, block: int) -> np.ndarray:
        """Raises DamagedChunkError where plain Zarr would give fill values for a missing chunk."""
        trailing = self._arrays[name].shape[len(self.dims) :]
        return self._read(name, self.grid.slices(block), [self._chunk(name, block)]).reshape(-1, *trailing)

    def written_variables(self, status: np.ndarray) -> list[str]:
        """Those that have a chunk in a block of this status: all, but `reason` only if a point has one."""
        return [name for name in self.variables if name != "reason" or (status >= FIRST_STATUS_WITH_REASON).any()]

    def read_block(self, block: int) -> dict[str, np.ndarray] | None:
        """The results of a block, or None if it is pending or damaged."""
        try:
            status = self.read_status(block)
            if not status.any():
                return None
            names = self.written_variables(status)[:-1]
            values = for_each(self.address, lambda name: self.read_variable(name, block), names)
        except DamagedChunkError:
            return None
        results = dict(zip(names, values, strict=True)) | {"status": status}
        return results if "reason" in results else results | {"reason": np.full(len(status), "", object)}

    def write_block(self, block: int, results: Mapping[str, np.ndarray]) -> None:
        """Values first and `status` last: a block counts as done only once all of it is there."""
        shape, needed = self.grid.block_shape(block), self.written_variables(results["status"])

        def write(name: str) -> None:
            array, values = self._arrays[name], results[name]
            file = f"{self.address}/{chunk_key(array, self._chunk(name, block))}"
            if name in needed or file_exists(file):  # the reasons of an earlier try must be cleared
                write_file(file, encode(array, self.grid.slices(block), values.reshape(shape + values.shape[1:])))

        for_each(self.address, write, self.variables[:-1])
        write("status")

    def status_counts(self) -> np.ndarray:
        """Points by status, shape (block, status). A block whose status cannot be read counts as pending."""
        return np.array(
            [row for blocks in self._block_ranges() for row in for_each(self.address, self._count_status, blocks)]
        )

    def update_attrs(self, **changes: Any) -> None:
        root = self._read_root()
        root["attributes"].update(changes)
        write_file(f"{self.address}/{ROOT_FILE}", json.dumps(root, indent=1).encode())
        self.attrs = root["attributes"]

    def _block_ranges(self) -> Iterator[range]:
        step = STATUS_READS_QUEUED
        return (range(len(self.grid))[first : first + step] for first in range(0, len(self.grid), step))

    def _count_status(self, block: int) -> np.ndarray:
        try:
            status = self.read_status(block)
        except DamagedChunkError:
            status = np.zeros(self.grid.block_shape(block), np.int8).ravel()
        return np.bincount(status, minlength=len(self.status_names))

    def _read(
        self, name: str, selection: Selection, chunks: Sequence[tuple[int, ...]], required: bool = True
    ) -> np.ndarray:
        array, files = self._arrays[name], {}
        for key in (chunk_key(array, chunk) for chunk in chunks):
            if (contents := read_file(f"{self.address}/{key}")) is not None:
                files[key] = contents
            elif required:
                raise DamagedChunkError(f"{self.address}: {key} is missing")
        try:
            return decode(array, selection, files)
        except (ValueError, RuntimeError) as error:
            raise DamagedChunkError(f"{self.address}: a chunk of {name} is damaged") from error

    def _chunk(self, name: str, block: int) -> tuple[int, ...]:
        return self.grid.position(block) + (0,) * (self._arrays[name].ndim - len(self.dims))

    def _dims_of(self, name: str) -> tuple[str, ...]:
        return tuple(getattr(self._arrays[name].metadata, "dimension_names", None) or ())

    @cached_property
    def _arrays(self) -> dict[str, zarr.Array]:
        return arrays_of(json.dumps(self._read_root()).encode())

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

"""Chunks as bytes. Zarr only encodes and decodes them, in memory, so that every read and write of a file is ours.

Left to itself, Zarr takes a missing chunk for fill values, and writes without flushing.
"""

from collections.abc import Mapping

import numpy as np
import zarr
from zarr.buffer.cpu import Buffer
from zarr.storage import MemoryStore, StorePath

from modesweep.storage.store.creation import ROOT_FILE

Selection = tuple[slice, ...]


def arrays_of(root: bytes) -> dict[str, zarr.Array]:
    """The arrays that a store's root file describes, with no chunks behind them."""
    files = MemoryStore({ROOT_FILE: Buffer.from_bytes(root)})
    return dict(zarr.open_consolidated(files, mode="r", zarr_format=3).arrays())


def chunk_key(array: zarr.Array, chunk: tuple[int, ...]) -> str:
    return f"{array.path}/{array.metadata.encode_chunk_key(chunk)}"


def encode(array: zarr.Array, selection: Selection, values: np.ndarray) -> bytes:
    """The file of the one chunk that `selection` covers."""
    files: dict[str, Buffer] = {}
    _on_files(array, files)[selection or ...] = values
    (contents,) = files.values()
    return contents.to_bytes()


def decode(array: zarr.Array, selection: Selection, files: Mapping[str, bytes]) -> np.ndarray:
    """Raises ValueError or RuntimeError, from the checksum or the decompressor, if a file is damaged."""
    values = np.asarray(_on_files(array, {key: Buffer.from_bytes(data) for key, data in files.items()})[selection])
    return values.astype(object) if values.dtype.kind in "TU" else values


def _on_files(array: zarr.Array, files: dict) -> zarr.Array:
    place = StorePath(MemoryStore(files), array.path)
    # A chunk of NaN alone is written too, or it could not be told from a lost one.
    return zarr.Array(zarr.AsyncArray(array.metadata, place, {"write_empty_chunks": True}))  # type: ignore[call-overload]

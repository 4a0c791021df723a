"""Writing the skeleton of a store: metadata and coordinates, with every point pending."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.errors import ZarrUserWarning
from zarr.storage import MemoryStore

from modesweep.storage.store.layout import Layout
from modesweep.storage.store.locations import write_file

ROOT_FILE = "zarr.json"
COORDINATE_CHUNK = 2**16  # a worker reads only the stretch of a long axis that its block needs
_CODECS = (ZstdCodec(level=1), Crc32cCodec())
_FILL_BY_KIND = {"f": np.nan, "c": complex(np.nan, np.nan), "i": 0, "b": False, "U": "", "O": ""}

# With a missing value declared, xarray gives text as Python strings. Otherwise it gives numpy's StringDType, on which
# Dataset.where raises.
_TEXT_ATTRS = {"missing_value": "(missing)"}


def create_store(address: str, layout: Layout, chunks: tuple[int, ...]) -> None:
    """The root file goes last, so a store either exists in full or does not exist."""
    files = _skeleton(layout, chunks)
    for key in sorted(files, key=lambda key: key == ROOT_FILE):
        write_file(f"{address}/{key}", files[key].to_bytes())


def restore_coordinates(address: str, layout: Layout, chunks: tuple[int, ...]) -> None:
    for key, contents in _skeleton(layout, chunks).items():
        if key.split("/")[0] in layout.coordinates:
            write_file(f"{address}/{key}", contents.to_bytes())


def _skeleton(layout: Layout, chunks: tuple[int, ...]) -> dict[str, Any]:
    files: dict[str, Any] = {}
    group = zarr.create_group(MemoryStore(files), attributes=dict(layout.attrs), zarr_format=3)
    for name, (dims, values, attrs) in layout.coordinates.items():
        array = _add_array(group, name, dims, values.shape, (min(len(values), COORDINATE_CHUNK),), values.dtype, attrs)
        array[:] = values
    auxiliary = " ".join(name for name, coordinate in layout.coordinates.items() if coordinate.dims != (name,))
    for name, (dims, dtype, attrs) in layout.variables.items():
        trailing = layout.trailing_shape(name)
        shape = (*layout.points.values(), *trailing)
        attrs = {**attrs, "coordinates": auxiliary} if auxiliary else attrs
        _add_array(group, name, (*layout.points, *dims), shape, chunks + trailing, np.dtype(dtype), attrs)
    with warnings.catch_warnings():
        # Zarr warns that consolidation is not yet in its format 3; without it xarray warns every reader instead.
        warnings.simplefilter("ignore", ZarrUserWarning)
        zarr.consolidate_metadata(group.store)
    return files


def _add_array(
    group: zarr.Group,
    name: str,
    dims: tuple[str, ...],
    shape: tuple[int, ...],
    chunks: tuple[int, ...],
    dtype: np.dtype,
    attrs: Mapping[str, Any],
) -> zarr.Array:
    text = dtype.kind in "UO"
    return group.create_array(
        name,
        shape=shape,
        chunks=chunks,
        dtype=str if text else dtype,
        fill_value=_FILL_BY_KIND[dtype.kind],
        dimension_names=dims,
        attributes={**attrs, **(_TEXT_ATTRS if text else {})},
        compressors=_CODECS,
        config={"write_empty_chunks": True},
    )

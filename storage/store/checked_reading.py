"""A store as a lazy dataset that refuses a lost chunk, which plain Zarr would read as NaN."""

from typing import Any

import xarray as xr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.abc.store import Store as ZarrStore
from zarr.storage import WrapperStore

from modesweep.storage.store.block_store import Store
from modesweep.storage.store.errors import DamagedChunkError
from modesweep.storage.store.locations import as_os_errors, zarr_reader

REPAIR_HINT = "`modesweep verify --repair` on the store mends it"


def checked_dataset(store: Store, with_dask: bool = False) -> xr.Dataset:
    """Its variables are read on demand: as Dask arrays, or else in the pieces that `scanning` hands out."""
    for name in store.coordinates:  # xarray would read a lost coordinate as NaN without a word
        store.read_coordinate(name)
    with as_os_errors():
        files = _CheckedChunks(zarr_reader(store.address), store)
        dataset = xr.open_zarr(files, chunks={} if with_dask else None)
    dataset.encoding["source"] = store.address
    return dataset


class _CheckedChunks(WrapperStore[ZarrStore]):
    get_sync: Any = None  # Zarr's fused pipeline would read through it, past the check; without it, it uses `get`

    def __init__(self, files: ZarrStore, store: Store) -> None:
        super().__init__(files)
        self._address, self._finished, self._rank = store.address, store.finished, len(store.dims)
        self._always_written = set(store.variables) - {"reason"}

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        contents = await self._store.get(key, prototype, byte_range)
        name, *chunk = key.split("/")
        if contents is not None or name not in self._always_written or chunk[:1] != ["c"]:
            return contents
        if not self._finished and not await self._store.exists("/".join(["status", *chunk[: 1 + self._rank]])):
            return None
        contents = await self._store.get(key, prototype, byte_range)  # a run may have finished the block meanwhile
        if contents is None:
            raise DamagedChunkError(f"{self._address}: {key} is missing; {REPAIR_HINT}")
        return contents

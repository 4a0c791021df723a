"""Finding missing and damaged chunks."""

from modesweep.storage.store.block_store import Store
from modesweep.storage.store.errors import DamagedChunkError
from modesweep.storage.store.locations import for_each


def damaged_coordinates(store: Store) -> list[str]:
    damaged = []
    for name in store.coordinates:
        try:
            store.read_coordinate(name)
        except DamagedChunkError:
            damaged.append(name)
    return damaged


def damaged_blocks(store: Store) -> dict[int, list[str]]:
    """Per finished block that is not whole, the variables whose chunk is missing or fails its checksum."""
    return {block: names for block in range(len(store.grid)) if (names := _damaged_variables(store, block))}


def _damaged_variables(store: Store, block: int) -> list[str]:
    try:
        status = store.read_status(block)
    except DamagedChunkError:
        return ["status"]
    if not status.any():
        return ["status"] if store.finished else []
    names = store.written_variables(status)
    whole = for_each(store.address, lambda name: _is_whole(store, name, block), names)
    return [name for name, is_whole in zip(names, whole, strict=True) if not is_whole]


def _is_whole(store: Store, name: str, block: int) -> bool:
    try:
        store.read_variable(name, block)
    except DamagedChunkError:
        return False
    return True

class StoreError(ValueError):
    """A store cannot be used as asked. The message is complete."""


class StoreNotFoundError(StoreError, FileNotFoundError):
    """There is no store, or no finished one, at the address."""


class DamagedChunkError(StoreError):
    """A chunk that should exist is missing or fails its checksum."""

"""Zarr stores, their revisions and queries. Internal: use `modesweep.open`."""

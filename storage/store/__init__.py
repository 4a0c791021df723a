"""A sweep's revisions as Zarr stores, read and written block by block."""

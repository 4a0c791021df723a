"""Specs, design spaces and their execution with Prefect and Dask. Internal: use `modesweep.run`."""

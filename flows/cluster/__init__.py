"""Blocks on Dask."""

"""CSV, Parquet and NetCDF files made from a store."""

"""Converts users' data to request bodies. pandas, polars and xarray are never required."""

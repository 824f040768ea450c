"""From what users hold to what the service reads. pandas, polars and xarray are never required."""

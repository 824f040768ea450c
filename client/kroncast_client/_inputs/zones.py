"""The time zone of data in memory. Its times are sent with offsets, which do not name it."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from kroncast_client._inputs.grid import is_a


def zone_of(data: Any, times: Any) -> str | None:
    """The IANA name that all its times carry, if they do."""
    zones = set(_zones(data if times is None else times))
    return zones.pop() if len(zones) == 1 else None


def _zones(data: Any) -> Iterator[str | None]:
    if is_a(data, "polars", "DataFrame", "LazyFrame", "Series"):
        dtypes = [data.dtype] if hasattr(data, "dtype") else data.collect_schema().dtypes()
        zones = [dtype.time_zone for dtype in dtypes if hasattr(dtype, "time_zone")]
        yield from (zone if zone and "/" in zone else None for zone in zones)
    elif isinstance(data, Sequence):
        yield from (_name(time.tzinfo) for time in data[:1] if isinstance(time, datetime))
    else:
        yield from (_name(getattr(d, "tz", None)) for d in _dtypes(data) if d.kind == "M")


def _dtypes(data: Any) -> Iterator[Any]:
    if is_a(data, "xarray", "DataArray", "Dataset"):
        for index in data.indexes.values():
            yield from _dtypes(index)
    elif is_a(data, "pandas", "DataFrame", "Series"):
        yield from data.dtypes if data.ndim == 2 else [data.dtype]
        for index in data.axes:
            yield from _dtypes(index)
    elif is_a(data, "pandas", "Index"):
        yield from (level.dtype for level in getattr(data, "levels", [data]))


def _name(zone: object) -> str | None:
    """zoneinfo and pytz keep it under different attributes. UTC has no clock to follow."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name if isinstance(name, str) and "/" in name else None

"""The common form of in-memory data before it is sent: an array, with labels as text."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Labels: TypeAlias = Iterable[Any]

LABEL_SEPARATOR = " / "
"""What the service puts between labels that it combines."""

TIME_NAMES = frozenset({"time", "times", "t", "date", "datetime", "timestamp", "period", "step"})
COLUMN_NAMES = frozenset({"column", "columns", "col", "lon", "long", "lng", "longitude"})

# The service knows these periods by name, and puts them on the day on which a dataset has them.
_NAMED_PERIODS = ("M", "Q-DEC", "Y-DEC", "A-DEC")


class Axes(NamedTuple):
    """The labels that a caller gives beside an array."""

    times: Labels | None = None
    rows: Labels | None = None
    columns: Labels | None = None


@dataclass(frozen=True, eq=False)
class Grid:
    """Values by time, row and column. An axis without labels is matched by position."""

    values: NDArray[Any]
    times: list[str] | None = None
    rows: list[str] | None = None
    columns: list[str] | None = None
    calendar: str | None = None


def is_a(data: object, library: str, *names: str) -> bool:
    """`isinstance` that imports nothing: whoever holds a frame has imported its library."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, name) for name in names))


def from_array(data: Any, axes: Axes) -> Grid:
    times, rows, columns = axes
    return Grid(
        numbers(data),
        None if times is None else time_texts(times),
        None if rows is None else label_texts(rows),
        None if columns is None else label_texts(columns),
    )


def numbers(data: Any) -> NDArray[Any]:
    """An array of real numbers, with NaN for None and for what is masked."""
    try:
        # A list of masked matrices would lose its masks in `np.asarray`.
        array = np.ma.asarray(data) if isinstance(data, Sequence) else np.asanyarray(data)
        if array.dtype.kind == "O" or np.ma.is_masked(array):
            array = array.astype(np.float64) if array.dtype.kind in "Oiub" else array
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The data is not an array of numbers ({error}). Give every step the same shape, "
            "with NaN or None for missing values."
        ) from None
    if array.dtype.kind not in "iufb":
        raise ValueError(f"The values are of type {array.dtype}. Give real numbers.")
    return np.asarray(np.ma.filled(array, np.nan) if np.ma.is_masked(array) else array)


def label_texts(labels: Labels) -> list[str]:
    return [
        LABEL_SEPARATOR.join(label_texts(label)) if isinstance(label, tuple) else _text(label)
        for label in _items(labels)
    ]


def time_texts(times: Labels) -> list[str]:
    """Times as the service reads them: ISO 8601, or whatever numbers or text they are."""
    return [_time_text(time) for time in _items(times)]


def _items(labels: Labels) -> Iterable[Any]:
    # Iterating over an index would turn the float32 0.1 into 0.10000000149.
    dtype = getattr(labels, "dtype", None)
    if isinstance(dtype, np.dtype) and (dtype.kind == "f" or is_a(labels, "xarray", "DataArray")):
        return np.asarray(labels)
    return labels


def _text(label: object) -> str:
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _time_text(time: Any) -> str:
    if is_a(time, "pandas", "Period") and time.freqstr not in _NAMED_PERIODS:
        time = time.start_time
    return str(time.isoformat()) if hasattr(time, "isoformat") else _text(time)


def quote_all(names: Iterable[object], limit: int = 8) -> str:
    """Names for a message."""
    shown = [repr(str(name)[:60]) for name in names]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit:,} more" * (len(shown) > limit))

"""What pandas adds to Parquet and Arrow files: a note on its index, and columns of periods."""

import json
import re
from typing import Any

import polars as pl

from app.series import ReadError
from app.series.errors import quote

_NOTE = b'{"index_columns": '
_LONGEST_NOTE = 2**16
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_IN_MONTHS = {"Y": 12, "A": 12, "Q": 3, "M": 1}
_IN_SECONDS = {"D": 86_400, "h": 3600, "H": 3600, "min": 60, "T": 60, "s": 1, "S": 1}


def with_index_first(frame: pl.DataFrame, data: bytes) -> pl.DataFrame:
    """pandas stores an index after the columns, or only its ends if it counts evenly."""
    index = _index(data)
    for level in index:
        match level:
            case {"name": str(name), "start": int(start), "stop": int(stop), "step": int(step)}:
                counted = range(start, stop, step)
                if len(counted) == frame.height and name not in frame.columns:
                    return frame.insert_column(0, pl.Series(name, counted))
    stored = [n for n in frame.columns if n in index or n.startswith("__index_level_")]
    return frame[list(dict.fromkeys([*stored, *frame.columns]))]


def _index(data: bytes) -> list[Any]:
    """Both formats hold the note as plain text, and polars does not give that of an Arrow file."""
    if (at := data.rfind(_NOTE)) < 0:
        return []
    text = data[at + len(_NOTE) : at + _LONGEST_NOTE].decode(errors="replace")
    try:
        return list(json.JSONDecoder().raw_decode(text)[0])
    except ValueError:
        return []


def period_starts(counts: pl.Series, metadata: str) -> pl.Series:
    """Periods are counted from 1970. A year, quarter or week is named by where it ends."""
    frequency = json.loads(metadata)["freq"]
    unit, _, end = re.sub(r"^\d+", "", frequency).partition("-")
    count = pl.first()
    if unit in _IN_MONTHS:
        months = count * _IN_MONTHS[unit] + _MONTHS.index(end or "DEC") - 11
        starts = pl.date(1970 + months // 12, months % 12 + 1, 1)
    elif unit == "W":
        starts = (count * 7 + _WEEKDAYS.index(end or "SUN") - 10).cast(pl.Date)
    elif unit in _IN_SECONDS:
        starts = pl.from_epoch(count * _IN_SECONDS[unit])
    else:
        raise ReadError(
            f"The column {quote(counts.name)} holds pandas periods of {quote(frequency)}, which "
            "cannot be read. Convert them with `to_timestamp()`."
        )
    return counts.to_frame().select(starts).to_series()

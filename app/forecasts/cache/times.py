"""Recognises times that are written as the service itself writes them.

Reading times in any notation takes ten times as long as the rest of a forecast.
"""

import re
from collections.abc import Sequence

import numpy as np

from app.forecasts.replies import Position
from app.series import Timeline, clocks

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}:[0-9]{2})?")
_MOST_TIMES = 1_000


def locate_iso_times(times: Sequence[str | int | float], start: Timeline) -> Position | None:
    """None unless they are the labels of consecutive steps of the dataset that has `start`."""
    step = start.step
    if step is None or not 0 < len(times) <= _MOST_TIMES:
        return None
    last = _tick(times[-1], start.clock)
    if last is None:
        return None
    first = int(start.ticks[0])
    end = int(step.count(first, np.array([last]))[0]) + 1
    ticks = step.advance(first, np.arange(end - len(times), end))
    found = Timeline(ticks, start.kind, start.frequency)
    labels = found.labels()
    as_dates = step.length >= clocks.DAY and labels == [f"{time}T00:00:00" for time in times]
    return (found, end) if as_dates or labels == times else None


def _tick(time: str | float, clock: str) -> int | None:
    if clock == "integer" and isinstance(time, int):
        return time if abs(time) < 2**50 else None
    if clock in ("datetime", "utc") and isinstance(time, str) and (iso := _ISO.match(time)):
        try:
            return int(np.datetime64(iso[0], "us").astype(np.int64))
        except ValueError:
            return None
    return None

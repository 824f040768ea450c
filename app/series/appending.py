"""Continues a stored series with new observations."""

from dataclasses import replace

import numpy as np

from app.series.errors import ReadError, TooLarge
from app.series.frequency import complete, follow
from app.series.series import Series
from app.series.timeline import Timeline
from core.common import Notice


def append(
    tail: Timeline, new: Series, *, timed: bool, room: int
) -> tuple[Series, tuple[Notice, ...]]:
    """The steps to store after `tail`, with skipped periods as missing values.

    `new` has the stored labels and clock. Unless it is `timed`, it follows on directly.
    `room` is the number of values that the dataset may still grow by.
    """
    most = room // (len(new.rows) * len(new.columns))
    if len(new.values) > most:
        raise TooLarge(
            f"The dataset has room for {max(most, 0):,} more time steps within the limit on "
            f"values, not {len(new.values):,}. Upload the recent steps as a new dataset."
        )
    if not timed:
        return replace(new, timeline=tail.future(len(new.values))), ()
    times, end = replace(tail, ticks=new.timeline.ticks), int(tail.ticks[-1])
    if times.ticks[0] <= end or (tail.frequency and follow(tail, times.ticks)[0] < 1):
        raise ReadError(
            f"The time {times.label(0)} is not after the dataset's last step, {tail.label(-1)}. "
            "Stored steps cannot be changed: send later ones only, or upload a new dataset."
        )
    if tail.frequency is None:
        return replace(new, timeline=times), ()
    whole, places, warnings = complete(replace(tail, ticks=np.append(end, times.ticks)), most + 1)
    values = np.full((len(whole) - 1, *new.values.shape[1:]), np.nan)
    values[places[1:] - 1] = new.values
    return replace(new, values=values, timeline=whole[1:]), warnings

"""Cells that have no line in a table: missing values, or zeros as in a till export."""

from dataclasses import replace

import numpy as np

from app.reading.context import ReadContext
from app.series import Series, Timeline
from app.series.frequency import complete
from core.common import Array, Mask

_MOSTLY, _OFTEN, _COMMON = 0.5, 0.1, 0.05
_FEWEST_ABSENT = 10


def warn_of_absence(values: Array, absent: Mask, context: ReadContext) -> None:
    """Data without a single zero, and with many cells left out, is likely a list of sales."""
    if np.count_nonzero(absent) < _FEWEST_ABSENT or (values == 0).any():
        return
    given = ~absent.reshape(len(absent), -1)
    given = given[:, given.any(axis=0)]
    # Cells that start late or end early are no sign of it.
    spans = len(given) - given[::-1].argmax(axis=0) - given.argmax(axis=0)
    between, overall = 1 - given.sum() / spans.sum(), 1 - given.mean()
    numbers = values[~np.isnan(values)]
    # Where 1 is a common count, 0 would be too.
    counts = np.mean(numbers == 1) >= _COMMON and (numbers == np.floor(numbers)).all()
    if between > (_OFTEN if counts else _MOSTLY / 2 if overall > _MOSTLY else _MOSTLY):
        context.warn(
            "mostly_absent",
            f"{absent.mean():.0%} of the values have no line in the file and were stored as "
            "missing, and no value is 0. If no line means 0, as in a list of sales, set "
            "`absent=zero`; otherwise forecasts will be too high.",
        )


def zeros_after(tail: Timeline, new: Series, absent: Mask, context: ReadContext) -> Series:
    """Observations with zeros for all that they leave out after a dataset's last step.

    In steps that are stored already, a cell without a line says nothing new.
    """
    end, ticks = int(tail.ticks[-1]), new.timeline.ticks
    old = int(np.searchsorted(ticks, end + (tail.step.length // 2 if tail.step else 0), "right"))
    new.values[old:][absent[old:]] = 0
    if old == len(ticks) or not tail.step:
        return new
    cells = new.values[0].size
    later = replace(tail, ticks=np.append(end, ticks[old:]))
    whole, places, _ = complete(later, context.limits.max_values // cells)
    values = np.zeros((old + len(whole) - 1, *new.values.shape[1:]))
    values[np.append(np.arange(old), old + places[1:] - 1)] = new.values
    timeline = replace(tail, ticks=np.append(ticks[:old], whole.ticks[1:]))
    return replace(new, values=values, timeline=timeline)

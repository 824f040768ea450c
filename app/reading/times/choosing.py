"""Chooses among the readings of dates such as 01/02/2024, or refuses to."""

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.times.parsed import Times, Where
from app.series import ReadError, Timeline
from app.series.errors import quote
from app.series.frequency import follow, infer

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day/month/year", "month/day/year", "year/month/day"


def choose(
    readings: list[Times], texts: pl.Series, context: ReadContext, where: Where, *, dotted: bool
) -> Times:
    """The one reading that the evidence supports. Dates with dots are day first by custom."""
    readings = _without_unlikely_year_first(readings)
    first = readings[0]
    if all(np.array_equal(times.ticks, first.ticks) for times in readings):
        return first
    example = int((first.ticks != readings[-1].ticks).argmax())
    tail = context.onto.timeline if context.onto else None
    if tail and len(going_on := _continuing(readings, tail)) == 1:
        return going_on[0]
    if dotted and first.form == DAY_FIRST:
        chosen, reason = [first], "as is the custom with dots"
    else:
        chosen, reason = _evenly_spaced(readings), "as only then are they evenly spaced"
    if len(chosen) != 1:
        advice = ", or `time_format` if the year comes first" * (readings[-1].form == YEAR_FIRST)
        raise ReadError(
            f"The date {quote(texts[example])} ({where(example)}) can be read as "
            f"{' or as '.join(times.form for times in readings)}, and no other date settles it. "
            f"Set `day_first=true` or `day_first=false`{advice}."
        )
    context.warn(
        "guessed_date_order",
        f"Dates such as {quote(texts[example])} were read as {chosen[0].form}, {reason}. "
        "If that is wrong, set `day_first`.",
    )
    return chosen[0]


def _without_unlikely_year_first(readings: list[Times]) -> list[Times]:
    """Nearly any dd/mm/yy is a valid yy/mm/dd, which counts only if it packs the dates closer."""
    *usual, last = readings
    if usual and last.form == YEAR_FIRST:
        spans = [np.ptp(times.ticks) for times in usual]
        return usual if min(spans) <= np.ptp(last.ticks) else readings
    return readings


def _continuing(readings: list[Times], tail: Timeline) -> list[Times]:
    """The readings that start on the dataset's next step, or else that fall on its steps."""
    if tail.frequency is None:
        return []
    fitting = []
    for times in readings:
        try:
            fitting.append((times, follow(tail, np.unique(times.ticks))))
        except ReadError:
            continue
    direct = [times for times, places in fitting if places[0] == 1]
    return direct or [times for times, _ in fitting]


def _evenly_spaced(readings: list[Times]) -> list[Times]:
    """The readings that have a frequency and few gaps, where the others have many."""
    shares = [_share_present(times) for times in readings]
    if sorted(shares)[-2] > 0.5 or max(shares) < 0.75:
        return []
    return [readings[int(np.argmax(shares))]]


def _share_present(times: Times) -> float:
    timeline = infer(np.unique(times.ticks), times.clock)
    return len(timeline) / (timeline.steps_to(timeline) + 1) if timeline.frequency else 0.0

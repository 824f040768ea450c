"""Puts times on the local clock that the option `timezone` names."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.times.parsed import Indices, Times, Where
from app.series import ReadError
from app.series.clocks import DAY
from app.series.errors import quote
from app.series.zones import instants_of, utc_offsets


def in_zone(times: Times, zone: str, texts: pl.Series, context: ReadContext, where: Where) -> Times:
    """Times of day become instants in UTC. Days and longer periods are local dates."""
    stored = context.onto.timeline.clock if context.onto else None
    if times.clock == "utc":
        offsets = utc_offsets(zone, times.ticks)
        wall = times.ticks + offsets
        if stored == "datetime" or not (stored or (wall % DAY).any()):
            return replace(times, ticks=wall, clock="datetime", offsets=None)
        return replace(times, offsets=offsets)
    within_days = stored == "utc" if stored else np.ptp(times.ticks % DAY) > 0
    if times.clock != "datetime" or not within_days:
        return times
    first, last = instants_of(zone, times.ticks)
    if (skipped := first > last).any():
        at = int(skipped.argmax())
        raise ReadError(
            f"The time {quote(texts[at])} ({where(at)}) does not exist in {zone}, whose clocks "
            "went forward then. If the file's clock ignores daylight saving, write its UTC offset "
            "after each time, or leave out `timezone`."
        )
    return replace(times, ticks=first, clock="utc", offsets=times.ticks - first, again=last)


def with_repeated_hours(
    times: Times, codes: Indices, cells: Callable[[], Indices] | None = None
) -> tuple[Times, Indices]:
    """Where a cell has one local time twice as the clocks go back, the two are an hour apart.

    `codes` say which of the `times` each entry has, and `cells` which cell it belongs to.
    """
    if times.again is None or times.offsets is None or (times.again == times.ticks).all():
        return times, codes
    repeated = np.flatnonzero(times.again != times.ticks)
    codes, owners = np.broadcast_arrays(codes, cells() if cells else 0)
    entries = np.flatnonzero(np.isin(codes, repeated))
    if times.ticks[0] > times.ticks[-1]:
        entries = entries[::-1]
    pairs = np.column_stack([times.ticks[codes.flat[entries]], owners.flat[entries]])
    seconds = np.delete(entries, np.unique(pairs, axis=0, return_index=True)[1])
    twice, places = np.unique(codes.flat[seconds], return_inverse=True)
    codes = codes.copy()
    codes.flat[seconds] = len(times.ticks) + places
    wall = times.ticks[twice] + times.offsets[twice]
    longer = replace(
        times,
        ticks=np.append(times.ticks, times.again[twice]),
        offsets=np.append(times.offsets, wall - times.again[twice]),
        kept=None if times.kept is None else np.append(times.kept, times.kept[twice]),
        again=None,
    )
    return longer, codes

"""Local clocks: what the clock on the wall shows at each step of a series kept in UTC."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from app.series.clocks import DAY, SECOND, Ticks
from app.series.timeline import Timeline

OffsetChanges = list[list[int]]
"""Pairs of a UTC tick and the offset, in seconds, that holds from then on. Oldest first."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Python's dates run from the year 1 to 9999.
_EARLIEST, _LATEST = -719_160 * DAY, 2_932_894 * DAY


def wall_clock(timeline: Timeline, reading_options: Mapping[str, Any] | None) -> Ticks:
    """The local time of each step, past or future, in microseconds from 1970-01-01.

    `reading_options` are the dataset's. Its `timezone` decides; without one, the UTC offsets that
    its files gave do, and the last of them holds for the future. Times that are not in UTC are
    local already, or are plain numbers, and come back as they are.
    """
    ticks, options = timeline.ticks, reading_options or {}
    if timeline.clock != "utc":
        return ticks
    if zone := options.get("timezone"):
        return ticks + utc_offsets(zone, ticks)
    if changes := options.get("utc_offsets"):
        starts, seconds = np.array(changes, dtype=np.int64).T
        latest = np.maximum(np.searchsorted(starts, ticks, side="right") - 1, 0)
        local: Ticks = ticks + seconds[latest] * SECOND
        return local
    return ticks


def find_zone(name: str) -> str | None:
    """The IANA name of a time zone that is written in any letter case."""
    return _zone_names().get(name.strip().casefold())


@cache
def _zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones() - {"localtime"}}


def utc_offsets(zone: str, instants: Ticks) -> Ticks:
    """How far a zone's clock is ahead of UTC at each instant."""
    info, tick = ZoneInfo(zone), timedelta(microseconds=1)

    def look_up(ticks: Ticks) -> Ticks:
        moments = (_EPOCH + each * tick for each in np.clip(ticks, _EARLIEST, _LATEST).tolist())
        found = [(moment.astimezone(info).utcoffset() or 0 * tick) // tick for moment in moments]
        return np.array(found, dtype=np.int64)

    # Only on the days when the clocks change does each instant need a look-up of its own.
    days, day = np.unique(instants // DAY, return_inverse=True)
    offsets: Ticks = look_up(days * DAY)[day]
    changing = offsets != look_up((days + 1) * DAY)[day]
    offsets[changing] = look_up(instants[changing])
    return offsets


def instants_of(zone: str, wall: Ticks) -> tuple[Ticks, Ticks]:
    """The first and the last instant at which a zone's clock shows each time.

    They differ in the hour that is repeated when the clocks go back. In the hour that is skipped
    when they go forward, the first lies after the last.
    """
    before, after = (utc_offsets(zone, wall + shift) for shift in (-DAY, DAY))
    old, new = wall - before, wall - after
    old_holds, new_holds = utc_offsets(zone, old) == before, utc_offsets(zone, new) == after
    return np.where(new_holds & ~old_holds, new, old), np.where(old_holds & ~new_holds, old, new)


def offset_changes(instants: Ticks, offsets: Ticks) -> OffsetChanges:
    """The instants at which a file's offsets change. Empty if one instant has several offsets."""
    pairs = np.column_stack([instants, offsets // SECOND])[np.argsort(instants, kind="stable")]
    changed = np.diff(pairs[:, 1]) != 0
    if (np.diff(pairs[:, 0])[changed] == 0).any():
        return []
    return list(pairs[np.append(True, changed)].tolist())


def extend_changes(known: Sequence[list[int]], later: OffsetChanges) -> OffsetChanges:
    """The `known` changes, and those of a further file that come after them."""
    changes = list(known)
    for start, seconds in later:
        if not changes or (start > changes[-1][0] and seconds != changes[-1][1]):
            changes.append([start, seconds])
    return changes

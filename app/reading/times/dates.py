"""Written dates to ticks. Whatever one date leaves open, the whole column decides."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.times import choosing
from app.reading.times.fields import split
from app.reading.times.parsed import Times, Where, date_ticks, week_ticks
from app.series import ReadError, clocks
from app.series.clocks import DAY, Ticks
from app.series.errors import Overlap, quote
from app.series.steps import parse_step
from core.common import Mask

# Two-digit years run from 1950 to 2049, unless that tears a series apart.
_PIVOT = 50


def parse_dates(
    texts: pl.Series, context: ReadContext, where: Where, calendar: str | None
) -> Times:
    fields = _fiscal_years(split(texts, where))
    period, kept = _one_period(fields, texts, context)
    readings, faults = [], []
    for order, ordered in _orders(fields, context.options.day_first):
        clock = calendar or _calendar(ordered, context)
        ticks, exists = _ticks(ordered, clock)
        if exists.all():
            readings.append(Times(ticks, clock, order, period, kept))
        else:
            faults.append((int((~exists).sum()), int(exists.argmin()), order))
    if not readings:
        _, first, order = min(faults)
        raise ReadError(
            f"The time {quote(texts[first])} ({where(first)}) does not exist when the times are "
            f"read as {order}. Correct it, or set `day_first`, `time_format` or `calendar`."
        )
    dotted = bool((fields["mark"].drop_nulls() == ".").all())
    times = choosing.choose(readings, texts, context, where, dotted=dotted)
    return _zoned(times, fields["offset"], texts, context, where)


def _fiscal_years(fields: pl.DataFrame) -> pl.DataFrame:
    """2019/20 and 2020/21 are years, though they are written like months."""
    spans = ((fields["form"] == "months") & (fields["m"] == (fields["y"] + 1) % 100)).all()
    if spans and (fields["y"].n_unique() > 1 or not 1 <= fields["m"][0] <= 12):
        return fields.with_columns(m=1, form=pl.lit("years"), period=pl.lit("P1Y"))
    return fields


def _one_period(
    fields: pl.DataFrame, texts: pl.Series, context: ReadContext
) -> tuple[str | None, Mask | None]:
    """The period of the times. Of several, the caller's `frequency` picks one."""
    periods = fields["period"].fill_null("P1D")
    if periods.n_unique() == 1:
        return fields["period"][0], None
    firsts = periods.arg_unique()
    kinds, wanted = periods.gather(firsts).to_list(), context.options.frequency
    if wanted and wanted.startswith("P") and str(parse_step(wanted, "datetime")) in kinds:
        period = str(parse_step(wanted, "datetime"))
        return period, (periods == period).to_numpy()
    raise Overlap(
        f"The times mix periods of different lengths, such as {quote(texts[firsts[0]])} and "
        f"{quote(texts[firsts[1]])}. Write them alike, or take one kind with "
        f"{' or '.join(f'`frequency={kind}`' for kind in kinds)}."
    )


def _orders(fields: pl.DataFrame, day_first: bool | None) -> Iterator[tuple[str, pl.DataFrame]]:
    """The fields with `y`, `m` and `d` filled in, once for each order that they may have."""
    if fields["a"].is_null().all():
        yield fields["form"][0], fields
        return
    a_or_d, b_or_m = pl.coalesce("a", "d"), pl.coalesce("b", "m")
    if day_first is not False:
        yield choosing.DAY_FIRST, fields.with_columns(d=a_or_d, m=b_or_m)
    if day_first is not True:
        turned = fields.with_columns(d=pl.coalesce("b", "d"), m=pl.coalesce("a", "m"))
        yield choosing.MONTH_FIRST, turned
    if day_first is None and (fields["digits"] == 2).all() and fields["a"].null_count() == 0:
        yield choosing.YEAR_FIRST, fields.with_columns(y="a", m="b", d="y")


def _ticks(fields: pl.DataFrame, clock: str) -> tuple[Ticks, Mask]:
    def numbers(name: str, default: int = 1) -> Ticks:
        return fields[name].fill_null(default).to_numpy()

    year = _full_years(numbers("y"), numbers("digits") == 2)
    months_each = fields["period"].replace_strict({"P3M": 3, "P6M": 6}, default=0).to_numpy()
    month = numbers("m") + (numbers("part") - 1) * months_each
    ticks, exists = date_ticks(year, month, numbers("d"), clock)
    weekly = (fields["form"] == "weeks").to_numpy()
    if weekly.any():
        mondays, week_exists = week_ticks(year, numbers("part"))
        ticks = np.where(weekly, mondays + (numbers("d") - 1) * DAY, ticks)
        exists = np.where(weekly, week_exists, exists)
    return ticks + numbers("clock", 0), exists & fields["clock"].is_not_null().to_numpy()


def _full_years(years: Ticks, short: Mask) -> Ticks:
    pivot, seen = _PIVOT, set(years[short].tolist())
    if {_PIVOT - 1, _PIVOT} <= seen:
        # The series runs through the pivot, so it starts where its run of years does.
        while pivot - 1 in seen:
            pivot -= 1
    return np.where(short, years + np.where(years < pivot, 2000, 1900), years)


def _calendar(fields: pl.DataFrame, context: ReadContext) -> str:
    """The standard calendar, unless daily dates keep to a climate model's without a gap."""
    ticks, exists = _ticks(fields, "datetime")
    if fields["period"][0] or len(fields) < 30 or context.options.frequency:
        return "datetime"
    if exists.all():
        days = np.unique(ticks // DAY)
        # One skipped leap day is likelier a gap in the data.
        if days[-1] - days[0] + 1 - len(days) < 2 or len(days) < 4 * 365:
            return "datetime"
    for clock in ("noleap",) if exists.all() else ("360_day", "all_leap"):
        ticks, fit = _ticks(fields, clock)
        if fit.all() and (np.diff(np.unique(ticks // DAY)) == 1).all():
            context.warn(
                "guessed_calendar",
                f"The dates follow the {clock} calendar of climate models and were read in it. "
                "If that is wrong, set `calendar`.",
            )
            return clock
    return "datetime"


def _zoned(
    times: Times, offsets: pl.Series, texts: pl.Series, context: ReadContext, where: Where
) -> Times:
    """Times with offsets become UTC. Days and months stay as the wall clock shows them."""
    if offsets.null_count() == len(offsets) or times.clock in clocks.CALENDARS:
        return times
    if offsets.null_count():
        bare = int(offsets.is_null().to_numpy().argmax())
        raise ReadError(
            f"The time {quote(texts[bare])} ({where(bare)}) has no UTC offset, and others have "
            "one. Give an offset with every time or with none."
        )
    shifts, hours = offsets.to_numpy(), np.unique(times.ticks % DAY)
    if context.onto:
        converted = context.options.timezone and not shifts.any()
        local = context.onto.timeline.clock != "utc" and not converted
    else:
        days = len(np.unique(times.ticks))
        daily = len(hours) == 1 and (days > 1 or hours[0] == 0)
        local = daily and bool(shifts.any()) and days == len(np.unique(times.ticks - shifts))
    if local:
        return times
    return replace(times, ticks=times.ticks - shifts, clock="utc", offsets=shifts)

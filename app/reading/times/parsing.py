"""From the times as a file has them to ticks."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.labels import PADDING, clean
from app.reading.times.annual import with_dashes, without_thirteenth
from app.reading.times.dates import parse_dates
from app.reading.times.local import in_zone
from app.reading.times.numeric import parse_numbers
from app.reading.times.parsed import Times, Where
from app.reading.times.patterns import NUMBER
from app.series import ReadError, Timeline, clocks
from app.series.errors import quote
from app.series.steps import Months, parse_step

_NUMBER_FORMATS = ("number", "excel", "unix")
_PLAIN_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:T[0-9]{2}:[0-9]{2}:[0-9]{2})?")
_SHORT = 10_000


def parse_list(items: Sequence[object], context: ReadContext, calendar: str | None = None) -> Times:
    """The `times` of an array."""
    texts = [clean(str(item), f"times[{i}]") for i, item in enumerate(items)]
    return parse(pl.Series(texts), context, lambda i: f"times[{i}]", calendar=calendar)


def parse(
    texts: pl.Series,
    context: ReadContext,
    where: Where,
    *,
    name: str | None = None,
    calendar: str | None = None,
) -> Times:
    """Ticks for `texts`. `name` is their column's, if they stand in a table."""
    texts = texts.str.strip_chars(PADDING)
    wanted = context.options.time_format
    calendar = context.options.calendar or calendar
    if context.onto and context.onto.timeline.clock in clocks.CALENDARS:
        calendar = context.onto.timeline.clock
    if wanted and wanted not in _NUMBER_FORMATS:
        texts = _rewritten(texts, wanted, where)
    zone = context.options.timezone
    if context.onto and not (calendar or zone) and (plain := _plain_iso(texts)):
        context.record(time_format=plain.form)
        return _on_clock(plain, context.onto.timeline, texts[0])
    kept = None
    if name is not None and not wanted and "week" not in name and not _counts(context):
        texts, kept = without_thirteenth(texts, context, where)
        texts = with_dashes(texts)
    numeric = texts.str.contains(NUMBER)
    if numeric.all():
        times = parse_numbers(texts, context, where, name or "", in_table=name is not None)
    else:
        if wanted in _NUMBER_FORMATS or _stray_text(texts, numeric):
            first = int(numeric.to_numpy().argmin())
            raise ReadError(
                f"The time {quote(texts[first])} ({where(first)}) is not a number, as the times "
                "should be here. Correct it, leave its line out with `skip_lines`, "
                "or check `time` and `time_format`."
            )
        clock = "datetime" if calendar == "standard" else calendar
        times = parse_dates(texts, context, where, clock)
    if kept is not None:
        times = replace(times, kept=kept if times.kept is None else kept & times.kept)
    if zone:
        times = in_zone(times, zone, texts, context, where)
    _check_range(times, texts, where)
    context.record(time_format=wanted if wanted and "%" in wanted else times.form)
    return _on_clock(times, context.onto.timeline, texts[0]) if context.onto else times


def _counts(context: ReadContext) -> bool:
    return bool(context.onto and context.onto.timeline.clock in clocks.NUMERIC)


def _plain_iso(texts: pl.Series) -> Times | None:
    """A short cut for times as the service shows them, which callers send back all day."""
    items = texts.to_list() if len(texts) <= _SHORT else [""]
    if all(map(_PLAIN_ISO.fullmatch, items)):
        with suppress(ValueError):
            return Times(np.array(items, "M8[us]").astype(np.int64), "datetime", "year-month-day")
    return None


def _stray_text(texts: pl.Series, numeric: pl.Series) -> bool:
    """Whether some text stands among numbers that are no years."""
    numbers = texts.filter(numeric)
    return 2 * len(numbers) >= len(texts) and not numbers.str.contains("^[12][0-9]{3}$").all()


def _rewritten(texts: pl.Series, pattern: str, where: Where) -> pl.Series:
    """Times in the caller's own pattern, as ISO 8601."""
    if "%" not in pattern:
        raise ReadError(
            f"`time_format` cannot be {quote(pattern)}. Give {', '.join(_NUMBER_FORMATS)}, or a "
            "strftime pattern such as %d.%m.%Y."
        )
    rewritten = []
    for i, text in enumerate(texts):
        try:
            rewritten.append(datetime.strptime(text, pattern).isoformat())
        except Exception:  # A pattern that repeats a field fails in `re`, not as a ValueError.
            raise ReadError(
                f"The time {quote(text)} ({where(i)}) does not match `time_format` "
                f"{quote(pattern)}. Correct one of the two."
            ) from None
    return pl.Series(rewritten)


def _check_range(times: Times, texts: pl.Series, where: Where) -> None:
    low, high = clocks.span(times.clock)
    if (beyond := (times.ticks < low) | (times.ticks > high)).any():
        first = int(beyond.argmax())
        raise ReadError(f"The time {quote(texts[first])} ({where(first)}) is out of range.")


def _on_clock(times: Times, tail: Timeline, example: str) -> Times:
    """New times as the stored ones have them: 2024-03 after 29 February is 31 March."""
    numeric = (times.clock in clocks.NUMERIC, tail.clock in clocks.NUMERIC)
    if any(numeric) and times.clock != tail.clock:
        raise ReadError(
            f"The time {quote(example)} is not of the dataset's kind, whose last step is "
            f"{tail.label(-1)}. Write times like that, or leave them out to follow on directly."
        )
    step, end, ticks = tail.step, int(tail.ticks[-1]), times.ticks
    if step and times.period == tail.frequency:
        if isinstance(step, Months):
            months = clocks.month_of(ticks, times.clock) - clocks.month_of(
                tail.ticks[-1:], tail.clock
            )
            ticks = step.advance(end, -(-months // step.months))
        else:
            ticks = step.advance(end, -((end - ticks) // step.length))
    elif step and times.period and parse_step(times.period, "datetime").length > step.length:
        raise ReadError(
            f"The time {quote(example)} names a period longer than the dataset's step of "
            f"{tail.frequency}. Write times like its last, {tail.label(-1)}."
        )
    return replace(times, ticks=ticks, clock=tail.clock)

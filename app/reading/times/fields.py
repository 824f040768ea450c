"""Takes written dates apart into their fields."""

import polars as pl

from app.reading.times.parsed import Where
from app.reading.times.patterns import FORMS, MONTHS
from app.series import ReadError
from app.series.clocks import HOUR, MINUTE, SECOND
from app.series.errors import quote

_NUMBERS = ("y", "m", "d", "a", "b", "part", "next", "hour", "minute", "second")
_TEXTS = ("name", "mark", "fraction", "noon", "zone")


def split(texts: pl.Series, where: Where) -> pl.DataFrame:
    """A line for each text, with the groups of its pattern, its `form` and `period`.

    `clock` is the time of day and `offset` its distance from UTC, both in ticks; `clock` is null
    where there is no such time.
    """
    tidy = texts.str.to_lowercase().str.replace_all(r"\s+", " ")
    rest = pl.DataFrame({"text": tidy}).with_row_index()
    blank = pl.DataFrame(schema=dict.fromkeys(_NUMBERS + _TEXTS, pl.String))
    found = []
    for form in FORMS:
        fits = rest["text"].str.contains(form.pattern)
        if fits.any():
            part, rest = rest.filter(fits), rest.filter(~fits)
            groups = part["text"].str.extract_groups(form.pattern).struct.unnest()
            found.append(
                groups.with_columns(
                    part["index"], form=pl.lit(form.name), period=pl.lit(form.period, pl.String)
                )
            )
        if rest.is_empty():
            break
    else:
        first = rest["index"][0]
        raise ReadError(
            f"The time {quote(texts[first])} ({where(first)}) is not a date, or not one like the "
            "others. Write it like 2024-03-31, 2024-03 or 2024-Q1, give its pattern as "
            "`time_format`, name another column as `time`, or leave its line out with `skip_lines`."
        )
    fields = pl.concat([blank, *found], how="diagonal").sort("index")
    fields = fields.with_columns(pl.col(_NUMBERS).cast(pl.Int64), digits=pl.col.y.str.len_bytes())
    return fields.with_columns(
        m=pl.coalesce(
            "m", pl.col("name").replace_strict(MONTHS, default=None, return_dtype=pl.Int64)
        ),
        clock=_time_of_day(),
        offset=_offset(),
    )


def _time_of_day() -> pl.Expr:
    hour, minute, second = (pl.col(name).fill_null(0) for name in ("hour", "minute", "second"))
    noon = pl.col("noon")
    micro = pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)
    hours = pl.when(noon.is_null()).then(hour).otherwise(hour % 12 + 12 * noon.str.contains("p"))
    ticks = hours * HOUR + minute * MINUTE + second * SECOND + micro
    exists = (minute < 60) & (second < 60) & (ticks <= 24 * HOUR) & (noon.is_null() | (hour <= 12))
    return pl.when(exists).then(ticks)


def _offset() -> pl.Expr:
    zone = pl.col("zone")
    hours = zone.str.extract(r"[-+]([0-9]{1,2}?)(?::?[0-9]{2})?$").cast(pl.Int64).fill_null(0)
    minutes = zone.str.extract(r"[0-9]:?([0-9]{2})$").cast(pl.Int64).fill_null(0)
    return (1 - 2 * zone.str.contains("-").cast(pl.Int64)) * (hours * HOUR + minutes * MINUTE)

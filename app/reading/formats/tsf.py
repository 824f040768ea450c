"""The `.tsf` files of the Monash forecasting archive: a header, and then a line for each series."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.formats.frames import read_frame
from app.series import ReadError, clocks
from app.series.errors import quote
from app.series.steps import parse_step

FORMAT = "a .tsf file"

_FREQUENCIES = {
    "minutely": "PT1M",
    "half_hourly": "PT30M",
    "hourly": "PT1H",
    "daily": "P1D",
    "weekly": "P1W",
    "monthly": "P1M",
    "quarterly": "P3M",
    "yearly": "P1Y",
}
_MULTIPLE = re.compile(r"([1-9]\d{0,4})_(second|minute|hour)s?")
_START = re.compile(r"(\d{4}-\d\d-\d\d) (\d\d)-(\d\d)-(\d\d)")


def read(data: bytes, context: ReadContext) -> Draft:
    context.record(format="tsf")
    context.check_values(data.count(b","), "The file")
    header, body = re.split(r"(?m)^@data\s*$", data.decode(), maxsplit=1)
    attributes = dict(re.findall(r"(?m)^@attribute\s+(\S+)\s+(\S+)", header))
    declared = re.search(r"(?m)^@frequency\s+(\S+)", header)
    frequency = _frequency(declared[1]) if declared else None
    start = next((name for name, kind in attributes.items() if kind == "date"), None)
    lines = [line.strip() for line in body.splitlines() if line.strip() and line[0] != "#"]
    frames = []
    for number, line in enumerate(lines, 1):
        *fields, series = line.split(":")
        if len(fields) != len(attributes):
            raise ReadError(
                f"Series {number} of the .tsf file has {len(fields)} attributes, and its header "
                f"declares {len(attributes)}. Correct the line that starts {quote(line)}."
            )
        values, labels = (
            series.removesuffix(",").split(","),
            dict(zip(attributes, fields, strict=True)),
        )
        times = _times(labels.pop(start) if start else None, frequency, len(values))
        named = {
            f"series {name}" if name.lower() in ("time", "value") else name: pl.lit(label)
            for name, label in (labels or {"series": f"T{number}"}).items()
        }
        frame = pl.DataFrame({"time": times, "value": values})
        frames.append(frame.select("time", **named, value="value"))
    if not frames:
        raise ReadError("The .tsf file has no series below `@data`. Add some.")
    if not (start and frequency):
        options = context.options.model_copy(update={"time_format": "number"})
        context = replace(context, options=options)
        context.warn(
            "no_times",
            "The .tsf file gives no start time or no known frequency, so each series counts its "
            "steps from 0.",
        )
    table = pl.concat(frames)
    return read_frame(table, _keeping_apart(table, len(frames), context))


def _frequency(name: str) -> str | None:
    multiple = _MULTIPLE.fullmatch(name)
    return f"PT{multiple[1]}{multiple[2][0].upper()}" if multiple else _FREQUENCIES.get(name)


def _keeping_apart(table: pl.DataFrame, series: int, context: ReadContext) -> ReadContext:
    """Series that share no time would pass for one, as their lines differ without a label."""
    options = context.options
    if options.row or options.column or context.onto or table["time"].is_duplicated().any():
        return context
    names = table.columns[1:-1]
    naming = [name for name in names if table[name].n_unique() == series][:1]
    return replace(context, options=options.model_copy(update={"column": naming or names}))


def _times(start: str | None, frequency: str | None, length: int) -> np.ndarray:
    steps = np.arange(length)
    if start is None or frequency is None:
        return steps
    with suppress(ValueError):
        first = np.datetime64(_START.sub(r"\1T\2:\3:\4", start), "us").astype(np.int64)
        day = np.datetime64(int(first), "us").astype("M8[D]")
        anchor = "month_end" if (day + 1).astype("M8[M]") > day.astype("M8[M]") else ""
        ticks = parse_step(frequency, "datetime", anchor).advance(int(first), steps)
        if clocks.span("datetime")[0] <= ticks[0] <= ticks[-1] <= clocks.span("datetime")[1]:
            return ticks.astype("M8[us]")
    raise ReadError(
        f"The series that starts at {quote(start)} has no valid times. Write its start like "
        "2024-03-31 00-00-00."
    )

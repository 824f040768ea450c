"""Labels that are really a part of the times, such as the days 1 to 31 beside months."""

import calendar
import re
from dataclasses import replace

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.layout.roles.columns import columns_of, named_by
from app.reading.layout.roles.periods import are_years
from app.reading.layout.roles.plan import Plan
from app.reading.layout.tables import names
from app.reading.layout.tables.cells import Kind, kind_of
from app.reading.layout.tables.keys import Key, factorise
from app.reading.layout.tables.table import Table
from app.reading.times.parts import DAY, HOUR, MONTH, PARTS, Part, first_month
from app.reading.times.patterns import are_parts_of_year
from app.series.errors import quote, quote_all

_MOST_LABELS, _MOST_MONTHS = 200, 12_000
_YEAR = re.compile(r"([0-9]{4})[年년]?")
_FISCAL_YEAR = re.compile(r"\D{0,3}([0-9]{4})[-/–](?:[0-9]{2})?([0-9]{2})")
_MONTH = re.compile(r"([0-9]{4})[-/]?(.+)")


def fold_times(table: Table, plan: Plan, context: ReadContext) -> Plan:
    """The plan with such labels in its times. Where that is in doubt, `frequency` decides."""
    if plan.time is None:
        return plan
    _warn_of_fiscal_order(plan, plan.time, context)
    plan = _years_first(plan, context)
    for key in (plan.row, plan.column):
        if key is not None and _is_open(key, table, context):
            plan = _folded(table, plan, key, context)
    return plan


def _is_open(key: Key, table: Table, context: ReadContext) -> bool:
    """Whether neither its name, nor an option, nor the dataset says that a key holds labels."""
    if len(key) > _MOST_LABELS or names.KEY.match(names.plain(key.names[0])):
        return False
    onto, columns = context.onto, columns_of(table, context)
    if onto and not set(key.labels).isdisjoint((*onto.rows, *onto.columns)):
        return False
    named = (c.index for side in ("row", "column") for c in named_by(side, columns, context))
    return set(key.sources).isdisjoint(named)


def _years_first(plan: Plan, context: ReadContext) -> Plan:
    """Days down, months across and a block for each year: the days are not the whole time."""
    time, row, column, options = plan.time, plan.row, plan.column, context.options
    if time is None or row is None or column is None or options.time or options.row:
        return plan
    if len(time) == DAY.count and are_years(row) and are_parts_of_year(column.labels):
        return replace(plan, time=row, row=column, column=time)
    return plan


def _folded(table: Table, plan: Plan, key: Key, context: ReadContext) -> Plan:
    time, options, onto = plan.time, context.options, context.onto
    assert time is not None
    labels, wanted = key.labels.to_list(), options.frequency or (onto and onto.timeline.frequency)
    for part in PARTS:
        complete = part.are_all(labels)
        asked = wanted == part.frequency and (complete or _are_some(key, part))
        if not (asked or complete) or not time.labels.str.contains(part.within).all():
            continue
        if not asked and (options.time or (wanted == part.whole and options.duplicates == "error")):
            return plan
        start = _start_of_year(time, key, context) if part is MONTH else 1
        whole = _whole_times(time, key, part, start)
        if whole is None:
            break
        if part is DAY and _has_values_without_time(plan, whole, key):
            return plan
        if asked or _is_sure(part, labels, whole):
            if start > 1:
                context.remembered["first_month"] = start
            _tell(key, part, context, guessed=not wanted)
            return _with_time(plan, whole, key, context)
        if part is not HOUR or not labels[0].isdecimal():
            _warn(time, key, part.name, f"set `frequency={part.frequency}`", context)
        return plan
    if not options.time and (parts := _resembled(table, time, key)):
        _warn(time, key, parts, "write each time whole in one column, such as 2024-03", context)
    return plan


def _are_some(key: Key, part: Part) -> bool:
    """Later observations may hold a few of the parts, but a few numbers down are rather labels."""
    across = len(key) > 1 and not key.sources
    named = across or are_parts_of_year(key.labels, few=True)
    return named and None not in map(part.number, key.labels)


def _is_sure(part: Part, labels: list[str], whole: Key) -> bool:
    """I to XII may be regions, and T1 to T4 treatments. Days show by the short months."""
    if part is DAY:
        return len(whole) % DAY.count > 0
    return part.whole == "P1Y" and are_parts_of_year(labels)


def _whole_times(time: Key, key: Key, part: Part, start: int) -> Key | None:
    """The times with their parts; -1 stands for a total, or for a day that does not exist."""
    numbers = list(map(part.number, key.labels))
    try:
        texts = [_written(t, n, part, start) for t in time.labels for n in numbers]
    except ValueError:
        return None
    pairs = time.codes * len(key) + key.codes
    used, places = np.unique(pairs, return_inverse=True)
    labels, codes = factorise(pl.Series(texts, dtype=pl.String).gather(used))
    both = tuple(dict.fromkeys(time.names + key.names))
    return Key(both, labels, codes[places].reshape(pairs.shape), time.sources + key.sources)


def _written(time: str, number: int | None, part: Part, start: int) -> str | None:
    """One whole time. Raises `ValueError` if the calendar does not settle it."""
    if number is None:
        return None
    if part is DAY:
        match = _MONTH.fullmatch(time)
        if not match or not (month := MONTH.number(match[2])):
            raise ValueError(time)
        if number > calendar.monthrange(int(match[1]), month)[1]:
            return None
        time = f"{match[1]}-{month:02}"
    elif part is not HOUR:
        time = str(_calendar_year(time, number, start))
    return time + part.suffix.format(number)


def _calendar_year(year: str, month: int, start: int) -> int:
    if start == 1 and (match := _YEAR.fullmatch(year)):
        return int(match[1])
    match = _FISCAL_YEAR.fullmatch(year)
    if start == 1 or not match or int(match[2]) != (int(match[1]) + 1) % 100:
        raise ValueError(year)
    return int(match[1]) + (month < start)


def _start_of_year(years: Key, months: Key, context: ReadContext) -> int:
    """A file may begin partway through a year, so its fullest year gives the order."""
    year, month = (codes.ravel() for codes in np.broadcast_arrays(years.codes, months.codes))
    fullest = pl.Series(month[year == np.bincount(year).argmax()]).unique(maintain_order=True)
    start = first_month(months.labels.gather(fullest).to_list())
    return start or int(context.remembered.get("first_month", 1))


def _has_values_without_time(plan: Plan, whole: Key, days: Key) -> bool:
    """30 February is blank or holds one code for missing; the 30th of 31 provinces has values."""
    numbered = np.array([DAY.number(label) is not None for label in days.labels])
    shape = (plan.values[0].table.cells.height, len(plan.values))
    lost = np.broadcast_to((whole.codes < 0) & numbered[days.codes], shape)
    texts = {t for i, c in enumerate(plan.values) for t in c.cells.filter(lost[:, i]).unique()}
    return sum(kind_of(text) is Kind.NUMBER for text in texts) > 1


def _with_time(plan: Plan, time: Key, folded: Key, context: ReadContext) -> Plan:
    other = plan.column if folded is plan.row else plan.row
    down = "wide" if plan.layout == "panel" else plan.layout
    row, column = (other, None) if context.options.row else (None, other)
    return Plan(down if time.codes.shape[1] == 1 else "time_across", plan.values, time, row, column)


def _tell(key: Key, part: Part, context: ReadContext, *, guessed: bool) -> None:
    if guessed:
        context.warn(
            "guessed_time_format",
            f"The labels {quote_all(key.labels, 3)} were read as the {part.name} of each time. "
            f"To keep them as labels, set `frequency={part.whole}`.",
        )
    if others := [label for label in key.labels if part.number(label) is None]:
        context.warn(
            "suspected_total", f"Beside the {part.name}, {quote_all(others)} was left out."
        )


def _resembled(table: Table, time: Key, key: Key) -> str | None:
    """What labels look like that cannot be numbered, or beside times that do not place them."""
    times, word = time.labels.head(100).str, names.plain(key.names[0])
    named = any(names.PARTS[part].match(word) for part in ("month", "quarter"))
    # In a language that is not known, only their number and place give months away.
    beside = len(key.sources) == 1 and key.sources[0] - 1 in time.sources
    unknown = beside and len(key) == 12 and not table.names[key.sources[0]]
    months = named or unknown or MONTH.are_all(list(key.labels)) or are_parts_of_year(key.labels)
    if months and times.contains(MONTH.within).all():
        return "months or quarters"
    if len(key) > 1 and are_years(key) and not times.contains("[0-9]{4}").any():
        return "years"
    return None


def _warn(time: Key, key: Key, parts: str, remedy: str, context: ReadContext) -> None:
    if not context.onto:
        context.warn(
            "time_as_labels",
            f"The labels {quote_all(key.labels, 3)} look like {parts}, but were kept as labels "
            f"beside times such as {quote(time.labels[0])}. If they are part of the times, "
            f"{remedy}.",
        )


def _warn_of_fiscal_order(plan: Plan, time: Key, context: ReadContext) -> None:
    """With October to September under 2016, the year may be the one that ends or that begins."""
    if len(time) > _MOST_MONTHS or (len(time.sources) < 2 and plan.layout != "time_across"):
        return
    years: dict[str, list[str]] = {}
    for match in filter(None, map(_MONTH.fullmatch, time.labels)):
        years.setdefault(match[1], []).append(match[2])
    year = max(years, key=lambda each: len(years[each]), default=None)
    if year and (start := first_month(years[year])) and start > 1:
        context.warn(
            "fiscal_years",
            f"The months of {year} start in {calendar.month_name[start]}, and were all dated in "
            "that calendar year. If the years are fiscal, this puts the months out of order: "
            f"write each year as its span, such as {int(year) - 1}/{year[2:]}.",
        )

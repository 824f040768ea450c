"""Years whose months or quarters stand apart from them, in a column or across the header."""

from app.reading.context import ReadContext
from app.reading.layout.roles.columns import Column
from app.reading.layout.roles.header_levels import filled_levels, header_keys
from app.reading.layout.roles.labels import is_stored
from app.reading.layout.roles.times import compose, is_within_year
from app.reading.layout.tables.cells import Kind
from app.reading.layout.tables.keys import Key
from app.reading.times.patterns import are_parts_of_year, is_part_of_year
from app.series.errors import quote

_COLUMNS_SEARCHED = 50
# Missouri, and millimetres.
_AMBIGUOUS = ("mo", "mm")
_MONTH_NUMBERS = [str(month) for month in range(1, 13)]


def are_years(key: Key) -> bool:
    return bool(len(key)) and key.labels.str.contains(r"^(?:1[6-9]|2[0-3])\d\d(?:\.0)?$").all()


def are_month_numbers(key: Key) -> bool:
    return len(key) == 12 and {label.lstrip("0") for label in key.labels} == set(_MONTH_NUMBERS)


def months_down(columns: list[Column], context: ReadContext) -> Column | None:
    """The column that holds months, quarters or weeks, by its name or by what it holds."""
    dated = bool(context.onto and context.onto.timeline.frequency in ("P1M", "P3M"))
    for column in columns[:_COLUMNS_SEARCHED]:
        if is_within_year(column) and column.word not in _AMBIGUOUS:
            found = True
        elif column.kind is Kind.TEXT:
            found = are_parts_of_year(column.sample, few=dated)
        else:
            found = not column.word and column.is_whole and are_month_numbers(column.key)
        if found and not is_stored(column, context):
            return column
    return None


def years_and_months(columns: list[Column], context: ReadContext) -> list[Column]:
    """A column of years and one of their months, whatever the two are called."""
    months = months_down(columns, context)
    near = [c for c in columns if months and c.is_whole and abs(c.index - months.index) <= 2]
    years = [c for c in near if are_years(c.key) and c is not columns[-1]]
    return [years[0], months] if years and months else []


def months_under_years(years: Key, months: Column, context: ReadContext) -> Key:
    """The times of a table with a column for each year and a line for each month."""
    context.warn(
        "guessed_time_format",
        f"The column {quote(months.name)} was read as parts of each year of the header. To keep it "
        f"as labels of a yearly series, set `column={months.index + 1}`.",
    )
    return compose([years, months.key])


def months_across(
    years: Key, values: list[Column], context: ReadContext
) -> tuple[list[Column], Key, list[Key]] | None:
    """A line for each year and a column for each month or quarter, as climate tables have.

    Gives the columns of values, their times, and the labels in the header's other lines.
    """
    if context.options.time or not values or not years.labels.str.contains(r"^\d{4}$").all():
        return None
    stored = {*context.onto.rows, *context.onto.columns} if context.onto else set()
    for level, texts in enumerate(filled_levels(values[0].table.header)):
        parts = [column for column in values if is_part_of_year(texts[column.index])]
        headings = [texts[column.index] for column in parts]
        if len(set(headings)) > 12:
            # Beside the months stand their quarters or halves.
            parts = [c for c in parts if texts[c.index][0].lower() not in "qh"]
            headings = [texts[column.index] for column in parts]
        few = len(set(headings)) < 12 and 2 * len(parts) <= len(values)
        if few or not are_parts_of_year(headings) or stored.issuperset(headings):
            continue
        context.warn(
            "guessed_time_format",
            f"The columns {quote(headings[0])} to {quote(headings[-1])} were read as parts of "
            f"each year. To keep them as columns of a yearly series, set `time={years.names[0]}`.",
        )
        months = Key.along(headings)
        return parts, compose([years, months]), header_keys(parts, (level,), months)
    return None

"""A timeline as the calendar that `core` takes, with a country's holidays."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.series.errors import ReadError, quote, quote_all
from app.series.timeline import Timeline
from app.series.zones import wall_clock
from core import Calendar

REGION_PATTERN = r"^[A-Za-z]{2,3}(-[\w ]{1,40})?$"

# Holidays are only known for these years.
_YEARS = (1900, 2100)


def has_dates(timeline: Timeline) -> bool:
    return timeline.clock in ("datetime", "utc")


def calendar_of(
    timeline: Timeline, reading_options: Mapping[str, Any], holidays: str | None = None
) -> Calendar | None:
    """None if the times are no real dates, or are irregular and no `holidays` are asked for."""
    if not has_dates(timeline) or not (timeline.frequency or holidays):
        return None
    times = wall_clock(timeline, reading_options).view("M8[us]")
    if not holidays:
        return Calendar(times)
    # The days around a holiday may reach into the next year.
    first, last = (times[[0, -1]].astype("M8[Y]").astype(int) + 1970).tolist()
    years = max(first - 1, _YEARS[0]), min(last + 1, _YEARS[1])
    return Calendar(times, holiday_dates(holidays, *years))


def check_region(region: str) -> None:
    holiday_dates(region, 1, 0)


@lru_cache(maxsize=128)
def holiday_dates(region: str, first: int, last: int) -> dict[str, NDArray[np.datetime64]]:
    """The public holidays of these years, by name. A model stores the names, so in English."""
    import holidays

    country, _, part = region.partition("-")
    try:
        whole = holidays.country_holidays(country.upper())
    except (NotImplementedError, TypeError):
        raise ReadError(
            f"No holidays are known for {quote(country)}. Give a country's ISO 3166 code, such "
            "as US, or a region's, such as DE-BY."
        ) from None
    parts = {name.casefold(): name for name in whole.subdivisions}
    if part and part.casefold() not in parts:
        raise ReadError(
            f"{country.upper()} has no region {quote(part)}. Give {country.upper()} alone"
            + (f", or with one of {quote_all(whole.subdivisions, 20)}." if parts else ".")
        )
    found = holidays.country_holidays(
        country.upper(),
        subdiv=parts.get(part.casefold()),
        years=range(first, last + 1),
        language="en_US" if "en_US" in whole.supported_languages else whole.default_language,
    )
    dates: dict[str, list[date]] = defaultdict(list)
    for day in sorted(found):
        for name in found.get_list(day):
            dates[name].append(day)
    return {name: np.array(days, dtype="M8[D]") for name, days in dates.items()}

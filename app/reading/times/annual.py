"""Whole years among shorter periods: a thirteenth month, or 2021 among 202101 and 202102."""

import polars as pl

from app.reading.context import ReadContext
from app.reading.times.parsed import Where
from app.reading.times.patterns import WHOLE_YEAR
from app.series.errors import quote
from core.common import Mask

_YEAR = "((?:18|19|20)[0-9]{2})"
_COMPACT = rf"^{_YEAR}(?:(0[1-9]|1[0-2])([0-3][0-9])?)?$"


def without_thirteenth(
    texts: pl.Series, context: ReadContext, where: Where
) -> tuple[pl.Series, Mask | None]:
    """Times that can all be parsed, and which of them to keep if some name a year's total."""
    annual = texts.str.contains(rf"(?i)^{_YEAR}[-/. ]?(?:{WHOLE_YEAR})$")
    if not annual.any() or annual.all():
        return texts, None
    example, parts = texts.filter(annual)[0], texts.filter(~annual)
    if example[4:].strip("-/. ") == "13":
        # Weeks and counts have a 13 too.
        months = parts.str.contains(rf"^{_YEAR}[-/. ]?(?:0?[1-9]|1[0-2])$").all()
        if not months or f"{example[:-1]}2" not in parts:
            return texts, None
    if context.options.frequency in ("P1Y", "P12M") and context.options.duplicates == "error":
        return texts.str.head(4), annual.to_numpy()
    context.warn(
        "skipped_lines",
        f"Times such as {quote(example)} ({where(int(annual.to_numpy().argmax()))}) stand for a "
        "whole year, and were left out. To read them alone, set `frequency=P1Y`.",
    )
    return texts.set(annual, parts[0]), ~annual.to_numpy()


def with_dashes(texts: pl.Series) -> pl.Series:
    """Years among YYYYMM or YYYYMMDD would pass for plain numbers that lie far apart."""
    lengths = texts.str.len_bytes()
    if lengths.min() != 4 or lengths.max() == 4 or not texts.str.contains(_COMPACT).all():
        return texts
    return texts.str.replace(_COMPACT, "${1}-${2}-${3}").str.strip_chars_end("-")

"""Cells to numbers. The decimal mark is decided once, from all the values together."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from app.reading.context import ReadContext
from app.reading.labels import PADDING
from app.reading.layout.grid.missing import mask_missing
from app.reading.layout.tables.cells import FLAG, MISSING, SPACER, SYMBOL
from app.series import ReadError
from app.series.errors import quote
from core.common import Array

_MARKS = {"point": (".", ","), "comma": (",", ".")}


def parse_numbers(
    cells: pl.Series, delimiter: str | None, context: ReadContext, where: Callable[[int], str]
) -> Array:
    if codes := context.options.missing_value:
        cells = cells.set(cells.is_in([code.strip() for code in codes]).fill_null(False), None)
    plain = _as_float(cells)
    values = plain.to_numpy(writable=True)
    odd = (plain.is_null() & cells.is_not_null()).arg_true()
    # Only the few cells that are more than digits and a mark take the slow way.
    with_comma = _as_float(cells.gather(odd).str.replace(",", ".", literal=True)).is_not_null()
    commas, odd = odd.filter(with_comma), odd.filter(~with_comma)
    odd = odd.filter(~cells.gather(odd).str.strip_chars(PADDING).str.contains(f"{MISSING}|^$"))
    tidy = _tidy(cells.gather(odd).str.strip_chars(PADDING), context)
    rest = _as_float(tidy)
    settled = delimiter in (None, ",") and context.options.decimal != "comma"
    if len(commas) or rest.has_nulls() or not settled:
        wanted = plain.is_finite().fill_null(False).scatter(commas, True)
        texts = cells.set(~wanted, None).scatter(odd, tidy)
        given = texts.is_not_null().to_numpy()
        values[given] = _by_convention(texts, cells, delimiter, context, where)[given]
    else:
        values[odd.to_numpy()] = rest.to_numpy()
        context.record(decimal="point")
    return mask_missing(values, context)


def _as_float(texts: pl.Series) -> pl.Series:
    return texts.cast(pl.Float64, strict=False)


def _tidy(texts: pl.Series, context: ReadContext) -> pl.Series:
    """Numbers without flags, symbols and spaces, and with a plain minus sign."""
    # "5 bn" is no number with the flags b and n.
    flagged = texts.str.contains(FLAG) & ~texts.str.contains(r" (?:bn|mn?|m[mi]l?|[cm]m|ms)$")
    context.record(flags_dropped=int(flagged.sum()))
    return (
        texts.str.replace(FLAG, "")
        .zip_with(flagged, texts)
        .str.replace_all("[−–]", "-")
        .str.replace(rf"^([-+(]?) ?{SYMBOL} ?|\s?{SYMBOL}(\)?)$", "${1}${2}")
        .str.replace(r"^\((.*)\)$|^([0-9].*)-$", "-${1}${2}")
        .str.replace(r"^([-+]) ", "${1}")
        .str.replace(r"([0-9])[dD]([-+][0-9]+)$", "${1}e${2}")
        .str.replace_all(rf"{SPACER}([0-9]{{3}})\b", "${1}")
    )


def _as(texts: pl.Series, decimal: str) -> pl.Series:
    """The numbers with this decimal mark; null where they cannot have it."""
    mark, group = _MARKS[decimal]
    grouped = texts.str.contains(group, literal=True)
    if grouped.any():
        m, g = re.escape(mark), re.escape(group)
        # Groups of two are India's.
        valid = rf"^[-+]?[1-9][0-9]{{0,2}}(?:{g}[0-9]{{2,3}})*{g}[0-9]{{3}}(?:{m}[0-9]*)?$"
        texts = texts.set((grouped & ~texts.str.contains(valid)).fill_null(False), None)
        texts = texts.str.replace_all(group, "", literal=True)
    if mark != ".":
        texts = texts.str.replace(mark, ".", literal=True)
    return _as_float(texts)


def _by_convention(
    texts: pl.Series,
    cells: pl.Series,
    delimiter: str | None,
    context: ReadContext,
    where: Callable[[int], str],
) -> Array:
    def example(among: pl.Series) -> str:
        first = int(among.fill_null(False).to_numpy().argmax())
        return f"{quote(cells[first])} ({where(first)})"

    point, comma = _as(texts, "point"), _as(texts, "comma")
    chosen: str | None = context.options.decimal
    numbers = comma if chosen == "comma" else point if chosen else point.fill_null(comma)
    if (bad := numbers.is_null() & texts.is_not_null()).any():
        raise ReadError(
            f"The value {example(bad)} is not a number{f' with a decimal {chosen}' * bool(chosen)}."
            " Correct it, or if it means missing, name it as `missing_value`."
        )
    if chosen is None:
        only = {"point": point.is_not_null() & comma.is_null()}
        only["comma"] = comma.is_not_null() & point.is_null()
        shown = [mark for mark, cases in only.items() if cases.any()]
        either = point != comma
        if len(shown) == 2 and (delimiter or either.any()):
            raise ReadError(
                f"The values mix decimal points, as in {example(only['point'])}, with decimal "
                f"commas, as in {example(only['comma'])}. Write them all one way."
            )
        if either.any():
            has_comma = (either & texts.str.contains(",", literal=True)).any()
            has_point = (either & texts.str.contains(".", literal=True)).any()
            marks = "," * has_comma + "." * has_point
            chosen = shown[0] if shown else _customary(marks, delimiter, example(either), context)
            numbers = point if chosen == "point" else comma
        else:
            chosen = "comma" if shown == ["comma"] else "point"
    context.record(decimal=chosen)
    return np.asarray(numbers.to_numpy())


def _customary(marks: str, delimiter: str | None, example: str, context: ReadContext) -> str:
    """The decimal mark where every number with a mark could be 1.234 or 1,234."""
    custom = {(",", ","): "point", (",", ";"): "comma"}.get((marks, delimiter or ""))
    if marks == "." and delimiter != ";":
        custom = "point"
    if custom is None:
        raise ReadError(
            f"In the value {example} the mark may be a decimal mark or separate thousands, and "
            "no other value settles it. Set `decimal=point` or `decimal=comma`."
        )
    if delimiter:
        context.warn(
            "guessed_decimal",
            f"Values such as {example} were read with a decimal {custom}, as is usual with this "
            "delimiter; no value settles it. If that is wrong, set `decimal`.",
        )
    return custom

"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace

import fastexcel
import numpy as np
import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.formats.containers import check_archive
from app.reading.layout.pipeline import read_sheet
from app.reading.layout.tables.table import Table, trimmed
from app.series import ReadError
from app.series.errors import quote, quote_all

FORMAT = "an Excel workbook"

_CHUNK = 2**22
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,9})"[^>/]*>')


def read(data: bytes, context: ReadContext) -> Draft:
    context.record(format="excel")
    if data.startswith(b"PK"):
        _check_size(data, context)
    book = fastexcel.read_excel(data)
    if wanted := context.options.sheet:
        names = [_sheet_named(wanted, book.sheet_names)]
    else:
        visible = (n for n in book.sheet_names if book.load_sheet(n, n_rows=0).visible == "visible")
        names = list(visible) or book.sheet_names
    sheets = {name: _load(book, name, context) for name in names}
    # Covers and notes have few numbers.
    fullest, *others = sorted(sheets, key=lambda name: -sheets[name][1])
    if rivals := [name for name in others if _holds_series(*sheets[name], context)]:
        raise ReadError(
            f"The sheets {quote_all(n for n in names if n in (fullest, *rivals))} all hold data. "
            "Name one as `sheet`."
        )
    context.record(sheet=fullest)
    try:
        return read_sheet(sheets[fullest][0], context)
    except ReadError as error:
        if len(book.sheet_names) == 1:
            raise
        raise type(error)(f"{error} This is in `sheet` {quote(fullest)}.") from error


def _check_size(data: bytes, context: ReadContext) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(archive, context)
        for member in archive.infolist():
            letters, rows, filled = set(), 0, 0
            # Reading to the end also fails if the member is larger than it says.
            with archive.open(member) as file:
                while chunk := file.read(_CHUNK):
                    if cells := _FILLED_CELL.findall(chunk + file.readline(2**10)):
                        letters |= {letter for letter, _ in cells}
                        rows, filled = max(rows, int(cells[-1][1])), filled + len(cells)
            last = max(letters, key=lambda letter: (len(letter), letter), default=b"A")
            width = sum((byte - 64) * 26**i for i, byte in enumerate(reversed(last)))
            context.check_fields(rows, width, filled)


def _sheet_named(wanted: str, names: list[str]) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    known = numbered | {name.strip().casefold(): name for name in names}
    if (name := known.get(wanted.strip().casefold())) is None:
        raise ReadError(f"There is no `sheet` {quote(wanted)}. Name one of {quote_all(names, 20)}.")
    return name


def _load(book: fastexcel.ExcelReader, name: str, context: ReadContext) -> tuple[Table, int]:
    """A sheet's cells, and how many of them are numbers or begin like one."""
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    context.check_fields(sheet.height, sheet.width)
    if not sheet.height or not sheet.width:
        return Table(pl.DataFrame({"0": pl.Series([], dtype=pl.String)}), np.arange(0), "row"), 0
    texts = sheet.to_polars()
    context.check_bytes(int(texts.estimated_size()), "Decompressed, the sheet")
    numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = map(_exact, texts.get_columns(), numbers.get_columns())
    cells = trimmed(pl.DataFrame({str(i): column for i, column in enumerate(columns)}))
    figures = cells.select(pl.all().str.contains(r"^[-+(]?[0-9]").sum()).row(0)
    return Table(cells, np.arange(1, cells.height + 1), "row"), sum(figures)


def _exact(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """As text, numbers are rounded to nine decimals, and dates carry the error of their sums."""
    rounded = (texts.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    texts = numbers.cast(pl.String).zip_with(rounded, texts)
    off = texts.str.contains(r"^[-0-9]{10} [:0-9]{8}\.(?:9[5-9]|0[0-4])").fill_null(False)
    if not off.any():
        return texts
    moments = texts.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", strict=False).dt.round("1s")
    return moments.dt.to_string("%Y-%m-%d %H:%M:%S").zip_with(off, texts)


def _holds_series(table: Table, figures: int, context: ReadContext) -> bool:
    if figures < 4:
        return False
    try:
        timeline = read_sheet(table, replace(context.scratch(), onto=None)).timeline
    except ReadError:
        return False
    return timeline is not None and len(timeline) > 1

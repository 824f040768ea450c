"""JSON that holds a table: records, lines, or columns, bare or inside an envelope."""

from typing import Any

import numpy as np
import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.labels import UNSTORABLE
from app.reading.layout.pipeline import read_sheet, read_table
from app.reading.layout.tables.cells import kind_of
from app.reading.layout.tables.lines import FIGURES
from app.reading.layout.tables.table import Table, check_width, trimmed, with_header
from app.series import ReadError
from app.series.errors import quote, quote_all

Columns = dict[str, list[Any]]


def read_records(document: Any, context: ReadContext) -> Draft:
    if isinstance(document, list) and isinstance(document[0], list):
        # Lines, of which the first may be a header.
        lines = _of_lines(list(range(len(document[0]))), document)
        return read_sheet(
            Table(trimmed(_frame(lines)), np.arange(len(document)) + 1, "record"), context
        )
    columns = _columns(document, context)
    if not columns or not any(columns.values()):
        found = f"the fields {quote_all(document)}" if isinstance(document, dict) else "no table"
        raise ReadError(
            f"The JSON has {found if document else 'no content'}, but needs `values`: lists nested "
            'as [time][row][column]. Or send records such as [{"time": 1, "row": "a", '
            '"column": "x", "value": 0.5}].'
        )
    return read_table(with_header(_frame(columns), list(columns)), context)


def _frame(columns: Columns) -> pl.DataFrame:
    check_width(len(columns))
    return pl.DataFrame({str(i): as_texts(*column) for i, column in enumerate(columns.items())})


def _columns(document: Any, context: ReadContext) -> Columns | None:
    if isinstance(document, list):
        return _of_list(document, context)
    if not isinstance(document, dict):
        return None
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        # pandas' "split".
        columns = _of_lines(document["columns"], document["data"])
        index = document.get("index")
        if isinstance(index, list) and len(index) == len(document["data"]):
            return {"": index} | columns
        return columns
    return _of_object(document, context)


def _of_object(document: dict[str, Any], context: ReadContext) -> Columns | None:
    parts = list(document.values())
    tables = [p for p in parts if isinstance(p, list) and p and isinstance(p[0], dict)]
    if tables:
        return _of_records(max(tables, key=len), context)
    if len(parts) > 1 and all(isinstance(part, list) for part in parts):
        if len({len(part) for part in parts}) == 1 and not any(_nests(part) for part in parts):
            return document
        return None
    if parts and all(isinstance(part, dict) and not _nests(part.values()) for part in parts):
        return _of_nested(document, context)
    if parts and all(kind_of(key) in FIGURES and _is_matrix(document[key]) for key in document):
        cells = [
            [time, row, column, value]
            for time, rows in document.items()
            for row, columns in rows.items()
            for column, value in columns.items()
        ]
        return _of_lines(["time", "row", "column", "value"], cells)
    if context.onto and parts and not _nests(parts):
        return _of_records([document], context)
    inner = [part for part in parts if isinstance(part, dict)]
    return _columns(inner[0], context) if len(inner) == 1 else None


def _is_matrix(item: Any) -> bool:
    return isinstance(item, dict) and all(isinstance(row, dict) for row in item.values())


def _nests(items: Any) -> bool:
    return any(isinstance(item, list | dict) for item in items)


def _of_nested(document: dict[str, Any], context: ReadContext) -> Columns:
    """pandas' "index" has a record for each line, and its "columns" one for each column."""
    columns = _of_records(list(document.values()), context)
    if all(kind_of(key) in FIGURES for key in document):
        return {"": list(document)} | columns
    lines = zip(*columns.values(), strict=True)
    return {"": list(columns)} | dict(zip(document, map(list, lines), strict=False))


def _of_list(items: list[Any], context: ReadContext) -> Columns | None:
    if len(items) == 2 and isinstance(items[0], dict) and isinstance(items[1], list):
        # The World Bank's API puts a page's description before its records.
        items = items[1]
    return _of_records(items, context)


def _of_lines(header: list[Any], lines: list[Any]) -> Columns:
    for number, line in enumerate(lines, 1):
        if not isinstance(line, list) or len(line) != len(header):
            raise ReadError(
                f"The table is ragged: record {number} is not a list of {len(header)} entries, as "
                "the first is. Give it one for each column, with null for missing values."
            )
    names = [str(tuple(name)) if isinstance(name, list) else str(name) for name in header]
    if len(set(names)) < len(names):
        raise ReadError(f"The header {quote_all(names)} repeats a name. Give each column its own.")
    return {name: [line[i] for line in lines] for i, name in enumerate(names)}


def _of_records(records: list[Any], context: ReadContext) -> Columns:
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise ReadError(f"Record {number} is not an object, as the first is. Correct it.")
    names = dict.fromkeys(name for record in records for name in record)
    context.check_fields(len(records), len(names), sum(map(len, records)))
    columns: Columns = {}
    for name in names:
        items = [record.get(name) for record in records]
        if any(isinstance(item, dict) for item in items):
            inner = _of_records([i if isinstance(i, dict) else {} for i in items], context)
            columns |= {f"{name}.{part}": column for part, column in inner.items()}
            context.check_fields(len(records), len(columns))
        else:
            columns[name] = items
    return columns


def as_texts(name: str, items: list[Any]) -> pl.Series:
    texts = [None if item is None else str(item) for item in items]
    if UNSTORABLE.search(name + "".join(filter(None, texts))):
        raise ReadError(f"The field {quote(name)} holds a NUL or a broken character. Remove it.")
    return pl.Series(texts, dtype=pl.String)

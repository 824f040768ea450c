"""Parquet."""

import io
import json
from typing import Any

import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.layout.pipeline import read_table
from app.reading.layout.tables.table import check_width, with_header
from app.series import ReadError

FORMAT = "Parquet"

# Field numbers in Parquet's footer.
_ROWS, _ROW_GROUPS, _CHUNKS, _CHUNK_METADATA, _UNCOMPRESSED_SIZE = 3, 4, 1, 3, 6


def read(data: bytes, context: ReadContext) -> Draft:
    context.record(format="parquet")
    footer = _struct(io.BytesIO(data[-8 - int.from_bytes(data[-8:-4], "little") : -8]))
    chunks = [chunk[_CHUNK_METADATA] for group in footer[_ROW_GROUPS] for chunk in group[_CHUNKS]]
    context.check_bytes(sum(c[_UNCOMPRESSED_SIZE] for c in chunks), "Decompressed, the file")
    schema = pl.read_parquet_schema(io.BytesIO(data))
    plain = [name for name, kind in schema.items() if not kind.is_nested() and kind != pl.Binary]
    check_width(len(plain))
    context.check_fields(footer[_ROWS], len(plain))
    if not plain or not footer[_ROWS]:
        raise ReadError("The Parquet file has no rows, or no columns of plain values. Add some.")
    index = _pandas_index(data)
    plain.sort(key=lambda name: name not in index)
    cells = {}
    for i, column in enumerate(pl.read_parquet(data, columns=plain)[plain].get_columns()):
        cells[str(i)] = column.dt.to_string() if column.dtype.is_temporal() else column.cast(str)
        if column.dtype in (pl.String, pl.Categorical, pl.Enum):
            # The file holds a repeated text only once.
            size = cells[str(i)].str.len_bytes().cast(pl.Int64).sum()
            context.check_bytes(int(size), "Decompressed, the file")
    return read_table(with_header(pl.DataFrame(cells), plain), context)


def _pandas_index(data: bytes) -> list[Any]:
    """pandas stores a frame's index after its columns."""
    described = pl.read_parquet_metadata(io.BytesIO(data)).get("pandas", "{}")
    return list(json.loads(described).get("index_columns", ()))


def _struct(file: io.BytesIO) -> dict[int, Any]:
    """A struct in Thrift's compact protocol. polars does not tell a file's decompressed size."""
    fields, number = {}, 0
    while head := file.read(1)[0]:
        number = number + (head >> 4) if head >> 4 else _varint(file) >> 1
        fields[number] = None if head & 15 in (1, 2) else _value(file, head & 15)
    return fields


def _value(file: io.BytesIO, kind: int) -> Any:
    match kind:
        case 1 | 2 | 3 | 7:  # A boolean in a list, a byte or a double.
            return file.read(8 if kind == 7 else 1)[0]
        case 4 | 5 | 6:  # An integer; those that matter here are never negative.
            return _varint(file) >> 1
        case 8:
            return file.read(_varint(file))
        case 9 | 10:
            head = file.read(1)[0]
            size = head >> 4 if head >> 4 < 15 else _varint(file)
            return [_value(file, head & 15) for _ in range(size)]
        case 12:
            return _struct(file)
    raise ValueError(f"unexpected Thrift type {kind}")


def _varint(file: io.BytesIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 127) << shift
        if byte < 128:
            return number
    raise ValueError("overlong integer")

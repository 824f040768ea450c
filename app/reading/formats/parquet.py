"""Parquet."""

import io
from typing import Any

import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.formats.frames import plain_columns, read_frame
from app.reading.formats.pandas_frames import with_index_first

FORMAT = "Parquet"

# Field numbers in Parquet's footer.
_ROWS, _ROW_GROUPS, _CHUNKS, _CHUNK_METADATA, _UNCOMPRESSED_SIZE = 3, 4, 1, 3, 6


def read(data: bytes, context: ReadContext) -> Draft:
    context.record(format="parquet")
    footer = _struct(io.BytesIO(data[-8 - int.from_bytes(data[-8:-4], "little") : -8]))
    chunks = [chunk[_CHUNK_METADATA] for group in footer[_ROW_GROUPS] for chunk in group[_CHUNKS]]
    context.check_bytes(sum(c[_UNCOMPRESSED_SIZE] for c in chunks), "Decompressed, the file")
    plain = plain_columns(pl.read_parquet_schema(io.BytesIO(data)), footer[_ROWS], context)
    frame = pl.read_parquet(data, columns=plain)[plain]
    return read_frame(with_index_first(frame, data), context)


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

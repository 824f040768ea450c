"""What Parquet and Arrow files share: typed columns with names, and perhaps pandas' index."""

from collections.abc import Mapping

import polars as pl

from app.reading.context import Draft, ReadContext
from app.reading.formats.pandas_frames import period_starts
from app.reading.layout.pipeline import read_table
from app.reading.layout.tables.table import check_width, with_header
from app.series import ReadError


def plain_columns(schema: Mapping[str, pl.DataType], rows: int, context: ReadContext) -> list[str]:
    """The names of the columns to load: not those of lists, structs or bytes."""
    plain = [name for name, kind in schema.items() if _is_plain(kind)]
    check_width(len(plain))
    context.check_fields(rows, len(plain))
    if not plain or not rows:
        raise ReadError("The file has no rows, or no columns of plain values. Add some.")
    return plain


def _is_plain(kind: pl.DataType) -> bool:
    stored = kind.ext_storage() if isinstance(kind, pl.BaseExtension) else kind
    return not stored.is_nested() and stored != pl.Binary


def _unwrapped(column: pl.Series) -> pl.Series:
    """An extension type gives a meaning to values of a plain one."""
    if not isinstance(kind := column.dtype, pl.BaseExtension):
        return column
    if kind.ext_name() == "pandas.period":
        return period_starts(column.ext.storage(), kind.ext_metadata() or "")
    return column.ext.storage()


def read_frame(frame: pl.DataFrame, context: ReadContext) -> Draft:
    cells = {}
    for i, column in enumerate(map(_unwrapped, frame.get_columns())):
        cells[str(i)] = column.dt.to_string() if column.dtype.is_temporal() else column.cast(str)
        if column.dtype in (pl.String, pl.Categorical, pl.Enum):
            # The file holds a repeated text only once.
            size = cells[str(i)].str.len_bytes().cast(pl.Int64).sum()
            context.check_bytes(int(size), "Decompressed, the file")
    return read_table(with_header(pl.DataFrame(cells), frame.columns), context)

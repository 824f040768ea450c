"""pandas and polars frames as tables."""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from kroncast_client._inputs.grid import is_a, label_texts, time_texts
from kroncast_client._inputs.table import Codes, Field, Kind, Place, Table

_PANDAS_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("datetime64", "datetime", "date", "period"), "time"),
    **dict.fromkeys(("integer", "boolean"), "integer"),
    **dict.fromkeys(("floating", "mixed-integer-float", "decimal", "empty"), "real"),
}


def as_table(data: Any) -> Table | None:
    """None if the data is not a frame."""
    if is_a(data, "pandas", "Series"):
        return _of_pandas(data.to_frame("value" if data.name is None else str(data.name)))
    if is_a(data, "pandas", "DataFrame"):
        return _of_pandas(data)
    if is_a(data, "polars", "DataFrame", "LazyFrame"):
        return _of_polars(data.lazy().collect())
    return None


def _of_pandas(frame: Any) -> Table:
    columns = [
        _pandas_field(name, frame.iloc[:, position], "column")
        for position, name in enumerate(label_texts(frame.columns))
    ]
    header = _pandas_levels(frame.columns, "header")
    if len(header) == 1 and header[0].kind != "time":
        header = []
    index = _pandas_levels(frame.index, "index")
    counted = len(index) == 1 and index[0].kind == "integer" and not index[0].name
    if counted and np.array_equal(frame.index, np.arange(len(frame))):
        index = []
    return Table(
        len(frame),
        index,
        header,
        columns,
        lambda positions: frame.iloc[:, positions].to_numpy(np.float64, na_value=np.nan),
        # Filtering or sorting a flat frame leaves numbers in its index that mean nothing.
        lambda file: frame.to_csv(file, index=not counted, mode="wb"),
    )


def _pandas_levels(index: Any, place: Place) -> list[Field]:
    # A level whose name is a number would be taken for the level at that position.
    unnamed = index.set_names([None] * index.nlevels)
    return [
        _pandas_field("" if name is None else str(name), unnamed.get_level_values(level), place)
        for level, name in enumerate(index.names)
    ]


def _pandas_field(name: str, entries: Any, place: Place) -> Field:
    pandas = import_module("pandas")
    ordered = getattr(entries.dtype, "ordered", False)
    sample = getattr(entries.dtype, "categories", entries)
    kind = _PANDAS_KINDS.get(pandas.api.types.infer_dtype(sample), "text")
    if sample is not entries and kind != "time" and (ordered or place == "column"):
        kind = "text"
    if sample is not entries and kind == "time":
        entries = entries.astype(sample.dtype)

    def factorize() -> tuple[Codes, list[str]]:
        codes, labels = pandas.factorize(entries, sort=ordered or kind == "time")
        return codes.astype(np.int64), (time_texts if kind == "time" else label_texts)(labels)

    return Field(name, kind, place, factorize)


def _of_polars(frame: Any) -> Table:
    polars = import_module("polars")
    frame = frame.select(column for column in frame if not column.dtype.is_nested())

    def kind(dtype: Any) -> Kind:
        if dtype in (polars.Date, polars.Datetime):
            return "time"
        if dtype.is_integer() or dtype == polars.Boolean:
            return "integer"
        return "real" if dtype.is_numeric() or dtype == polars.Null else "text"

    def factorize(column: Any) -> tuple[Codes, list[str]]:
        column = column.fill_nan(None) if column.dtype.is_float() else column
        timed = kind(column.dtype) == "time"
        labels = column.drop_nulls().unique(maintain_order=True)
        labels = labels.sort() if timed or column.dtype == polars.Enum else labels
        known = labels.cast(polars.String)
        codes = column.cast(polars.String).cast(polars.Enum(known)).to_physical()
        return (
            codes.cast(polars.Int64).fill_null(-1).to_numpy(),
            time_texts(labels) if timed else label_texts(labels.to_numpy()),
        )

    columns = [Field(c.name, kind(c.dtype), "column", partial(factorize, c)) for c in frame]
    return Table(
        frame.height,
        [],
        [],
        columns,
        lambda positions: frame[:, positions].cast(polars.Float64).to_numpy(),
        frame.write_csv,
    )

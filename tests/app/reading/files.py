"""Writes small files, and reads them with the options spelled as keywords."""

import csv
import io
import json
import tempfile
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from app.reading import ReadError, ReadOptions, read

VALUES = np.array(
    [[[1.5, 20.25], [300.0, -4.5]], [[5.5, 6.0], [7.75, np.nan]], [[9, 0.1], [11, 12]]]
)
ROWS, COLUMNS = ("north", "south"), ("tea", "rice")
TIMES = ("2024-01-01", "2024-02-01", "2024-03-01")


def load(data, onto=None, limits=None, **options):
    data = data.encode() if isinstance(data, str) else data
    return read(data, ReadOptions(**options), limits, onto)


def refusal(data, error=ReadError, **arguments):
    with pytest.raises(error) as caught:
        load(data, **arguments)
    return str(caught.value)


def codes(upload):
    return [warning.code for warning in upload.warnings]


def days(timeline):
    return tuple(str(label).removesuffix("T00:00:00") for label in timeline.labels())


def assert_series(upload, values=VALUES, rows=ROWS, columns=COLUMNS, times=TIMES):
    series = upload.series
    assert (series.rows, series.columns) == (tuple(rows), tuple(columns))
    assert days(series.timeline) == tuple(map(str, times))
    np.testing.assert_array_equal(series.values, np.asarray(values, dtype=float), strict=True)


def cell(value):
    return None if np.isnan(value) else float(value)


def long(values=VALUES, rows=ROWS, columns=COLUMNS, times=TIMES):
    return [["date", "region", "product", "sales"]] + [
        [times[t], rows[i], columns[j], cell(value)] for (t, i, j), value in np.ndenumerate(values)
    ]


def panel(values=VALUES, rows=ROWS, columns=COLUMNS, times=TIMES):
    return [["date", "region", *columns]] + [
        [times[t], rows[i], *map(cell, values[t, i])] for t, i in np.ndindex(values.shape[:2])
    ]


def time_across(values=VALUES, rows=ROWS, columns=COLUMNS, times=TIMES):
    return [["region", "product", *times]] + [
        [rows[i], columns[j], *map(cell, values[:, i, j])] for i, j in np.ndindex(values.shape[1:])
    ]


def two_row_header(values=VALUES, rows=ROWS, columns=COLUMNS, times=TIMES):
    header = [[None, *(r for r in rows for _ in columns)], ["date", *columns * len(rows)]]
    return header + [[t, *map(cell, step.ravel())] for t, step in zip(times, values, strict=True)]


LAYOUTS = (long, panel, time_across, two_row_header)


def text(table, delimiter=","):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(table)
    return file.getvalue()


def xlsx(*tables, **sheets):
    import xlsxwriter

    file = io.BytesIO()
    settings = {"in_memory": True, "strings_to_formulas": False, "default_date_format": "d/m/yy"}
    with xlsxwriter.Workbook(file, settings) as book:
        for name, table in [*((None, table) for table in tables), *sheets.items()]:
            sheet = book.add_worksheet(name)
            for number, line in enumerate(table):
                sheet.write_row(number, 0, line)
    return file.getvalue()


def records(table):
    return json.dumps([dict(zip(table[0], line, strict=True)) for line in table[1:]])


def parquet(table):
    file = io.BytesIO()
    frame = table if isinstance(table, pl.DataFrame) else pl.DataFrame(json.loads(records(table)))
    frame.write_parquet(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


def mat(**variables):
    from scipy.io import savemat

    savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


def netcdf(sizes, file_format="NETCDF4", **variables):
    """Each variable is its dimensions, its stored values and its attributes."""
    import netCDF4

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file.nc")
        with netCDF4.Dataset(path, "w", format=file_format) as file:
            for name, size in sizes.items():
                file.createDimension(name, size)
            for name, (dimensions, stored, attributes) in variables.items():
                array = np.asarray(0.0 if stored is None else stored)
                kind = str if array.dtype.kind == "U" else array.dtype
                fill = attributes.get("_FillValue")
                variable = file.createVariable(name, kind, dimensions.split(), fill_value=fill)
                variable.setncatts({k: v for k, v in attributes.items() if k != "_FillValue"})
                variable.set_auto_maskandscale(False)
                if stored is not None:
                    variable[...] = array.astype(object) if kind is str else array
        return path.read_bytes()


def as_dates(times=TIMES):
    return tuple(map(date.fromisoformat, times))


def lines(compact):
    """A file from its lines, written with | between them."""
    return "\n".join(part.removeprefix(" " * 8) for part in compact.replace("|", "\n").split("\n"))


def one_series(cells, delimiter=","):
    return text([["time", "value"], *enumerate(cells)], delimiter)

import bz2
import gzip
import json
import lzma
import pickle
import sys
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from tests.app.reading import files
from tests.app.reading.files import (
    COLUMNS,
    ROWS,
    TIMES,
    VALUES,
    assert_series,
    codes,
    days,
    load,
    netcdf,
    refusal,
    text,
)

CSV = text(files.long()).encode()
AXES = {"rows": ROWS, "columns": COLUMNS, "times": TIMES}
POSITIONS = {"rows": "01", "columns": "01", "times": range(3)}
NESTED = json.loads(json.dumps(VALUES.tolist()).replace("NaN", "null"))


@pytest.mark.parametrize(
    ("data", "compression"),
    [
        (gzip.compress(CSV), "gzip"),
        (bz2.compress(CSV), "bzip2"),
        (lzma.compress(CSV), "xz"),
        (files.zipped({"Metadata_x.csv": "a,b", "__MACOSX/._d.csv": "", "d/d.csv": CSV}), "zip"),
        (gzip.compress(files.xlsx(files.long())), "gzip"),
    ],
    ids=["gzip", "bzip2", "xz", "zip", "gzipped xlsx"],
)
def test_compressed_files(data, compression):
    upload = load(data)
    assert_series(upload)
    assert upload.reading.compression == compression


def test_an_archive_of_several_files_needs_the_option():
    archive = files.zipped({"a.csv": "t,v\n1,2\n2,3", "data/b.csv": CSV})
    assert "`member`: 'a.csv', 'data/b.csv'" in refusal(archive)
    assert_series(load(archive, member="b.csv"))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_and_line_endings(encoding, ending):
    rows = ("Zürich", "東京")
    upload = load(text(files.long(rows=rows), "\t").replace("\n", ending).encode(encoding))
    assert_series(upload, rows=rows)
    assert upload.warnings == ()


@pytest.mark.parametrize(
    ("rows", "encoding"),
    [
        (("Côte d’Ivoire", "São Tomé €"), "cp1252"),
        (("Łódź", "Świętokrzyskie"), "cp1250"),
        (("Московская область", "Санкт-Петербург"), "cp1251"),
        (("東京都", "ほっかいどう"), "cp932"),
    ],
)
def test_code_pages_are_guessed_with_a_warning(rows, encoding):
    data = text(files.long(rows=rows)).encode(encoding)
    assert_series(load(data), rows=rows)
    assert codes(load(data)) == ["guessed_encoding"]
    assert codes(load(data, encoding=encoding)) == []
    assert "`encoding`" in refusal(data, encoding="ascii")
    assert "cannot be" in refusal(data, encoding="base64")


def test_a_stray_byte_does_not_spoil_the_utf8_around_it():
    data = text(files.long(rows=("Zürich", "Genève"))).encode()
    upload = load(data.replace("è".encode(), "è".encode("cp1252"), 1))
    assert_series(upload, rows=("Zürich", "Genève"))
    assert codes(upload) == ["guessed_encoding"]


@pytest.mark.parametrize("quirk", ["", '5" pipe', "two\nlines"])
def test_a_large_file_reads_like_a_small_one(quirk, monkeypatch):
    monkeypatch.setattr("app.reading.formats.delimited.TALL", 10_000)
    monkeypatch.setattr("app.reading.layout.tables.table.TALL", 10_000)
    values = np.random.default_rng(0).normal(size=(3000, 2, 2))
    labels = {"rows": (quirk or "north", "south"), "times": range(3000)}
    lines = text([["Title"], [], *files.long(values, **labels)]).replace('"5"" pipe"', quirk)
    assert len(lines) > 2**18
    assert_series(load(lines.replace("\n", "\r\n").replace("rice", " rice")), values, **labels)
    assert f"line {lines.count(chr(10)) + 1}," in refusal(lines + "3000,south,tea,oops\n")


def test_workbooks_keep_dates_and_every_digit():
    values = VALUES * 1e-12 / 3
    values = np.array([float(f"{v:.15g}") for v in values.flat]).reshape(values.shape)
    for layout in files.LAYOUTS:
        table = [[], ["Title"], *([None, *line] for line in layout(values, times=files.as_dates()))]
        assert_series(load(files.xlsx(table)), values)


def test_a_workbook_names_its_rows_and_sheet():
    book = files.xlsx([["Cover", 2024]], Data=[[], *files.long(), [TIMES[0], "a", "b", "oops"]])
    assert "(row 15, column 'sales')" in refusal(book)
    assert "`sheet` 'Data'" in refusal(book)


def test_several_sheets_of_data_need_the_option():
    book = files.xlsx(Notes=[["About"]], Old=files.long(VALUES + 1), New=files.long())
    assert "'Old', 'New' all hold data" in refusal(book)
    assert_series(load(book, sheet="new"))
    assert load(book, sheet="2").reading.sheet == "Old"
    assert "'Notes', 'Old', 'New'" in refusal(book, sheet="Newer")


def test_parquet_types():
    frame = pl.DataFrame(
        {
            "at": [datetime(2024, 1, 1, hour, tzinfo=UTC) for hour in (0, 6)],
            "site": pl.Series(["007", "007"], dtype=pl.Categorical),
            "a": pl.Series([1.5, None], dtype=pl.Float32),
            "b": [0.1 + 0.2, float("nan")],
            "tags": [[1], [2]],
        }
    ).with_columns(pl.col("at").dt.convert_time_zone("Asia/Tokyo"))
    times = ("2024-01-01T00:00:00Z", "2024-01-01T06:00:00Z")
    expected = [[[1.5, 0.1 + 0.2]], [[np.nan, np.nan]]]
    assert_series(load(files.parquet(frame)), expected, ["007"], "ab", times)


def test_json_arrays():
    upload = load(json.dumps({"name": "sales", "values": NESTED, **AXES}))
    assert_series(upload)
    assert (upload.name, upload.timed) == ("sales", True)
    assert_series(load(json.dumps(VALUES.tolist())), **POSITIONS)
    newest_first = {"values": NESTED[::-1], **AXES, "times": TIMES[::-1], "rows": [3, 1.5]}
    assert_series(load(json.dumps(newest_first)), rows=("3", "1.5"))


@pytest.mark.parametrize(
    "document",
    [
        files.long(),
        files.long()[1:],
        {
            time: {
                row: dict(zip(COLUMNS, cells, strict=True))
                for row, cells in zip(ROWS, step, strict=True)
            }
            for time, step in zip(TIMES, NESTED, strict=True)
        },
        {"count": 12, "observations": json.loads(files.records(files.long()))},
        {"result": {"records": json.loads(files.records(files.panel()))}},
        {name: list(column) for name, *column in zip(*files.long(), strict=True)},
        [
            {"page": 1},
            [
                {"country": {"id": row}, "indicator": {"id": column}, "date": time, "value": value}
                for time, row, column, value in files.long()[1:]
            ],
        ],
    ],
)
def test_json_tables(document):
    assert_series(load(json.dumps(document)))


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ('{"values": [[[1, 2]], [[3]]]}', "ragged: values[1][0] has 1 entries"),
        ('{"values": [[[1]], 2]}', "ragged: values[1] is not a list"),
        ('{"values": [[[1, "a"]]]}', "values[0][0][1] is the text 'a'"),
        ('{"values": [[[1, true]]]}', "values[0][0][1] is true"),
        ('{"values": [[[1, [2]]]]}', "values[0][0][1] is a list"),
        ('{"values": [[[1, Infinity]]]}', "infinite"),
        ('{"values": [[[1, 1e999]]]}', "infinite"),
        ('{"values": [[1, 2], [3, 4]]}', "three dimensions"),
        ('{"values": [[[]]]}', "empty"),
        ('{"values": null}', "`values` is null"),
        ('{"value": [[[1]]]}', "needs `values`"),
        ('{"values": [[[1]]], "row": ["a"]}', "unknown field 'row'"),
        ('{"values": [[[1]]], "rows": ["a", "b"]}', "`rows` has 2 entries"),
        ('{"values": [[[1]]], "rows": [null]}', "rows[0] is null"),
        ('{"values": [[[1, 2]]], "columns": ["a", "a "]}', "duplicates: 'a'"),
        ('{"values": [[[1]]], "rows": ["a\\u0000"]}', "NUL"),
        ('{"values": [[[1]]], "rows": ["\\ud800"]}', "broken character"),
        ('{"values": [[[1]]], "name": "a\\u0000"}', "NUL"),
        ('[{"time": 1, "id": "\\ud800", "v": 2}]', "broken character"),
        ('{"values": [[[1]], [[2]]], "times": [5, 5]}', "times[0] and times[1]"),
        ('{"values":\n [[[1]]', "line 2, column 8"),
        ("{}", "needs `values`"),
        ("[]", "three dimensions"),
    ],
)
def test_bad_json_is_named(document, words):
    assert words in refusal(document)


def test_numpy_files():
    assert_series(load(files.npy(np.asfortranarray(VALUES.astype(">f8")))), **POSITIONS)
    axes = AXES | {"times": np.array(TIMES, "M8[ns]"), "rows": np.array(ROWS, "S")}
    assert_series(load(files.npz(values=VALUES, **axes)))
    assert_series(load(files.npy(VALUES.transpose(1, 2, 0)), time="2"), **POSITIONS)
    assert load(files.npy(VALUES[:, 0]), time="0").series.values.shape == (3, 1, 2)
    two = files.npz(u=VALUES, v=VALUES + 1, mask=VALUES[0])
    assert "`variable`" in refusal(two)
    assert_series(load(two, variable="u"), **POSITIONS)
    assert "not real numbers" in refusal(files.npy(VALUES * 1j))


def test_nothing_is_unpickled():
    objects = VALUES.astype(object)
    for data in (files.npy(objects), files.npz(values=VALUES, rows=objects), pickle.dumps(VALUES)):
        assert "never loaded" in refusal(data)


def test_matlab_files():
    axes = {"rows": np.array(ROWS, object), "columns": np.array(COLUMNS)}
    datenums = [739_252.0, 739_283.0, 739_312.0]
    assert_series(load(files.mat(Y=VALUES, n=3, times=datenums, **axes)))
    assert_series(load(files.mat(Y=VALUES.transpose(1, 2, 0), times=datenums, **axes)))
    time_last = files.mat(Y=np.ones((2, 3, 40)))
    assert "`time=2`" in refusal(time_last)
    assert load(time_last, time="2").series.values.shape == (40, 2, 3)


DAYS = {"units": "days since 2024-01-01"}


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_is_unpacked_and_turned(file_format):
    packed = np.nan_to_num(VALUES * 4 - 8, nan=-32767).round().astype("i2")
    packing = {"scale_factor": 0.25, "add_offset": 2.0, "_FillValue": np.int16(-32767)}
    data = netcdf(
        {"lon": 2, "level": 1, "valid_time": 3, "lat": 2, "nv": 2},
        file_format,
        t2m=("lon level valid_time lat", packed.transpose(2, 0, 1)[:, None], packing),
        valid_time=("valid_time", [0.0, 31, 60], DAYS | {"bounds": "edges"}),
        edges=("valid_time nv", np.zeros((3, 2)), {}),
        land=("lat lon", np.zeros((2, 2)), {}),
        lat=("lat", np.float32([16.1902, 14.2855]), {}),
        lon=("lon", [355.0, 0.0], {}),
    )
    assert_series(load(data), np.round(VALUES * 4) / 4, ("16.1902", "14.2855"), ("355.0", "0.0"))


def test_netcdf_variables_at_stations_are_columns():
    data = netcdf(
        {"station": 2, "obs": 3},
        name=("station", ROWS, {"cf_role": "timeseries_id"}),
        when=("obs", [0, 1, 2], {"units": "months since 2024-01-01"}),
        tea=("station obs", VALUES[..., 0].T, {}),
        rice=("obs station", VALUES[..., 1], {}),
    )
    assert_series(load(data))
    assert_series(load(data, variable="tea"), VALUES[:, None, :, 0], ["tea"], ROWS)


def test_netcdf_with_too_much_needs_options():
    field = ("time z y x", np.ones((2, 2, 3, 4)), {})
    data = netcdf({"time": 2, "z": 2, "y": 3, "x": 4}, u=field, v=field)
    assert "`variable`" in refusal(data)
    assert "`row` and `column`" in refusal(data, variable="u")
    assert load(data, variable="u", row="z,y").series.values.shape == (2, 6, 4)


@pytest.mark.parametrize(
    ("calendar", "following"),
    [("360_day", "2024-02-30"), ("365_day", "2024-03-02"), ("gregorian", "2024-03-01")],
)
def test_netcdf_calendars(calendar, following):
    time = {"units": "days since 2024-02-27", "calendar": calendar}
    data = netcdf({"t": 3, "y": 2, "x": 2}, v=("t y x", VALUES, {}), t=("t", [0, 1, 2], time))
    timeline = load(data).series.timeline
    assert (timeline.frequency, days(timeline.future(1))) == ("P1D", (following,))


def test_netcdf_without_its_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert "pip install 'kroncast[netcdf]'" in refusal(b"CDF\x01" + bytes(28))


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"%PDF-1.7", "a PDF"), (b"<!DOCTYPE html>", "HTML"), (bytes(range(256)), "binary format")],
)
def test_other_files_are_named(data, words):
    assert words in refusal(data)

"""Whatever holds a series gives the same dataset."""

import gzip
import io
from datetime import UTC, datetime
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from kroncast_client import InvalidRequestError, KroncastWarning
from tests.client.shapes import KEYS, cube, panel, polars, shapes, wide
from tests.client.support import COLUMNS, ROWS, TIMES, VALUES


def check(client, dataset):
    series = client.values(dataset)
    assert (series.rows, series.columns, series.times) == (ROWS, COLUMNS, list(TIMES))
    np.testing.assert_array_equal(series.values, VALUES)


@shapes
def test_each_shape_is_sent_in_binary(shape, long, client):
    dataset = client.upload(shape(long))
    assert (dataset.reading["format"], dataset.frequency) == ("npz", "P1M")
    check(client, dataset)


@pytest.mark.parametrize("library", [lambda frame: frame, polars], ids=["pandas", "polars"])
def test_the_service_judges_other_frames(library, long, client):
    parts = long.assign(year=long.when.dt.year, month=long.when.dt.month).drop(columns="when")
    dataset = client.upload(library(parts))
    assert dataset.reading["time"] == ["year", "month"]
    check(client, dataset)
    twice = library(pd.concat([long.assign(reading=0.0), long]))
    with pytest.raises(InvalidRequestError, match="Duplicate"):
        client.upload(twice)
    with pytest.warns(KroncastWarning, match="duplicate"):
        check(client, client.upload(twice, duplicates="last"))


def test_a_code_and_its_name_are_not_two_sides(long, client):
    frame = panel(long)[["when", "site", "wind"]].assign(code=lambda f: f.site.str.upper() + "X")
    assert sorted(client.upload(frame).shape) == [1, 3, 60]


def test_options_name_the_columns(long, client):
    frame = long.assign(other=1.5, half=long.kind.isin(COLUMNS[:2]).map({True: "a", False: "b"}))
    dataset = client.upload(frame, row=["half", "kind"], column="site", value="reading")
    assert dataset.rows == ["a / wind", "a / rain", "b / sun", "b / hail"]
    np.testing.assert_array_equal(client.values(dataset).values, VALUES.transpose(0, 2, 1))
    assert client.upload(panel(long), value=["sun", "wind"]).columns == ["sun", "wind"]
    with pytest.raises(InvalidRequestError, match="'place'"):
        client.upload(long, row="place")


def test_labels_are_ordered_as_in_a_file(long, client):
    numbered = long.assign(
        site=long.site.map(dict(zip(ROWS, np.float32([0.3, 0.2, 0.1]), strict=True))),
        kind=long.kind.map(dict(zip(COLUMNS, [10, 2, 7, 1], strict=True))),
    ).astype({"site": "float32"})
    for frame in (numbered, numbered.set_index(KEYS)):
        dataset = client.upload(frame, row="site", column="kind")
        assert (dataset.rows, dataset.columns) == (["0.3", "0.2", "0.1"], ["1", "2", "7", "10"])
    ranked = long.astype({"kind": pd.CategoricalDtype(COLUMNS[::-1], ordered=True)})
    assert client.upload(ranked).columns == COLUMNS[::-1]


@pytest.mark.parametrize("order", list(permutations(["time", "lat", "lon"])))
def test_dimensions_come_in_any_order(order, client):
    grid = xr.DataArray(VALUES, {"time": TIMES, "lat": [3.5, 2.5, 1.5], "lon": range(4)}, name="u")
    dataset = client.upload(grid.transpose(*order))
    assert (dataset.name, dataset.rows) == ("u", ["3.5", "2.5", "1.5"])
    np.testing.assert_array_equal(client.values(dataset).values, VALUES)


def test_dimensions_that_are_unclear(client):
    unnamed = xr.DataArray(VALUES.T, dims=["a", "b", "c"])
    with pytest.raises(ValueError, match="which of 'a', 'b', 'c' is time"):
        client.upload(unnamed)
    assert client.upload(unnamed, time="c", row="b").shape == (60, 3, 4)
    assert client.upload(xr.DataArray(VALUES)).shape == (60, 3, 4)
    levels = cube().expand_dims(level=[1, 2])
    with pytest.raises(ValueError, match="only time, rows and columns"):
        client.upload(levels)
    assert client.upload(levels, row=["site", "level"]).rows[:2] == ["north / 1", "north / 2"]
    with pytest.raises(ValueError, match="'u', 'v' as `variable`"):
        client.upload(xr.Dataset({"u": cube(), "v": cube()}))


def test_a_climate_calendar(client):
    days = xr.date_range("2001-01-01", periods=60, calendar="360_day", use_cftime=True)
    dataset = client.upload(cube().assign_coords(when=days))
    assert (dataset.frequency, dataset.end) == ("P1D", "2001-02-30T00:00:00")
    assert client.values(dataset).times[0] == "2001-01-01T00:00:00"


@pytest.mark.parametrize(
    ("index", "frequency", "start"),
    [
        (pd.period_range("2001Q2", periods=60, freq="Q"), "P3M", datetime(2001, 4, 1)),
        (pd.period_range("2001Q1", periods=60, freq="Q-MAR"), "P3M", datetime(2000, 4, 1)),
        (pd.period_range("1950", periods=60, freq="Y"), "P1Y", datetime(1950, 1, 1)),
        (pd.period_range("2024-01-01", periods=60, freq="W"), "P1W", datetime(2024, 1, 1)),
        (pd.bdate_range("2024-01-01", periods=60), "B", datetime(2024, 1, 1)),
        (pd.date_range("2024-03-01", periods=60, tz="CET"), "P1D", datetime(2024, 3, 1)),
        (
            pd.date_range("2024-10-26 02:00", periods=60, freq="h", tz="CET"),
            "PT1H",
            datetime(2024, 10, 26, tzinfo=UTC),
        ),
        (pd.RangeIndex(60), "1", 0),
        (pd.Index(np.arange(60) / 2 + 0.5), "0.5", 0.5),
    ],
)
def test_kinds_of_time(index, frequency, start, long, client):
    dataset = client.upload(wide(long).set_axis(index))
    assert (dataset.frequency, dataset.start, dataset.shape[0]) == (frequency, start, 60)


def test_one_level_of_columns(client):
    yearly = pd.DataFrame((VALUES[:, 0] * 9).astype(int), range(1961, 2021), COLUMNS)
    dataset = client.upload(yearly)
    assert (dataset.shape, dataset.columns, dataset.start.year) == ((60, 1, 4), COLUMNS, 1961)
    assert client.upload(pd.Series(VALUES[:, 0, 0], TIMES)).shape == (60, 1, 1)


def test_what_is_missing_becomes_nan(long, client):
    gap = np.zeros(VALUES.shape, dtype=bool)
    gap[5, 1, 2] = True
    counts = (VALUES * 100).astype(np.int16)
    masked = np.ma.masked_array(counts, gap)
    frame = long.assign(reading=pd.array(counts.ravel(), "Int64")).set_index(KEYS)
    absent = frame[~gap.ravel()]
    for data in (masked, list(masked), masked.tolist(), frame.mask(gap.reshape(-1, 1)), absent):
        values = client.values(client.upload(data)).values
        np.testing.assert_array_equal(values, np.where(gap, np.nan, counts))


def test_files(long, client, tmp_path):
    text = long.to_csv(index=False)
    path = tmp_path / "wind speed.csv.gz"
    path.write_bytes(gzip.compress(text.encode()))
    for data in (path, str(path), text.encode(), io.StringIO(text)):
        check(client, client.upload(data))
    assert (client.upload(path).name, client.upload(path, name="é & ?").name) == (
        "wind speed",
        "é & ?",
    )
    with pytest.raises(FileNotFoundError):
        client.upload(tmp_path / "absent.csv")


def test_appending_in_any_form(long, client):
    dataset = client.upload(cube()[:55])
    client.append(dataset, VALUES[55])
    client.append(dataset, cube()[56].T)
    client.append(dataset, wide(long).to_period("M").iloc[57:58, ::-1])
    client.append(dataset, long[long.when == TIMES[58]])
    check(client, client.append(dataset, pd.DataFrame(VALUES[59], ROWS, COLUMNS)))


def test_bad_data_is_named(long, client):
    cases = [
        ({"a": 1}, {}, "A dict cannot be read as a series"),
        ([[[1, 2]], [[1]]], {}, "same shape"),
        (VALUES * 1j, {}, "complex128"),
        (long.iloc[:0], {}, "empty"),
        (long.replace("NA", None), {}, "column 'site' .* null at position 4"),
        (long, {"rows": "site"}, "use `row`"),
    ]
    for data, options, message in cases:
        with pytest.raises((TypeError, ValueError), match=message):
            client.upload(data, **options)


def test_a_frame_of_sales_keeps_apart_absent_lines_and_nulls(client):
    def sales(*lines):
        return pd.DataFrame(lines, columns=["t", "shop", "item", "n"])

    cells = [(1, "a", "x", 1.0), (1, "a", "y", 2), (1, "b", "x", 3), (1, "b", "y", None)]
    frame = sales(*cells, (2, "a", "x", 4), (2, "a", "y", 5), (2, "b", "x", 6))
    expected = [[[1, 2], [3, np.nan]], [[4, 5], [6, 0]]]
    shown = client.upload(frame, absent="zero", dry_run=True)
    np.testing.assert_array_equal(shown.first.values, expected)
    assert "not stored" in repr(shown)
    dataset = client.upload(frame, absent="zero")
    client.append(dataset, sales((3, "a", "x", 7.0), (3, "b", "x", 8), (3, "b", "y", 9)))
    np.testing.assert_array_equal(client.values(dataset).values, [*expected, [[7, 0], [8, 9]]])

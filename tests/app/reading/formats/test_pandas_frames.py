"""Parquet and Arrow files as pandas writes them."""

import io
import json

import pandas as pd
import polars as pl
import pytest

from app.reading.formats.pandas_frames import with_index_first
from tests.app.reading.files import assert_series, load, refusal

SALES = pl.DataFrame({"tea": [1.5, 2.5, 4.5]})


def parquet(frame, index=()):
    file = io.BytesIO()
    frame.write_parquet(file, metadata={"pandas": json.dumps({"index_columns": index})})
    return file.getvalue()


def arrow(frame):
    return frame.write_ipc(None).getvalue()


def with_periods(counts, frequency):
    kind = pl.Extension("pandas.period", pl.Int64, json.dumps({"freq": frequency}))
    return SALES.with_columns(period=pl.Series(counts).ext.to(kind))


@pytest.mark.parametrize(
    ("write", "frequency"),
    [(parquet, "M")]
    + [
        (arrow, each)
        for each in ("Y", "Y-JUN", "Q", "Q-JAN", "2M", "W", "W-WED", "W-SAT", "D", "h")
    ],
)
def test_periods_are_read_as_their_starts(write, frequency):
    periods = pd.period_range("2024-05-15", periods=3, freq=frequency)
    upload = load(write(with_periods(periods.asi8, periods.freqstr)))
    assert list(pd.to_datetime(upload.series.timeline.labels())) == list(periods.start_time)
    assert upload.series.values.ravel().tolist() == SALES["tea"].to_list()


def test_other_periods_are_refused_with_a_remedy():
    assert "to_timestamp()" in refusal(arrow(with_periods([1, 2, 3], "B")))


def test_an_index_that_is_stored_as_a_range_gives_the_times():
    years = {"kind": "range", "name": "year", "start": 2020, "stop": 2023, "step": 1}
    times = ("2020-01-01", "2021-01-01", "2022-01-01")
    assert_series(
        load(parquet(SALES, [years])), [[[1.5]], [[2.5]], [[4.5]]], ["tea"], ["value"], times
    )
    assert load(parquet(SALES, [years | {"name": None}])).series.timeline.labels() == [0, 1, 2]


def test_a_named_index_goes_first():
    frame = SALES.with_columns(shop=pl.lit("north"))
    data = arrow(frame) + json.dumps({"index_columns": ["shop"]}).encode()
    assert with_index_first(frame, data).columns == ["shop", "tea"]

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.series import Series, long_csv
from app.series.clocks import DAY
from app.series.frequency import infer
from tests.app.reading import files
from tests.app.reading.files import assert_series, load, text

WORDS = [
    "NA",
    "007",
    "a, b",
    'say "hi"',
    "Zürich",
    "東京",
    "two\nlines",
    "x;y",
    "1e3",
    "May",
    "d'Or",
]
FORMULAS = ["=1+1", "+44", "-a", "@b", "'=c", "'s", "'5", "-5", "3", "1.50", "2", '="7"', "Total"]
FREQUENCIES = ["6h", "D", "B", "W", "MS", "ME", "QS", "YS"]

WRITERS = {
    "csv": text,
    "tsv": lambda table: text(table, "\t").encode("utf-16"),
    "european": lambda table: text(
        [[str(c).replace(".", ",") if isinstance(c, float) else c for c in line] for line in table],
        ";",
    ),
    "xlsx": files.xlsx,
}


@st.composite
def series(draw, words):
    def side(first):
        rest = draw(st.lists(st.sampled_from(words), max_size=3, unique=True))
        return tuple(draw(st.permutations([*first, *rest])) if first or rest else words[:1])

    fixed = words is WORDS
    rows, columns = side(["north", "south"] * fixed), side(["tea"] * fixed + ["rice"] * fixed)
    steps = draw(st.integers(6, 10))
    start = draw(st.dates(pd.Timestamp("1950").date(), pd.Timestamp("2040").date()))
    dates = pd.date_range(start, periods=steps, freq=draw(st.sampled_from(FREQUENCIES)))
    iso = tuple(date.isoformat().removesuffix("T00:00:00") for date in dates)
    generator = np.random.default_rng(draw(st.integers(0, 99)))
    values = generator.normal(size=(steps, len(rows), len(columns))).round(draw(st.integers(0, 9)))
    values[generator.random(values.shape) < draw(st.sampled_from([0, 0.3]))] = np.nan
    values[:, 0, 0] = np.nan if draw(st.booleans()) else 1
    values[-1, -1, -1] = 0.5
    return values, rows, columns, draw(st.sampled_from([iso, tuple(range(steps))]))


@pytest.mark.parametrize("layout", files.LAYOUTS)
@settings(max_examples=25)
@given(series(WORDS), st.sampled_from(list(WRITERS)))
@pytest.mark.slow
def test_every_layout_gives_the_series_back(layout, made, writer):
    assert_series(load(WRITERS[writer](layout(*made))), *made)


@pytest.mark.parametrize("layout", [files.long, files.panel, files.time_across])
@settings(max_examples=8)
@given(series(WORDS))
def test_records_and_parquet_give_the_series_back(layout, made):
    assert_series(load(files.records(layout(*made))), *made)
    assert_series(load(files.parquet(layout(*made))), *made)


def assert_exports_read_back(stored):
    timeline = stored.timeline
    as_csv = b"".join(long_csv(timeline, stored.rows, stored.columns, {"value": stored.values}))
    axes = {"times": timeline.labels(), "rows": stored.rows, "columns": stored.columns}
    for export in (as_csv, json.dumps(axes | {"values": stored.values.tolist()})):
        upload = load(export)
        assert_series(upload, stored.values, stored.rows, stored.columns, files.days(timeline))
        again = upload.series.timeline
        assert (again.kind, again.frequency) == (timeline.kind, timeline.frequency)


@pytest.mark.slow
@settings(max_examples=60)
@given(series(FORMULAS + WORDS))
def test_exports_read_back(made):
    values, rows, columns, times = made
    stored = load(files.npz(values=values, rows=rows, columns=columns, times=times)).series
    assert (stored.rows, stored.columns) == (rows, columns)
    assert_exports_read_back(stored)


@pytest.mark.parametrize("clock", ["utc", "360_day", "noleap", "all_leap", "decimal"])
def test_exports_keep_their_clock(clock):
    timeline = infer(np.arange(2700) * (DAY if clock != "decimal" else 250_000), clock)
    assert_exports_read_back(Series(np.ones((2700, 1, 1)), ("a",), ("b",), timeline))


@pytest.mark.parametrize(
    "labels",
    [
        ("2024-01-01", "2024-01-02", "2024-01-03"),
        ("1;2;3;4", "5;6;7;8"),
        ("a\rb", "# c"),
        ("0:30",),
    ],
)
def test_labels_that_look_like_something_else_read_back(labels):
    values = np.ones((2, len(labels), len(labels)))
    assert_exports_read_back(load(files.npz(values=values, rows=labels, columns=labels)).series)

"""Following the advice of a refusal or a warning gives the right series."""

import re

import numpy as np

from tests.app.reading import files
from tests.app.reading.files import VALUES, assert_series, codes, load, refusal, text


def advised(message):
    """The first option that a message spells out."""
    name, value = re.search(r"`(\w+)=([^`]+)`", message).groups()
    return {name: value}


def follow(table, **options):
    message = refusal(text(table), **options)
    assert "`duplicates" not in message
    return load(text(table), **options | advised(message))


def test_repeated_column_names():
    header, *body = files.panel()
    table = [header + header[2:], *([*line, 0.5, 0.25] for line in body)]
    assert "share the name 'tea'" in refusal(text(table))
    assert_series(follow(table))


def test_a_line_without_its_time():
    table = files.panel()
    assert_series(follow([*table[:3], [None, "south", 5, 6], *table[3:]]))


def test_a_total_under_the_last_date():
    days = [f"2024-01-{day:02}" for day in range(1, 7)]
    table = [["date", "n"], *zip(days, range(1, 7), strict=True), [days[-1], 21]]
    assert_series(follow(table), np.arange(1, 7).reshape(6, 1, 1), "n", ["value"], days)


def test_a_label_column_that_the_options_leave_out():
    header, *body = files.long(np.nan_to_num(VALUES))
    table = [[*header, "sex"]] + [
        [*line[:3], line[3] + i, sex] for line in body for i, sex in enumerate(("f", "m"))
    ]
    series = follow(table, row="region", column="product", value="sales").series
    assert series.rows == ("north / f", "north / m", "south / f", "south / m")
    np.testing.assert_array_equal(series.values[:, ::2], np.nan_to_num(VALUES))


def test_a_label_column_that_the_file_lacks():
    message = refusal(text([[line[0], *line[2:]] for line in files.long()]))
    assert "a column seems to be missing" in message
    assert "`duplicates" not in message


def test_the_hour_that_comes_twice():
    hours = [*range(3), *range(2, 24)]
    table = [["time", "n"], *([f"2024-10-27 {hour:02}:00", i] for i, hour in enumerate(hours))]
    series = follow(table).series
    assert (series.timeline.frequency, series.timeline.label(0)) == ("PT1H", "2024-10-26T22:00:00Z")
    assert series.values.ravel().tolist() == list(range(25))


def test_times_finer_than_the_frequency():
    table = text(files.long(np.nan_to_num(VALUES)))
    upload = load(table, frequency="P3M", **advised(refusal(table, frequency="P3M")))
    assert_series(upload, np.nansum(VALUES, 0, keepdims=True), times=files.TIMES[:1])


def test_a_far_time():
    table = [["t", "a", "b"], *([t, 1.5, 2.5] for t in (1, 2, 3, 9_000_000))]
    assert "The time 9000000 lies far" in refusal(text(table))
    assert follow(table).series.values.shape == (4, 1, 2)


def test_a_total_among_the_rows():
    values = np.concatenate([np.nansum(VALUES, 1, keepdims=True), VALUES], axis=1)
    table = text(files.long(values, ("Total", *files.ROWS)))
    (warning,) = load(table).warnings
    assert "`sum_over`" in warning.message
    upload = load(table, **advised(warning.message))
    assert_series(upload)
    assert (codes(upload), upload.reading.dropped) == ([], ["Total"])

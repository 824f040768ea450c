"""Lists of sales: aggregated to periods, with zeros where they have no line, and labels dropped."""

import numpy as np
import pandas as pd
import pytest

from app.reading import ReadOptions, read
from app.series import Axes
from tests.app.reading import files
from tests.app.reading.files import assert_series, codes, days, lines, load, refusal, text


def orders(start="2023-01-02", end="2024-12-30"):
    generator = np.random.default_rng(0)
    first, last = pd.Timestamp(start), pd.Timestamp(end)
    seconds = generator.choice(int((last - first).total_seconds()), 3000, replace=False)
    return pd.DataFrame(
        {
            "time": first + pd.to_timedelta(seconds, "s"),
            "shop": generator.choice(["N", "S"], 3000),
            "value": generator.integers(1, 400, 3000) / 4,
        }
    )


def append(first, data, **options):
    series = first.series
    onto = Axes(series.rows, series.columns, series.timeline)
    return read(data.encode(), ReadOptions(**options), onto=onto, remembered=first.remembered)


@pytest.mark.parametrize("how", ["sum", "mean", "first", "last", "min", "max"])
@pytest.mark.parametrize(
    ("frequency", "period"), [("P1D", "D"), ("P1W", "W"), ("P1M", "M"), ("P3M", "Q"), ("P1Y", "Y")]
)
def test_aggregates_equal_those_of_pandas(frequency, period, how):
    frame = orders()
    upload = load(frame.to_csv(index=False), frequency=frequency, duplicates=how)
    frame = frame.sort_values("time")
    groups = frame.groupby([frame["time"].dt.to_period(period).dt.start_time, "shop"])
    series = upload.series
    times = pd.to_datetime(series.timeline.labels())
    expected = groups["value"].agg(how).unstack()
    assert (times[0], times[-1]) == (expected.index[0], expected.index[-1])
    np.testing.assert_allclose(series.values[:, 0], expected.reindex(times)[list(series.columns)])
    assert (series.timeline.frequency, upload.reading.aggregation) == (frequency, how)


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("2023-01-01", "2023-07-01", []),
        ("2023-01-01", "2023-06-10", ["looks unfinished"]),
        ("2023-01-20", "2023-07-01", ["partway through"]),
    ],
)
def test_a_partial_period_draws_a_warning(start, end, words):
    upload = load(orders(start, end).to_csv(index=False), frequency="P1M", duplicates="sum")
    assert codes(upload) == ["incomplete_step"] * len(words)
    assert all(word in w.message for word, w in zip(words, upload.warnings, strict=True))


@pytest.mark.parametrize(("length", "warned"), [(59, False), (58, True)])
def test_an_array_of_days_is_aggregated(length, warned):
    times = np.datetime64("2023-01-01") + np.arange(length)
    data = files.npz(values=np.ones((length, 1, 1)), times=times)
    upload = load(data, frequency="P1M", duplicates="sum")
    assert upload.series.values.ravel().tolist() == [31, length - 31]
    assert codes(upload) == ["incomplete_step"] * warned


def test_times_on_their_frequency_keep_their_days():
    upload = load(lines("date,n|2024-01-31,1|2024-02-29,2"), frequency="P1M", duplicates="sum")
    assert (days(upload.series.timeline), upload.remembered) == (("2024-01-31", "2024-02-29"), {})


def test_a_sum_over_missing_values_draws_a_warning():
    upload = load(lines("t,n|0,1|1,NA|2,4|3,5"), frequency="2", duplicates="sum")
    assert (upload.series.values.ravel().tolist(), codes(upload)) == ([1, 9], ["partial_sums"])


def till(share):
    generator = np.random.default_rng(0)
    values = generator.integers(1, 6, (60, 2, 2)) * (generator.random((60, 2, 2)) < share)
    values[[0, -1]], values[7] = 1, 0
    times = tuple(str(day) for day in np.datetime64("2024-01-01") + np.arange(60))
    header, *body = files.long(values, times=times)
    return text([header, *(line for line in body if line[3])]), values, times


@pytest.mark.parametrize("share", [0.1, 0.3, 0.7])
def test_absent_lines_draw_a_warning_until_they_are_zeros(share):
    data, values, times = till(share)
    assert "`absent=zero`" in load(data).warnings[-1].message
    assert "mostly_absent" not in codes(load(data, absent="missing"))
    upload = load(data, absent="zero")
    assert_series(upload, values, times=times)
    assert codes(upload) == []


def test_a_file_with_zeros_or_with_late_starts_draws_no_warning():
    assert "mostly_absent" not in codes(load(till(0.3)[0] + "2024-03-01,north,tea,0\n"))
    table = [[t, f"s{i}", t + 0.5] for i in range(6) for t in range(40 * bool(i), 50)]
    assert codes(load(text([["t", "shop", "n"], *table]))) == []


def test_a_blank_value_stays_missing():
    upload = load(lines("t,k,n|1,a,1|1,b,|2,a,3|4,a,4|4,b,5"), absent="zero")
    np.testing.assert_array_equal(upload.series.values[:, 0], [[1, np.nan], [3, 0], [0, 0], [4, 5]])


def test_later_observations_are_read_as_the_first_were():
    header = "date,shop,n|"
    first = load(
        lines(header + "2024-01-01,N,1|2024-01-31,N,2|2024-02-03,S,4|2024-02-29,Total,4"),
        frequency="P1M",
        duplicates="sum",
        absent="zero",
        drop="Total",
    )
    assert first.series.values[:, 0].tolist() == [[3, 0], [0, 4]]
    later = append(first, lines(header + "2024-02-09,S,4|2024-04-02,N,5|2024-04-30,N,6"))
    # Nothing is said of February's N, which is stored already.
    expected = [[[np.nan, 4]], [[0, 0]], [[11, 0]]]
    assert_series(later, expected, "n", "NS", ("2024-02-01", "2024-03-01", "2024-04-01"))
    single = append(first, lines(header + "2024-03-30,S,7|2024-03-30,Total,7"))
    assert_series(single, [[[0, 7]]], "n", "NS", ["2024-03-01"])


def test_a_later_export_has_the_same_values_and_drops_the_same_labels():
    header = "receipt,date,shop,item,qty,paid|"
    first = load(
        lines(header + "R1,2024-01-01,N,tea,1,2.5|R2,2024-01-09,S,bag,2,1|R3,2024-02-29,S,jam,3,4"),
        row="shop",
        column="item",
        value="qty",
        frequency="P1M",
        duplicates="sum",
        absent="zero",
        drop="bag",
    )
    later = append(first, lines(header + "R4,2024-03-01,N,bag,2,1|R5,2024-03-31,N,jam,2,7.5"))
    assert_series(later, [[[0, 2], [0, 0]]], "NS", ("tea", "jam"), ["2024-03-01"])
    both = append(first, lines(header + "R4,2024-03-01,N,tea,2,1|R5,2024-03-31,S,jam,3,7.5"))
    assert_series(both, [[[2, 0], [0, 3]]], "NS", ("tea", "jam"), ["2024-03-01"])


def test_a_fiscal_year_that_has_just_begun_continues_the_last():
    header, year = "FY,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep", ",1.5" * 12
    first = load(lines(f"{header}|2019/20{year}|2020/21{year}"))
    later = append(first, lines("FY,Oct,Nov,Dec,Jan|2021/22,1.5,2.5,3.5,4.5"))
    times = ("2021-10-01", "2021-11-01", "2021-12-01", "2022-01-01")
    assert_series(later, np.arange(1.5, 5).reshape(4, 1, 1), ["value"], ["value"], times)


def test_drop_takes_labels_of_either_side_and_parts_of_joined_ones():
    table = text(files.long())
    assert_series(load(table, drop=["south", "tea"]), files.VALUES[:, :1, 1:], ["north"], ["rice"])
    joined = load(table, column="region,product", drop="rice")
    assert joined.series.columns == ("north / tea", "south / tea")
    assert "`drop` names 'east'" in refusal(table, drop="east")
    assert "every row" in refusal(table, drop="north,south")


def test_weekdays_are_not_summed_apart():
    dates = pd.date_range("2024-01-01", "2024-02-29")
    data = pd.DataFrame({"date": dates, "name": dates.day_name(), "n": 1}).to_csv(index=False)
    upload = load(data, frequency="P1M", duplicates="sum")
    assert (upload.series.values.ravel().tolist(), codes(upload)) == ([31, 29], [])

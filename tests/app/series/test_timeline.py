import cftime
import numpy as np
import pandas as pd
import pytest

from app.series import ReadError, Timeline, TooLarge
from app.series.clocks import CALENDARS, DAY
from app.series.frequency import complete, infer


def ticks(dates):
    return np.array(dates, "M8[us]").astype(np.int64)


@pytest.mark.parametrize(
    ("alias", "frequency", "season"),
    [
        ("15min", "PT15M", 96),
        ("6h", "PT6H", 4),
        ("36h", "P1DT12H", None),
        ("D", "P1D", 7),
        ("B", "B", 5),
        ("W-FRI", "P1W", 52),
        ("28D", "P4W", 13),
        ("MS", "P1M", 12),
        ("ME", "P1M", 12),
        ("BME", "P1M", 12),
        ("BMS", "P1M", 12),
        ("QS-FEB", "P3M", 4),
        ("QE", "P3M", 4),
        ("YE-FEB", "P1Y", None),
    ],
)
def test_any_slice_goes_on_as_pandas_does(alias, frequency, season):
    dates = ticks(pd.date_range("1968-01-01", periods=40, freq=alias))
    timeline = infer(dates[:24], "datetime")
    assert (timeline.frequency, timeline.season_length) == (frequency, season)
    for i in range(24):
        one = Timeline(dates[i : i + 1], timeline.kind, timeline.frequency)
        np.testing.assert_array_equal(one.future(16).ticks, dates[i + 1 : i + 17])
        assert (timeline.steps_to(one), one.steps_to(timeline[:1])) == (i, -i)
    gapped = infer(np.delete(dates, [3, 4, 17]), "datetime")
    np.testing.assert_array_equal(complete(gapped, 40)[0].ticks, dates)


def test_the_thirtieth_survives_february():
    timeline = infer(ticks(["2022-12-30", "2023-01-30", "2023-02-28"]), "datetime")
    assert timeline[-1:].future(1).labels() == ["2023-03-30T00:00:00"]


def test_months_stamped_near_their_middle():
    dates = ticks(["2023-01-16T12", "2023-02-15", "2023-03-16T12", "2023-04-16"])
    timeline, _, warnings = complete(infer(dates, "datetime"), 10)
    assert (timeline.frequency, warnings) == ("P1M", ())
    np.testing.assert_array_equal(timeline.ticks, dates)


@pytest.mark.parametrize("calendar", CALENDARS)
def test_calendars_agree_with_cftime(calendar):
    numbers = np.arange(-1500, 1500, 7)
    expected = cftime.num2date(numbers, "days since 1970-01-01", calendar)
    assert Timeline(numbers * DAY, calendar, "P1W").labels() == [d.isoformat() for d in expected]


def test_irregular_times_go_on_at_their_recent_distance():
    timeline = infer(np.cumsum([0, *[97, 55] * 10, 3, 5, 4, 7, 4, 9, 2, 4]), "integer")
    assert timeline.frequency is None
    end = timeline.ticks[-1]
    for known in (timeline, timeline[-Timeline.TAIL :]):
        assert known.future(2).labels() == [end + 4, end + 8]


def test_a_gap_is_refused_before_it_is_filled():
    with pytest.raises(TooLarge, match="from 2 to 1000000000000"):
        complete(infer(np.array([0, 1, 2, 10**12]), "integer"), 1000)


@pytest.mark.parametrize(
    "timeline",
    [infer(ticks(["9998", "9999"]), "datetime"), infer(np.array([0, 2**60]), "integer")],
)
def test_the_future_ends_with_the_clock(timeline):
    with pytest.raises(ReadError, match="fewer steps"):
        timeline.future(100)

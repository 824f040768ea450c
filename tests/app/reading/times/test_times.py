import json

import pandas as pd
import pytest

from app.reading import ReadError, read_times
from tests.app.reading.files import codes, days, load, refusal, text


def table(times, name="time"):
    times = times.split("|") if isinstance(times, str) else times
    return text([[name, "value"], *((time, i + 0.5) for i, time in enumerate(times))])


@pytest.mark.parametrize(
    ("times", "frequency", "following"),
    [
        ("2024-02-28|2024-02-29", "P1D", "2024-03-01"),
        ("2024/2/28|2024/2/29", "P1D", "2024-03-01"),
        ("20240228|20240229", "P1D", "2024-03-01"),
        ("2024年2月28日|2024年2月29日", "P1D", "2024-03-01"),
        ("12/02/2024|13/02/2024", "P1D", "2024-02-14"),
        ("2/12/24|2/13/24", "P1D", "2024-02-14"),
        ("30.12.99|31.12.99|01.01.00", "P1D", "2000-01-02"),
        ("28 Feb 2024|29-FEB-24", "P1D", "2024-03-01"),
        ("Wednesday, February 28th, 2024|Feb 29, 2024", "P1D", "2024-03-01"),
        ("28feb2024|29feb2024", "P1D", "2024-03-01"),
        ("28. Februar 2024|29 de febrero de 2024", "P1D", "2024-03-01"),
        ("2024-01-01|2024-01-01T06:00|2024-01-01 12:00:00", "PT6H", "2024-01-01T18:00:00"),
        ("1/13/2024 11:30 PM|1/14/2024 12:00 AM", "PT30M", "2024-01-14T00:30:00"),
        ("2024010122|2024010123", "PT1H", "2024-01-02"),
        ("2024-01-01T00:00:00.25|2024-01-01T00:00:00.5", "PT0.25S", "2024-01-01T00:00:00.750000"),
        ("2023-11|2023-12", "P1M", "2024-01-01"),
        ("2023M11|2023-M12", "P1M", "2024-01-01"),
        ("202311|202312", "P1M", "2024-01-01"),
        ("11/2023|12/2023", "P1M", "2024-01-01"),
        ("Nov-23|December 2023|2024 JAN", "P1M", "2024-02-01"),
        ("2023.09|2023.1|2023.11", "P1M", "2023-12-01"),
        ("2023.833|2023.917|2024", "P1M", "2024-02-01"),
        ("2023-Q3|2023Q4|Q1 2024|2Q24|2024 q3", "P3M", "2024-10-01"),
        ("2023.5|2023.75", "P3M", "2024-01-01"),
        ("20234|20241", "P3M", "2024-04-01"),
        ("2023-S2|2024H1", "P6M", "2024-07-01"),
        ("2020-W52|2020W53|2021-W01", "P1W", "2021-01-11"),
        ("202052|202053|202101", "P1W", "2021-01-11"),
        ("2022|2023", "P1Y", "2024-01-01"),
        ("2022|2023*|2024 (p)", "P1Y", "2025-01-01"),
        ("2010/11|2011/12|2012/13", "P1Y", "2013-01-01"),
        ("1990|1995|2000", "P5Y", "2005-01-01"),
        ("45291|45292", "P1D", "2024-01-02"),
        ("45292.0416666667|45292.0833333333", "PT1H", "2024-01-01T03:00:00"),
        ("1704067200|1704070800", "PT1H", "2024-01-01T02:00:00Z"),
        ("1704067200000|1704153600000", "P1D", "2024-01-03T00:00:00Z"),
        ("-10|0|10", "10", "20"),
        ("1.0|2.0", "1", "3"),
        ("0|0.1|0.2|0.30000000000000004", "0.1", "0.4"),
        ("2023-12-31|2024-01-31|2024-02-29", "P1M", "2024-03-31"),
        ("2024-06-30|2024-09-30", "P3M", "2024-12-31"),
        ("2024-01-04|2024-01-05|2024-01-08|2024-01-09", "B", "2024-01-10"),
        ("2024-03-31T01:00+01:00|2024-03-31T03:00+02:00", "PT1H", "2024-03-31T02:00:00Z"),
        ("2024-10-27 02:00+0200|2024-10-27 02:00+0100", "PT1H", "2024-10-27T02:00:00Z"),
        ("2024-01-01T00:00-03:30|2024-01-01T01:00-03:30", "PT1H", "2024-01-01T05:30:00Z"),
        ("2024-03-31T00:00+01:00|2024-04-01T00:00+02:00", "P1D", "2024-04-02"),
        ("2024-03-29T23:00Z|2024-03-30T23:00Z|2024-03-31T22:00Z", "P1D", "2024-04-01T22:00:00Z"),
    ],
)
def test_times_give_their_frequency_and_future(times, frequency, following):
    series = load(table(times)).series
    assert series.values.ravel().tolist() == [i + 0.5 for i in range(times.count("|") + 1)]
    assert (series.timeline.frequency, days(series.timeline.future(1))) == (frequency, (following,))


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("Year,Month,v|2023,12,1|2024,1,2", ("2023-12-01", "2024-01-01")),
        ("year,month,v|2023,Dec,1|2024,Jan,2", ("2023-12-01", "2024-01-01")),
        ("Year,Period,v|2023,M12,1|2024,M01,2", ("2023-12-01", "2024-01-01")),
        ("year,quarter,v|2023,4,1|2024,1,2", ("2023-10-01", "2024-01-01")),
        ("year,q,v|2023,Q3,1|,Q4,2", ("2023-07-01", "2023-10-01")),
        ("year,week,v|2024,1,1|2024,2,2", ("2024-01-01", "2024-01-08")),
        ("year,month,day,hour,v|2024,1,2,0,1|2024,1,2,1,2", ("2024-01-02", "2024-01-02T01:00:00")),
        ("Date,Time,v|13/1/2024,0:00,1|13/1/2024,0:15,2", ("2024-01-13", "2024-01-13T00:15:00")),
        (
            "date,year,month,v|2023-12-31,2023,12,1|2024-01-01,2024,1,2",
            ("2023-12-31", "2024-01-01"),
        ),
        (",2023,2024|id,Q4,Q1|A,1,2", ("2023-10-01", "2024-01-01")),
        (",2023,|,Nov,Dec|A,1,2", ("2023-11-01", "2023-12-01")),
    ],
)
def test_times_in_several_parts(lines, expected):
    series = load(lines.replace("|", "\n")).series
    assert (days(series.timeline), series.values.ravel().tolist()) == (expected, [1, 2])


def test_years_down_and_quarters_across():
    lines = "Year,Q1,Q2,Q3,Q4,Annual\n2023,1,2,3,4,10\n2024,5,6,7,8,26"
    series = load(lines).series
    assert (series.timeline.frequency, series.values.ravel().tolist()) == ("P3M", [*range(1, 9)])
    assert load(lines, time="Year").series.values.shape == (2, 1, 5)


def test_time_is_sorted():
    series = load(table("2024-03|2024-01|2024-02")).series
    assert series.values.ravel().tolist() == [1.5, 2.5, 0.5]


@pytest.mark.parametrize(
    "times", ["01/01/2024|01/02/2024|01/03/2024", "01/02/24|02/02/24|03/02/24"]
)
def test_day_or_month_first_needs_the_option(times):
    assert "`day_first=true`" in refusal(table(times))
    second = [days(load(table(times), day_first=way).series.timeline)[1] for way in (True, False)]
    assert second == (["2024-02-01", "2024-01-02"] if "2024" in times else ["2024-02-02"] * 2)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"])
def test_even_spacing_settles_the_order_with_a_warning(pattern):
    months = pd.date_range("2020-01", periods=14, freq="MS")
    upload = load(table(months.strftime(pattern)))
    assert days(upload.series.timeline) == tuple(months.strftime("%F"))
    assert codes(upload) == ["guessed_date_order"]


def test_two_digit_years_keep_a_long_series_whole():
    months = pd.date_range("1947-01", "1953-01", freq="MS")
    assert days(load(table(months.strftime("%b-%y"))).series.timeline)[0] == "1947-01-01"


def test_a_two_digit_year_may_come_first():
    times = pd.date_range("2024-01-01", periods=40).strftime("%y-%m-%d")
    assert days(load(table(times)).series.timeline)[-1] == "2024-02-09"


def test_missing_periods_become_missing_values():
    upload = load(table("2024-01-04|2024-01-05|2024-01-09|2024-01-10"))
    assert upload.series.timeline.frequency == "B"
    assert str(upload.series.values.ravel().tolist()) == "[0.5, 1.5, nan, 2.5, 3.5]"
    assert codes(upload) == ["missing_periods"]


def test_irregular_times_are_kept_in_order():
    upload = load(table("2024-01-01|2024-01-04|2024-01-09|2024-01-20"))
    assert (upload.series.timeline.frequency, codes(upload)) == (None, ["irregular_times"])
    assert days(upload.series.timeline.future(1)) == ("2024-01-25",)


def test_the_frequency_option():
    times = table("2024-01-01|2024-01-02|2024-01-04")
    assert len(load(times, frequency="PT12H").series.values) == 7
    assert len(load(times, frequency="irregular").series.values) == 3
    assert "not a whole number of steps" in refusal(times, frequency="P2D")
    assert "fall in one step" in refusal(times, frequency="P1M")
    assert "ISO 8601" in refusal(times, frequency="often")


def test_the_frequency_option_picks_among_mixed_periods():
    times = table("2023|2024|2023 Q4|2024 Q1|2024 JAN")
    assert "`frequency=P3M`" in refusal(times)
    assert load(times, frequency="P3M").series.values.ravel().tolist() == [2.5, 3.5]
    assert load(times, frequency="P1Y").series.values.ravel().tolist() == [0.5, 1.5]


def test_the_time_format_option():
    def first(times, name="time", **options):
        return days(load(table(times, name), **options).series.timeline)[0]

    assert first("2000|2001", time_format="number") == first("2000|2001", "step") == "2000"
    assert first("100|101", time_format="excel") == "1900-04-09"
    assert first("0|60", time_format="unix") == "1970-01-01T00:00:00Z"
    assert first("24032|24033", time_format="%y%j") == "2024-02-01"
    assert "does not match" in refusal(table("1|2"), time_format="%Y-%m")


def test_calendars_of_climate_models():
    times = table("2001-02-29|2001-02-30")
    assert "`calendar`" in refusal(times)
    assert days(load(times, calendar="360_day").series.timeline.future(1)) == ("2001-03-01",)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ("2023-02-28|2023-02-29", "'2023-02-29' (line 3, column 'time') does not exist"),
        ("13/01/2024|01/14/2024", "does not exist"),
        ("2023-W52|2023-W53", "does not exist"),
        ("2024-01-01 25:00|2024-01-01 23:00", "does not exist"),
        ("1|2|three", "'three' (line 4"),
        ("2024-01-01T00:00Z|2024-01-01T01:00", "no UTC offset"),
        ("1|1e300", "out of range"),
    ],
)
def test_bad_times_are_named(times, words):
    assert words in refusal(table(times))


def test_a_history_is_placed_on_the_dataset_clock():
    stored = json.dumps({"values": [[[1]]] * 2, "times": ["2024-01-31", "2024-02-29"]})
    timeline = load(stored).series.timeline
    history = read_times(["2024-04", "2024-05"], timeline)
    assert (timeline.steps_to(history), days(history.future(1))) == (4, ("2024-06-30",))
    for times in (["2024-05", "2024-04"], ["2024-03", "2024-05"], [1, 2], [], ["\ud800"]):
        with pytest.raises(ReadError):
            read_times(times, timeline)

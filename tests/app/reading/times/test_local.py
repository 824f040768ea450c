"""Times on a local clock, and what a dataset keeps of it."""

import numpy as np
import pandas as pd
import pytest

from app.reading import ReadOptions, read, read_times, remembered_after
from app.series import Axes, wall_clock
from tests.app.reading import files
from tests.app.reading.files import lines, load, refusal, text

ZONES = ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata"]


def hours(zone, start="2024-03-01", days=260):
    return pd.date_range(start, periods=48 * days, freq="30min", tz=zone)


def table(times, form="%Y-%m-%d %H:%M%z"):
    return text([["time", "n"], *zip(times.strftime(form), range(len(times)), strict=True)])


def assert_local(ticks, times):
    np.testing.assert_array_equal(ticks.astype("M8[us]"), times.tz_localize(None))


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("written", ["local", "newest first", "UTC"])
def test_a_zone_gives_even_steps_and_the_local_time_of_each(zone, written):
    times = hours(zone)
    header, *body = table(times, "%Y-%m-%d %H:%M").splitlines()
    data = "\n".join([header, *(body if written == "local" else body[::-1])])
    upload = load(
        table(times.tz_convert("UTC")) if written == "UTC" else data, timezone=zone.lower()
    )
    timeline = upload.series.timeline
    assert (timeline.frequency, upload.remembered) == ("PT30M", {"timezone": zone})
    assert upload.series.values.ravel().tolist() == list(range(len(times)))
    assert_local(wall_clock(timeline, upload.remembered), times)
    future = hours(zone, days=460)[len(times) :]
    assert_local(wall_clock(timeline.future(len(future)), upload.remembered), future)


def test_each_cell_has_the_repeated_hour_twice():
    times = [f"2024-10-27 {hour:02}:00" for hour in (1, 2, 2, 3)]
    values = np.arange(16.0).reshape(4, 2, 2)
    for layout in files.LAYOUTS:
        series = load(text(layout(values, times=times)), timezone="Europe/Berlin").series
        np.testing.assert_array_equal(series.values, values)


def test_without_a_zone_the_offsets_are_kept_as_far_as_they_tell():
    times = hours("Europe/Berlin")
    summer = 48 * 100
    first = load(table(times[:summer]))
    timeline = first.series.timeline
    assert_local(wall_clock(timeline, first.remembered), times[:summer])
    assert_local(wall_clock(timeline.future(48), first.remembered), times[summer:][:48])
    onto = Axes(first.series.rows, first.series.columns, timeline)
    later = read(table(times[summer:]).encode(), onto=onto, remembered=first.remembered)
    remembered = remembered_after(first.remembered, later.remembered)
    assert_local(wall_clock(timeline, remembered), times[:summer])
    assert_local(wall_clock(later.series.timeline, remembered), times[summer:])


def test_later_local_times_are_in_the_datasets_zone():
    first = load(lines("time,n|2024-07-01 10:00,1|2024-07-01 11:00,2"), timezone="Asia/Tokyo")
    onto = Axes(first.series.rows, first.series.columns, first.series.timeline)
    later = read(b"time,n\n2024-07-01T12:00:00,3", ReadOptions(), None, onto, first.remembered)
    assert later.series.timeline.labels() == ["2024-07-01T03:00:00Z"]


@pytest.mark.parametrize("options", [{}, {"timezone": "Europe/Berlin"}])
def test_days_are_summed_by_the_local_clock(options):
    times = pd.date_range("2024-03-30", "2024-04-01 23:00", freq="h", tz="Europe/Berlin")
    times = times.tz_convert("UTC") if options else times
    data = text([["time", "n"], *([time.isoformat(), 1] for time in times)])
    upload = load(data, frequency="P1D", duplicates="sum", **options)
    days = ("2024-03-30", "2024-03-31", "2024-04-01")
    files.assert_series(upload, [[[24]], [[23]], [[24]]], "n", ["value"], days)
    assert upload.warnings == ()


def test_dates_stay_dates():
    upload = load(text(files.long()), timezone="Asia/Tokyo")
    files.assert_series(upload)
    timeline = upload.series.timeline
    np.testing.assert_array_equal(wall_clock(timeline, upload.remembered), timeline.ticks)


def test_a_time_or_a_zone_that_does_not_exist():
    data = lines("time,n|2024-03-31 01:00,1|2024-03-31 02:00,2")
    assert "(line 3, column 'time') does not exist" in refusal(data, timezone="Europe/Berlin")
    with pytest.raises(ValueError, match="IANA"):
        load(data, timezone="Europe/Atlantis")


def test_the_times_of_a_history_are_in_the_datasets_zone():
    like = load(lines("time,n|2024-07-01 10:00Z,1|2024-07-01 11:00Z,2")).series.timeline
    times = read_times([f"2024-10-27T{hour:02}:00:00" for hour in (2, 2, 3)], like, "Europe/Berlin")
    assert times.labels() == [f"2024-10-27T{hour:02}:00:00Z" for hour in range(3)]

import numpy as np
import orjson
import pytest

from app.forecasts.cache.times import locate_iso_times
from app.reading import read, read_times

DAY = np.datetime64("2024-01-01")
TIMES = {
    "numbers": list(range(-10, 140, 5)),
    "hours": (DAY + np.arange(30) * np.timedelta64(6, "h")).astype("M8[s]").astype(str).tolist(),
    "utc": [f"{day}T09:30:00Z" for day in DAY + np.arange(30)],
    "days": (DAY + np.arange(30)).astype(str).tolist(),
    "business days": np.busday_offset(DAY, np.arange(30)).astype(str).tolist(),
    "month ends": [str((DAY.astype("M8[M]") + n).astype("M8[D]") - 1) for n in range(30)],
}


def start_of(times):
    body = orjson.dumps({"values": [[[1]]] * len(times), "times": times})
    return read(body).series.timeline[:1]


@pytest.mark.parametrize("name", TIMES)
@pytest.mark.parametrize("part", [slice(0, 3), slice(9, 10), slice(20, 30)], ids=str)
def test_the_short_way_agrees_with_reading(name, part):
    start, given = start_of(TIMES[name][5:20]), TIMES[name][part]
    times, origin = locate_iso_times(given, start)
    expected = read_times(given, start)
    assert times.ticks.tolist() == expected.ticks.tolist()
    assert origin == start.steps_to(expected) + 1 == part.stop - 5


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("numbers", [0, 10]),
        ("numbers", [3]),
        ("numbers", [10**30]),
        ("numbers", ["2024-01-01"]),
        ("days", []),
        ("days", ["2024-01-03", "2024-01-02"]),
        ("days", ["2024-02-30"]),
        ("days", ["2024-01-02T00:00:00+01:00"]),
        ("hours", ["2024-01-02"]),
        ("business days", ["2024-01-06"]),
    ],
)
def test_anything_else_is_left_to_reading(name, given):
    assert locate_iso_times(given, start_of(TIMES[name])) is None

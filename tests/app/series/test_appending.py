import numpy as np
import pytest

from app.series import ReadError, Series, TooLarge, append
from app.series.frequency import infer


def timeline(*dates):
    return infer(np.array(dates, "M8[us]").astype(np.int64), "datetime")


TAIL = timeline("2024-01-31", "2024-02-29")


def observed(*dates):
    return Series(np.ones((len(dates), 1, 2)), ("a",), ("x", "y"), timeline(*dates))


def test_steps_without_times_follow_on():
    new, warnings = append(TAIL, observed("2000-01-01", "2000-01-02"), timed=False, room=4)
    assert new.timeline.labels() == ["2024-03-31T00:00:00", "2024-04-30T00:00:00"]
    assert warnings == ()


def test_skipped_periods_become_missing():
    new, warnings = append(TAIL, observed("2024-04-30"), timed=True, room=4)
    assert new.timeline.labels() == ["2024-03-31T00:00:00", "2024-04-30T00:00:00"]
    assert (new.timeline.kind, new.timeline.frequency) == (TAIL.kind, "P1M")
    np.testing.assert_array_equal(new.values, [[[np.nan, np.nan]], [[1, 1]]])
    assert [warning.code for warning in warnings] == ["missing_periods"]


def test_an_irregular_series_takes_any_later_time():
    tail = timeline("2024-01-01", "2024-01-04", "2024-01-09", "2024-01-20")
    new, _ = append(tail, observed("2025-01-01"), timed=True, room=2)
    assert (new.timeline.labels(), new.timeline.frequency) == (["2025-01-01T00:00:00"], None)


@pytest.mark.parametrize(
    ("date", "words"),
    [
        ("2024-02-29", "not after the dataset's last step"),
        ("2023-12-31", "not after the dataset's last step"),
        ("2024-03-10", "not a whole number of steps"),
    ],
)
def test_times_that_do_not_follow_are_refused(date, words):
    with pytest.raises(ReadError, match=words):
        append(TAIL, observed(date), timed=True, room=100)


@pytest.mark.parametrize("dates", [["2024-04-30"], ["2024-03-31", "2024-04-30"]])
def test_the_limit_counts_skipped_periods(dates):
    with pytest.raises(TooLarge):
        append(TAIL, observed(*dates), timed=True, room=3)

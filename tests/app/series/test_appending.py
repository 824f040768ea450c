import numpy as np
import pytest

from app.series import Extent, ReadError, Series, TooLarge, on_labels, place_steps
from app.series.frequency import infer


def timeline(*dates):
    return infer(np.array(dates, "M8[us]").astype(np.int64), "datetime")


MONTHLY = timeline("2024-01-31", "2024-02-29")
IRREGULAR = timeline("2024-01-01", "2024-01-04", "2024-01-09", "2024-01-20")


def placed(*dates, onto=MONTHLY, timed=True, max_values=100):
    new = Series(np.ones((len(dates), 1, 2)), ("a",), ("x", "y"), timeline(*dates))
    stored = Extent(onto.ticks[0], onto, len(onto))
    return place_steps(stored, new, timed=timed, max_values=max_values)


def test_steps_without_times_follow_on():
    new = placed("2000-01-01", "2000-01-02", timed=False, max_values=8)
    assert new.series.timeline.labels() == ["2024-03-31T00:00:00", "2024-04-30T00:00:00"]
    assert (new.steps.tolist(), new.warnings) == ([2, 3], ())


def test_earlier_stored_and_later_times_find_their_steps():
    new = placed("2023-12-31", "2024-02-29", "2024-03-31")
    assert (new.steps.tolist(), new.warnings) == ([-1, 1, 2], ())


def test_skipped_periods_are_counted_and_not_laid_out():
    new = placed("2024-02-29", "9024-02-29", max_values=10**6)
    assert (new.steps.tolist(), len(new.series.values)) == ([1, 84_001], 2)
    warning, jump = new.warnings
    assert (warning.code, jump.code) == ("missing_periods", "time_jump")
    assert "83,999 periods" in warning.message


def test_an_irregular_series_takes_its_own_times_and_any_beyond_them():
    new = placed("2023-05-05", "2024-01-04", "2025-01-01", onto=IRREGULAR)
    assert (new.steps.tolist(), new.series.timeline.frequency) == ([-1, 1, 4], None)


@pytest.mark.parametrize(
    ("dates", "onto", "words"),
    [
        (["2024-03-10"], MONTHLY, "not a whole number of steps"),
        (["2024-02-01", "2024-02-02"], MONTHLY, "fall in one step"),
        (["2024-02-29", "2024-02-29T12"], MONTHLY, "fall in one step"),
        (["2014-03-31"], MONTHLY, "118 steps before the dataset's first"),
        (["2024-01-05"], IRREGULAR, "between two steps"),
    ],
)
def test_times_without_a_step_of_their_own_are_refused(dates, onto, words):
    with pytest.raises(ReadError, match=words):
        placed(*dates, onto=onto)


@pytest.mark.parametrize("dates", [["2024-04-30"], ["2024-03-31", "2024-04-30"]])
def test_the_limit_counts_skipped_periods(dates):
    with pytest.raises(TooLarge):
        placed(*dates, max_values=7)


def test_labels_that_another_change_added_meanwhile_keep_their_place():
    new = Series(np.array([[[1.0], [2]]]), ("a", "mine"), ("x",), MONTHLY[:1])
    moved = on_labels(new, ("a", "theirs"), ("x",))
    assert moved.rows == ("a", "theirs", "mine")
    np.testing.assert_array_equal(moved.values[0, :, 0], [1, np.nan, 2])

"""Series that say little: late starts, sparse counts, long gaps and cells that hardly move."""

import numpy as np
import pytest

from core import FitSpec, fit, monitor
from tests.core.auto.test_dirty_data import MONTHLY, shop
from tests.core.series import codes

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("seed", range(4))]


@pytest.mark.parametrize("before", [np.nan, 0.0])
def test_a_grid_that_starts_late_is_forecast_as_if_it_began_there(seed, before):
    values = np.random.default_rng(seed).normal(100, 10, (60, 3, 4))
    values[:40] = before
    padded, trimmed = (
        fit(each, FitSpec(horizon=6)).model.forecast(each, 6, [95]).intervals[0]
        for each in (values, values[40:])
    )
    assert np.mean(padded.upper - padded.lower) == pytest.approx(
        np.mean(trimmed.upper - trimmed.lower), rel=0.2
    )


def test_cells_that_start_after_the_first_validation_step_keep_intervals_of_their_size(seed):
    values = np.random.default_rng(seed).normal(100, 10, (60, 3, 4))
    values[:50] = np.nan
    values[0, 0, 0] = 100
    (bounds,) = fit(values, FitSpec(horizon=6)).model.forecast(values, 6, [95]).intervals
    assert 20 < np.median(bounds.upper - bounds.lower) < 150


@pytest.mark.parametrize("since", [1, 3])
def test_a_launch_without_a_change_since_still_gets_an_interval(seed, since):
    values = np.zeros((20, 1, 6))
    values[-since:] = np.random.default_rng(seed).uniform(5, 50, 6)
    forecast = fit(values).model.forecast(values, 3, [95])
    (bounds,) = forecast.intervals
    assert ((bounds.upper - bounds.lower) / forecast.mean).min() > 0.05


@pytest.mark.parametrize("draw", ["poisson", "normal"])
def test_a_few_steps_of_noise_are_not_extrapolated(seed, draw):
    values = getattr(np.random.default_rng(seed), draw)(size=(6, 2, 80)) * 1.0
    values += 0.3 if draw == "normal" else 0
    forecast = fit(values).model.forecast(values, 8, [95])
    assert np.abs(forecast.mean).max() < 2 * np.abs(values).max()
    assert forecast.intervals[0].upper.max() < 20 * np.abs(values).max()


def test_very_sparse_counts_get_their_mean_their_tail_and_the_range_of_their_totals(seed):
    counts = np.random.default_rng(seed).poisson(0.03, (200, 10, 10)).astype(float)
    model = fit(counts, FitSpec(horizon=12)).model
    forecast = model.forecast(counts, 12, [95], quantiles=[0.9, 0.999], samples=100)
    assert forecast.mean.mean() == pytest.approx(counts[-96:].mean(), rel=0.12)
    assert forecast.samples.mean() == pytest.approx(forecast.mean.mean(), rel=0.1)
    assert [np.median(each.values) for each in forecast.quantiles] == [0, 1]
    assert (forecast.intervals[0].upper[:, counts.any(axis=0)] > 0).all()
    # Seven cells in ten sell nothing in twelve steps, and all together 25 to 48.
    (by_cell,) = model.forecast(counts, 12, [95], sum_over=["time"]).intervals
    assert np.mean(by_cell.lower == 0) > 0.95
    (total,) = model.forecast(counts, 12, [95], sum_over=["time", "rows", "columns"]).intervals
    assert 10 < total.lower < 29 < 43 < total.upper < 80


def test_a_cell_that_was_mostly_zero_and_is_now_small_and_steady_is_not_forecast_as_zero(seed):
    rng = np.random.default_rng(seed)
    counts = (rng.random((90, 3, 3)) < 0.2) * rng.uniform(50, 150, (90, 3, 3))
    counts[-24:, 0, 0] = rng.uniform(4, 6, 24)
    forecast = fit(counts, FitSpec(horizon=3)).model.forecast(counts, 1, quantiles=[0.7])
    assert forecast.quantiles[0].values[0, 0, 0] > 2


def test_a_row_that_doubles_is_told_apart_from_cells_that_wander(seed):
    values = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.1, (150, 4, 8)).cumsum(axis=0))
    values[-4:, 1] *= 2
    shifts = [f for f in fit(values).diagnostics["screening"] if f["kind"] == "level_shift"]
    shifted = [row for finding in shifts for row, _ in finding["cells"]]
    assert set(shifted) == {1}
    assert len(shifted) >= 4


def test_one_big_day_in_the_week_does_not_set_the_amounts_of_the_others(seed):
    rng, big = np.random.default_rng(seed), np.arange(210)[:, None, None] % 7 == 0
    amounts = 1.0 + rng.poisson(np.where(big, 30, 1), (210, 3, 4))
    counts = (rng.random(amounts.shape) < np.where(big, 0.9, 0.3)) * amounts
    model = fit(counts, FitSpec(season_length=7, horizon=7)).model
    often, seldom = model.forecast(counts, 7, quantiles=[0.9, 0.99]).quantiles
    # They are 2 and 4 on the other days.
    assert 1 <= np.median(often.values[1:]) <= 3
    assert np.median(seldom.values[1:]) < 15


def test_sparse_counts_are_called_stale_only_once_they_have_changed(seed):
    counts = np.random.default_rng(seed).poisson(0.03, (190, 3, 4)).astype(float)
    model = fit(counts[:160]).model
    assert not monitor(model, counts, 160).notices
    counts[166:, 0, 0] = np.random.default_rng(seed).poisson(5, 24)
    assert codes(monitor(model, counts, 160)) == {"stale_model"}


def test_a_gap_longer_than_the_history_that_is_read_does_not_narrow_the_intervals(seed):
    values = 100 * np.exp(np.random.default_rng(seed).normal(0, 0.02, (350, 3, 4)).cumsum(axis=0))
    model = fit(values[:150], FitSpec(horizon=4)).model

    def width(gap):
        history = np.where(np.arange(350)[:, None, None] < 350 - gap, values, np.nan)
        (bounds,) = model.forecast(history, 1, [95]).intervals
        return np.median(bounds.upper - bounds.lower)

    assert width(model.context + 10) > width(20)


@pytest.mark.parametrize("factor", [100, 0.01])
def test_a_spike_soon_after_a_level_shift_does_not_undo_it(seed, factor):
    values = 100 * np.random.default_rng(seed).lognormal(0, 0.05, (120, 3, 4))
    values[-12:, 0, 0] *= 0.4
    values[-9, 0, 0] *= factor
    fitted = fit(values, FitSpec(horizon=4))
    assert {"level_shift", "outliers"} <= set(codes(fitted))
    assert fitted.model.forecast(values, 4).mean[:, 0, 0].mean() == pytest.approx(40, rel=0.1)


def test_the_first_real_move_of_a_nearly_constant_cell_leaves_the_others_alone(seed):
    values, _ = shop(seed, 82)
    values[:, 0, 0], values[30, 0, 0] = 7, 7.001
    model = fit(values[:80], MONTHLY).model
    before = model.forecast(values, 4, [95])
    values[-1, 0, 0] = 8
    after = model.forecast(values, 4, [95])
    assert np.abs(after.mean / before.mean - 1)[:, 1:].max() < 0.05
    assert np.abs(after.intervals[0].upper / before.intervals[0].upper - 1)[:, 1:].max() < 0.1

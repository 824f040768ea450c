"""The troubles of ordinary data, on several seeds, with limits that a plain forecast meets.

Error is Σ|error| ÷ Σ|truth| and width is that of the 95% interval ÷ the truth, in percent.
"""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from core import Bounds, FitSpec, fit
from tests.core.series import codes

MONTHLY = FitSpec(season_length=12, horizon=12)
pytestmark = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]
)


def shop(seed, steps=72, ahead=12):
    """Monthly sales of 4 stores × 3 products, with a shared season, growth and 4% noise."""
    rng = np.random.default_rng(seed)
    t = np.arange(steps + ahead)[:, None, None]
    season = 0.2 * np.sin(2 * np.pi * t / 12 + rng.uniform(0, 6)) + 0.25 * (t % 12 == 11)
    noise = rng.normal(0, 0.04, (steps + ahead, 4, 3))
    values = rng.uniform(60, 250, (4, 3)) * np.exp(0.003 * t + season + noise)
    return values[:steps], values[steps:]


class Outcome:
    def __init__(self, history, truth, spec=MONTHLY, trained=None):
        given = history.copy()
        self.fit = fit(history[:trained], spec)
        self.forecast = self.fit.model.forecast(history, len(truth), [95])
        assert_array_equal(history, given)
        self.truth, (self.interval,) = truth, self.forecast.intervals

    def _percent(self, amounts, cells):
        return 100 * amounts[:, *cells].sum() / np.abs(self.truth[:, *cells]).sum()

    def error(self, *cells):
        return self._percent(np.abs(self.forecast.mean - self.truth), cells)

    def width(self, *cells):
        return self._percent(self.interval.upper - self.interval.lower, cells)

    def coverage(self, *cells):
        inside = (self.interval.lower <= self.truth) & (self.truth <= self.interval.upper)
        return inside[:, *cells].mean()

    def found(self, kind):
        return [each for each in self.fit.diagnostics["screening"] if each["kind"] == kind]


def test_a_clean_series_raises_no_alarm(seed):
    outcome = Outcome(*shop(seed))
    assert outcome.fit.warnings == outcome.forecast.warnings == ()
    assert outcome.error() < 5
    assert outcome.width() < 28
    assert outcome.coverage() > 0.88


@pytest.mark.parametrize("before", [np.nan, 0.0])
def test_a_new_store_borrows_season_and_spread(seed, before):
    history, truth = shop(seed)
    history[:-8, 3] = before
    outcome = Outcome(history, truth)
    assert outcome.error(3) <= 12
    assert outcome.coverage(3) >= 0.75
    assert outcome.width(3) >= 10
    assert "short_history" in codes(outcome.fit)
    assert len(outcome.found("not_launched")) == (before == 0)


@pytest.mark.parametrize("before", [np.nan, 0.0])
def test_a_store_in_its_first_month_takes_its_peers_season(seed, before):
    history, truth = shop(seed)
    history[:-1, 3] = before
    outcome = Outcome(history, truth)
    assert outcome.error(3) <= 15
    assert outcome.coverage(3) >= 0.75


@pytest.mark.parametrize("steps", [13, 15, 18])
def test_little_more_than_a_year_is_enough_for_a_shared_season(seed, steps):
    outcome = Outcome(*shop(seed, steps))
    assert outcome.error() <= 10
    assert outcome.coverage() >= 0.85


def test_a_season_and_one_step_of_few_cells_give_no_false_certainty(seed):
    history, truth = shop(seed, 13)
    assert Outcome(history[:, :2, :2], truth[:, :2, :2]).coverage() >= 0.75


def test_two_latest_zeros_are_doubted_rather_than_followed(seed):
    history, truth = shop(seed, steps=74)
    history[-2:, 0, 0] = 0
    outcome = Outcome(history, truth, trained=72)
    assert outcome.error(0, 0) <= 12
    assert outcome.interval.lower[0, 0, 0] <= 0.05 * truth[0, 0, 0]
    assert codes(outcome.forecast) == {"outliers"}


def test_a_constant_cell_that_moves_once_is_held_at_its_new_value(seed):
    history, truth = shop(seed, steps=75)
    history[:72, 0, 0], history[72:, 0, 0], truth[:, 0, 0] = 7, 9, 9
    outcome = Outcome(history, truth, trained=72)
    assert outcome.error(0, 0) == 0
    assert outcome.width(0, 0) > 1


def test_an_exact_line_still_has_an_interval(seed):
    line = np.arange(1.0, 47)[:, None, None] * np.random.default_rng(seed).uniform(1, 9, (2, 2))
    outcome = Outcome(line[:40], line[40:])
    assert outcome.error() < 1
    assert (outcome.interval.upper - outcome.interval.lower > 1e-6 * line[40:]).all()


@pytest.mark.parametrize(("step", "factor"), [(71, 10), (71, 0.1), (30, 100), (69, 10)])
def test_a_slipped_decimal_is_named_and_harms_no_cell(seed, step, factor):
    history, truth = shop(seed)
    history[step, 1, 2] *= factor
    outcome = Outcome(history, truth)
    assert outcome.error(1, 2) <= 12
    assert outcome.width([0, 2, 3]) <= 45
    (warning,) = outcome.fit.warnings
    assert warning.code == "outliers"
    assert f"row 1 × column 2 at step {step} ({history[step, 1, 2]:,.6g})" in warning.text()


def test_a_lone_latest_value_is_allowed_for_and_believed_once_it_repeats(seed):
    history, truth = shop(seed, steps=74)
    history[72:, 0, 0] *= 3
    truth[:, 0, 0] *= 3
    model = fit(history[:72], MONTHLY).model
    doubting = model.forecast(history[:73], 1, [80])
    assert (
        doubting.mean[0, 0, 0]
        < 0.5 * history[73, 0, 0]
        < 0.6 * doubting.intervals[0].upper[0, 0, 0]
    )
    assert codes(doubting) == {"outliers"}
    believing = model.forecast(history, 12)
    assert believing.mean[:, 0, 0].sum() == pytest.approx(truth[:, 0, 0].sum(), rel=0.12)
    assert codes(believing) == {"level_shift"}


def test_a_lockdown_that_is_over_leaves_no_trace(seed):
    history, truth = shop(seed)
    history[50:54] *= np.array([0.5, 0.15, 0.25, 0.6])[:, None, None]
    outcome = Outcome(history, truth)
    assert outcome.error() <= 8
    assert outcome.width() <= 60
    assert {each["start"] for each in outcome.found("shock")} == {50}


@pytest.mark.parametrize("trained", [72, 66])
def test_an_unfinished_last_month_is_left_out(seed, trained):
    history, truth = shop(seed)
    history[-1] *= 0.3
    outcome = Outcome(history, truth, trained=trained)
    assert outcome.error() <= 10
    assert "incomplete_step" in codes(outcome.forecast)


def test_a_discontinued_product_stays_at_zero(seed):
    history, truth = shop(seed)
    level = history[:, :, 0].mean()
    history[-18:, :, 0] = 0
    outcome = Outcome(history, truth)
    assert outcome.forecast.mean[:, :, 0].max() <= 0.02 * level
    assert (outcome.interval.upper > outcome.interval.lower).all()
    assert outcome.width(slice(None), [1, 2]) <= 45
    assert "inactive_cells" in codes(outcome.forecast)


def test_a_level_shift_is_followed_and_widens_no_other_cell(seed):
    history, truth = shop(seed)
    history[-12:, 0] *= 2
    truth[:, 0] *= 2
    outcome = Outcome(history, truth)
    assert outcome.width([1, 2, 3]) <= 45
    assert outcome.error(0) <= 12
    assert outcome.width(0) <= 90
    assert [(each["start"], len(each["cells"])) for each in outcome.found("level_shift")] == [
        (60, 3)
    ]


@pytest.mark.parametrize("combine", [True, False])
@pytest.mark.parametrize("appended", [3, 12, 150])
@pytest.mark.slow
def test_levels_follow_the_data_without_a_refit(seed, appended, combine):
    history, truth = shop(seed, steps=72 + appended)
    history[72:] *= 1.5
    spec = FitSpec(season_length=12, horizon=12, combine=combine)
    assert Outcome(history, truth * 1.5, spec, trained=72).error() <= 12


def test_a_cell_of_zeros_may_start_selling_after_the_fit(seed):
    history, truth = shop(seed, steps=84)
    history[:72, 3, 2] = 0
    outcome = Outcome(history, truth, trained=72)
    assert outcome.coverage(3, 2) >= 0.75
    assert outcome.error(3, 2) <= 15


def test_shares_stay_below_their_ceiling(seed):
    rng = np.random.default_rng(seed)
    logits = rng.uniform(-1.5, -0.8, (4, 3)) + 0.075 * np.arange(72)[:, None, None]
    shares = 100 / (1 + np.exp(-logits - rng.normal(0, 0.05, logits.shape)))
    outcome = Outcome(shares[:60], shares[60:], FitSpec(season_length=12, bounds=Bounds(0, 100)))
    assert outcome.interval.upper.max() <= 100
    assert outcome.error() <= 2.5


def test_rates_that_fall_by_a_share_do_not_reach_zero(seed):
    rng = np.random.default_rng(seed)
    fall = np.array([[0.06], [0.12], [0.003]]) * np.arange(40)[:, None, None]
    rates = np.array([[0.2, 0.24], [0.02, 0.025], [0.24, 0.3]]) * np.exp(
        -fall + rng.normal(0, 0.03, (40, 3, 2))
    )
    assert (fit(rates).model.forecast(rates, 3).mean[-1] > rates[-1] / 2).all()


@pytest.mark.parametrize("closed", [np.nan, 0.0])
def test_closed_hours_are_not_forecast_as_open(seed, closed):
    hours = (np.arange(22 * 24) + 9) % 24
    usual = np.where((hours >= 9) & (hours <= 17), 100 + 40 * np.sin(hours / 3), closed)
    values = usual[:, None, None] * np.random.default_rng(seed).lognormal(
        0, 0.06, (len(hours), 2, 2)
    )
    history, truth = values[: 20 * 24 + 9], values[20 * 24 + 9 :][:24]
    forecast = fit(history, FitSpec(season_length=24)).model.forecast(history, 24, [80])
    assert_array_equal(forecast.mean[:15], truth[:15])
    assert np.nansum(forecast.mean) == pytest.approx(np.nansum(truth), rel=0.05)
    assert codes(forecast) == {"inactive_cells"}


def test_intermittent_counts_get_a_median_of_zero_and_no_alarm(seed):
    rng = np.random.default_rng(seed)
    counts = (rng.random((116, 8, 5)) < 0.25) * (1.0 + rng.poisson(2, (116, 8, 5)))
    fitted = fit(counts[:104], FitSpec(horizon=12))
    forecast = fitted.model.forecast(counts[:104], 12, quantiles=[0.1, 0.5, 0.95])
    low, median, high = (each.values for each in forecast.quantiles)
    assert fitted.warnings == ()
    assert forecast.mean.mean() == pytest.approx(0.75, rel=0.15)
    assert low.max() == 0
    assert median.mean() < 0.2
    assert high.mean() == pytest.approx(4, rel=0.25)

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.accuracy import alarms
from core import BacktestPlan, Bounds, Exclusion, FitSpec, InputError, backtest, fit
from core.preprocessing.screening.screen import Screen
from tests.core.series import autoregressive, codes, sales


def findings(values, season=None):
    screen = Screen.learn(values, season, (), outliers=True, structure=True)
    return [(f.kind, f.start, f.stop, f.cells) for f in screen.apply(values, 0).findings]


@pytest.mark.parametrize("name", alarms.SERIES)
def test_false_alarms_are_rare(name):
    values, series, found = alarms.rates(name, repeats=15)
    assert values < 0.001
    if name in ("normal noise", "random walk"):
        assert (series, found) == (0, 1)


def test_a_peak_that_comes_every_year_is_no_outlier():
    values = np.random.default_rng(0).normal(100, 3, (3 * 365, 2, 2))
    values[[350, 715, 1080]] *= 3
    assert findings(values, 7) == []
    values[500, 0, 1] *= 3
    assert findings(values, 7) == [("spike", 500, 501, ((0, 1),))]


def test_a_first_value_can_be_a_spike():
    values = sales()
    values[0, 2, 1] *= 100
    assert findings(values, 12) == [("spike", 0, 1, ((2, 1),))]


def test_a_slow_dip_that_ends_abruptly_is_no_level_shift():
    values = np.random.default_rng(0).normal(30, 0.3, (400, 1, 1))
    values[300:320] -= np.linspace(1, 29, 20)[:, None, None]
    assert findings(values) == []


def test_a_strike_is_a_pause_and_a_yearly_closure_is_not():
    values = sales()
    values[40:45, 0] = 0
    values[np.arange(96) % 12 < 3, 1, 1] = 0
    assert findings(values, 12) == [
        ("closed", 0, 96, ((1, 1),)),
        ("paused", 40, 45, ((0, 0), (0, 1), (0, 2))),
    ]


def test_a_cell_that_opens_at_a_closed_time_is_forecast_there_again():
    values = sales(112, season=7)
    values[6:105:7] = 0
    model = fit(values[:105], FitSpec(season_length=7)).model
    assert not model.forecast(values[:105], 7).mean[6].any()
    assert model.forecast(values, 7).mean[6].all()


def test_one_open_sunday_leaves_room_for_the_next_to_be_closed():
    values = sales(119, season=7)
    values[6:105:7] = 0
    model = fit(values[:105], FitSpec(season_length=7)).model
    once, twice = (model.forecast(values[:end], 7, [80]) for end in (112, 119))
    assert (once.intervals[0].lower[6] < 0.01 * once.mean[6]).all()
    assert (once.intervals[0].lower[:6] > 0.7 * once.mean[:6]).all()
    assert (twice.intervals[0].lower > 0.7 * twice.mean).all()
    assert "outliers" not in codes(once) | codes(twice)


@pytest.mark.parametrize("steps", [14, 18, 24])
def test_a_fault_in_a_short_series_is_not_mirrored_a_season_earlier(steps):
    unfinished, slipped = sales(steps), sales(steps)
    unfinished[-1] *= 0.3
    slipped[-2, 0, 0] *= 10
    assert [found[:3] for found in findings(unfinished, 12)] == [
        ("incomplete_step", steps - 1, steps)
    ]
    assert findings(slipped, 12) == [("spike", steps - 2, steps - 1, ((0, 0),))]


@pytest.mark.parametrize("trained", [10, 12])
def test_months_that_training_never_saw_raise_no_alarm(trained):
    values = sales(trained + 6)
    screen = Screen.learn(values[:trained], 12, (), outliers=True, structure=True)
    assert screen.apply(values, 0).findings == ()


def test_a_first_sale_is_a_launch_only_where_zeros_are_rare():
    steady, sparse = sales(), np.random.default_rng(0).poisson(0.3, (96, 4, 3)).astype(float)
    steady[:-1, 0, 0] = sparse[:-1, 0, 0] = 0
    sparse[-1, 0, 0] = 1
    assert findings(steady, 12) == [("not_launched", 0, 95, ((0, 0),))]
    assert findings(sparse, 12) == []


@pytest.mark.parametrize("method", ["auto", "als"])
def test_a_cell_that_is_wholly_excluded_has_no_forecast_and_says_so(method):
    values = sales(40)
    fitted = fit(values, FitSpec(method=method, exclude=[Exclusion(0, 40, rows=[0])]))
    forecast = fitted.model.forecast(values)
    assert np.isnan(forecast.mean[0, 0]).all()
    assert np.isfinite(forecast.mean[0, 1:]).all()
    assert "never_observed" in codes(fitted)
    assert method != "auto" or "never_observed" in codes(forecast)


def test_excluding_every_step_is_refused_without_the_data():
    FitSpec(exclude=[Exclusion(0, 30), Exclusion(31, 70)]).check((60, 4, 3))
    with pytest.raises(InputError, match="leaves no value"):
        FitSpec(exclude=[Exclusion(30, 70), Exclusion(0, 30)]).check((60, 4, 3))


@pytest.mark.parametrize(("method", "outliers"), [("auto", "keep"), ("als", None)])
def test_outliers_are_kept_if_asked_and_by_the_named_methods(method, outliers):
    values = autoregressive()
    values[-1, 0, 0] = 500
    fitted = fit(values, FitSpec(method=method, outliers=outliers))
    assert fitted.diagnostics["screening"] == []
    assert np.abs(fitted.model.forecast(values).mean).max() > 20


def test_a_named_method_that_ignores_outliers_is_the_fit_without_them():
    values = autoregressive()
    blanked = values.copy()
    values[50, 0, 0], blanked[50, 0, 0] = 500, np.nan
    ignoring = fit(values, FitSpec(method="als", outliers="ignore"))
    assert codes(ignoring) == {"outliers"}
    assert_array_equal(
        ignoring.model.terms[0].A, fit(blanked, FitSpec(method="als")).model.terms[0].A
    )


@pytest.mark.parametrize("method", ["auto", "als"])
def test_excluded_steps_are_missing_in_training_and_in_later_histories(method):
    values = autoregressive(70)
    spoiled, blanked = values.copy(), values.copy()
    for series, value in ((spoiled, 9.0), (blanked, np.nan)):
        series[20:30, 1] = series[68:, :, 2] = value
    exclude = [Exclusion(20, 30, rows=[1]), Exclusion(68, 90, columns=[2])]
    given, plain = (
        fit(series[:60], FitSpec(method=method, exclude=each)).model.forecast(series, 2).mean
        for series, each in ((spoiled, exclude), (blanked, ()))
    )
    assert_allclose(given, plain)


def test_a_backtest_scores_the_outliers_that_the_model_ignores():
    values = autoregressive(60)
    values[55, 0, 0] = 1000
    score = backtest(
        values, {"m": FitSpec(method="als", outliers="ignore")}, BacktestPlan()
    ).scores[0]
    assert score.rmse == pytest.approx(1000 / np.sqrt(12 * 12), rel=0.01)


@pytest.mark.parametrize("method", ["auto", "banded"])
def test_bounds_hold_and_values_outside_them_are_reported(method):
    values = autoregressive(60)
    fitted = fit(values, FitSpec(method=method, bounds=Bounds(-1, 2)))
    forecast = fitted.model.forecast(values, 5, [99], quantiles=[0.001, 0.999])
    parts = [forecast.mean, *(each.values for each in forecast.quantiles)]
    assert (np.min(parts), np.max(parts)) == (-1, 2)
    assert "outside_bounds" in codes(fitted)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (lambda: {"exclude": [Exclusion(0, 60)]}, "leaves no value"),
        (lambda: {"exclude": [Exclusion(5, 5)]}, "stop must be .* at least 6"),
        (lambda: {"exclude": [Exclusion(0, 5, rows=[4])]}, "row 4, but the last is 3"),
        (lambda: {"exclude": [(0, 5)]}, "list of core.Exclusion"),
        (lambda: {"bounds": Bounds(1, 1)}, "must be below"),
        (lambda: {"bounds": Bounds(upper=np.nan)}, "finite"),
        (lambda: {"outliers": "drop"}, "ignore, keep"),
        (lambda: {"horizon": 0}, "horizon"),
        (lambda: {"method": "als", "combine": True}, "does not take combine"),
    ],
)
def test_a_bad_option_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        fit(autoregressive(60), FitSpec(**options()))

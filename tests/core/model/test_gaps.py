import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import BacktestPlan, FitSpec, InputError, Preprocess, backtest, fit
from tests.core.series import autoregressive, codes, sales, with_gaps


@pytest.mark.parametrize("method", ["auto", "als", "banded", "sparse", "mle", "projection"])
def test_every_method_takes_every_kind_of_gap(method):
    values = with_gaps(autoregressive(), 0.05)
    values[:60, 1, 1] = values[50:55] = values[-1, 2] = values[:, 0, 2] = np.nan
    fitted = fit(values, FitSpec(method=method))
    filled = np.isnan(values).sum() - len(values)
    assert any(f"filled {filled} missing values" in notice.message for notice in fitted.notices)

    forecast = fitted.model.forecast(values, 3, [80])
    never = np.isnan(values).all(axis=0)
    for array in (forecast.mean, forecast.intervals[0].lower, forecast.intervals[0].upper):
        assert (np.isnan(array) == never).all()
    assert codes(forecast) - {"explosive"} == {"missing_filled", "never_observed"}


def test_gaps_leave_the_estimate_near_that_of_the_complete_series():
    values = autoregressive(900)
    whole, gappy = (
        np.kron(*(getattr(fit(v, FitSpec(method="als")).model.terms[0], side) for side in "AB"))
        for v in (values, with_gaps(values, 0.25))
    )
    assert np.linalg.norm(gappy - whole) < 0.12 * np.linalg.norm(whole)


def test_a_missing_last_step_is_one_more_step_ahead():
    values = autoregressive()
    model = fit(values, FitSpec(method="als")).model
    late = model.forecast(np.concatenate([values, np.full_like(values[:1], np.nan)]), 1, [90])
    ahead = model.forecast(values, 2, [90])
    assert_allclose(late.mean[0], ahead.mean[1])
    assert_allclose(
        late.intervals[0].upper[0] - late.mean[0],
        ahead.intervals[0].upper[1] - ahead.mean[1],
        rtol=0.15,
    )


def test_a_gap_is_filled_from_cells_that_move_with_it():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(300, 1, 1)) + rng.normal(0, 0.1, (300, 3, 3))).cumsum(axis=0)
    model = fit(
        values, FitSpec(method="als", preprocess=Preprocess(difference=True), ridge=1)
    ).model
    history = np.concatenate([values, values[-1:] + 3])
    whole = model.forecast(history).mean
    history[-1, 1, 1] = np.nan
    assert_allclose(model.forecast(history).mean, whole, atol=0.5)


def test_a_late_start_is_not_taken_for_a_jump():
    values = sales()
    late = values.copy()
    late[:50, 0, 0] = np.nan
    steps = Preprocess(center=True, scale=True, log=True, seasonal_difference=True)
    spec = FitSpec(method="als", preprocess=steps, season_length=12)
    whole, started = (fit(v, spec).model.forecast(v, 1, [80]).intervals[0] for v in (values, late))
    assert_allclose(started.upper - started.lower, whole.upper - whole.lower, rtol=0.3)


def test_a_series_without_observations_is_refused():
    with pytest.raises(InputError, match="Every value"):
        fit(np.full((10, 2, 2), np.nan))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("beijing", np.s_[-500:]),
        ("retail_ragged", np.s_[:, 5:]),
        ("sst_with_land", np.s_[:, ::3, :30:3]),
    ],
)
def test_real_gaps_are_forecast_better_than_by_the_last_value(real_series, name, part):
    values = real_series(name)[part]
    assert np.isnan(values).any()
    plan = BacktestPlan(season_length=1 if name == "beijing" else 12)
    auto, naive, *_ = backtest(values, {"auto": FitSpec()}, plan).scores
    assert auto.rmsse < naive.rmsse

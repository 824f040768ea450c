import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose, assert_array_equal

import core
from core import Calendar, FitSpec, fit
from tests.core.effects.shops import error, noisy
from tests.core.series import codes

WEEK = np.array([0.9, 0.95, 1.0, 1.05, 1.2, 1.4, 0.8])


def forecast_of(values, calendar, horizon, season):
    past = values[:-horizon]
    fitted = fit(past, FitSpec(season_length=season), calendar=calendar)
    model = core.Model.from_arrays(fitted.model.to_arrays())
    return fitted, model.forecast(past, horizon, [95], calendar=calendar, explain=True)


def test_a_rush_and_a_closed_day_recur():
    days = pd.date_range("2019-11-15", "2022-12-31")
    december = np.where(days.month == 12, days.day, 0)
    rush = 1 + 0.9 * np.clip(december - 10, 0, None) / 14 * (december < 25)
    values = noisy(WEEK[days.day_of_week] * rush * (december != 25))
    fitted, forecast = forecast_of(values, Calendar(days), 28, 7)
    assert error(forecast.mean, values[-28:]) < 0.07
    assert not forecast.mean[-7].any()
    assert_allclose(forecast.baseline + forecast.effects["calendar"], forecast.mean, atol=1e-9)
    assert not codes(fitted)
    with pytest.raises(core.InputError, match="calendar"):
        fitted.model.forecast(values, 1)


def test_a_calendar_that_explains_nothing_changes_nothing():
    days = pd.date_range("2020-01-01", periods=800)
    values = noisy(WEEK[days.day_of_week])
    fitted, forecast = forecast_of(values, Calendar(days, {"Fair": days[100::365]}), 7, 7)
    assert not fitted.model.dated
    plain = fit(values[:-7], FitSpec(season_length=7)).model
    assert_array_equal(forecast.mean, plain.forecast(values[:-7], 7).mean)


@pytest.mark.parametrize(
    ("frequency", "season", "horizon"), [("MS", 12, 2), ("ME", 12, 2), ("W-MON", 52, 8)]
)
@pytest.mark.slow
def test_a_moving_holiday_is_followed_at_any_frequency(frequency, season, horizon):
    sundays = pd.DatetimeIndex([easter(year) for year in range(2011, 2025)])
    days = pd.Series(1.0, pd.date_range("2012-01-02", "2024-04-28"))
    for before in range(1, 8):
        days[days.index.isin(sundays - pd.Timedelta(days=before))] = 3.0
    means = days.resample(
        frequency, **({"closed": "left", "label": "left"} if season > 12 else {})
    ).mean()
    values = noisy(means.to_numpy())
    _, forecast = forecast_of(values, Calendar(means.index, {"Easter": sundays}), horizon, season)
    assert error(forecast.mean, values[-horizon:]) < 0.07


def test_hourly_data_have_a_weekend():
    hours = pd.date_range("2024-01-01", periods=24 * 28, freq="h")
    peak = np.where(hours.day_of_week < 5, 8, 14)
    values = noisy(1 + 2 * np.exp(-((hours.hour - peak).to_numpy() ** 2) / 6))
    _, forecast = forecast_of(values, Calendar(hours), 48, 24)
    assert error(forecast.mean, values[-48:]) < 0.06


@pytest.mark.parametrize("end", ["2024-10-31", "2024-10-28", "2024-04-04", "2024-04-01"])
@pytest.mark.slow
def test_opening_hours_follow_the_local_clock(end):
    hours = pd.date_range(end=end, periods=24 * 24, freq="h", tz="Europe/Berlin").tz_localize(None)
    hour = hours.hour.to_numpy()
    values = noisy((hour >= 9) * (hour < 18) * (1 + (hour == 12) + 0.1 * hour))
    values[81 + (12 - hour[81]) % 24, 0, 0] *= 30
    fitted, forecast = forecast_of(values, Calendar(hours), 72, 24)
    assert error(forecast.mean, values[-72:]) < 0.06
    assert (forecast.intervals[0].upper >= forecast.mean).all()
    spike = next(each for each in fitted.diagnostics["screening"] if each["kind"] == "spike")
    assert values[spike["start"], 0, 0] == spike["value"] == values.max()


@pytest.mark.parametrize("end", ["2024-10-30", "2024-04-03"])
@pytest.mark.parametrize("method", ["auto", "als"])
@pytest.mark.slow
def test_a_change_of_the_clock_is_no_outlier(end, method):
    hours = pd.date_range(end=end, periods=24 * 21, freq="h", tz="Europe/Berlin").tz_localize(None)
    values, calendar = noisy(1.0 + hours.hour.to_numpy() % 2), Calendar(hours)
    preprocess = core.Preprocess(seasonal_means=True) if method == "als" else None
    spec = FitSpec(method=method, season_length=24, preprocess=preprocess)
    fitted = fit(values[:-24], spec, calendar=calendar)
    assert not codes(fitted)
    forecast = fitted.model.forecast(values[:-24], 24, calendar=calendar)
    assert error(forecast.mean, values[-24:]) < 0.06


def test_a_series_that_follows_the_sun_ignores_the_clock():
    instants = pd.date_range("2024-10-14", periods=24 * 24, freq="h", tz="UTC")
    values = noisy(2 + np.sin(instants.hour.to_numpy() * np.pi / 12))
    local = Calendar(instants.tz_convert("Europe/Berlin").tz_localize(None))
    assert not forecast_of(values, local, 24, 24)[0].model.dated


@pytest.mark.slow
def test_the_eve_of_easter_is_kept_though_other_holiday_windows_fail():
    days, years = pd.date_range("2021-01-01", "2024-04-10"), range(2020, 2026)
    fridays = pd.DatetimeIndex([easter(year) for year in years]) - pd.Timedelta(days=2)
    dates = ("01-01", "05-01", "10-03", "12-25", "12-26")
    holidays = {date: pd.DatetimeIndex([f"{year}-{date}" for year in years]) for date in dates}
    holidays |= {f"Friday {n:+}": fridays + pd.Timedelta(days=n) for n in (0, 3, 41, 52)}
    # Holidays that fall on a weekend count too, which no window of a single holiday fits.
    closed = days.isin(np.concatenate(list(holidays.values())))
    eve = days.isin(fridays + pd.Timedelta(days=1))
    values = noisy(WEEK[days.day_of_week] * np.where(closed, 0.3, 1) * (1 + eve))
    _, forecast = forecast_of(values, Calendar(days, holidays), 21, 7)
    assert error(forecast.mean[eve[-21:]], values[-21:][eve[-21:]]) < 0.1

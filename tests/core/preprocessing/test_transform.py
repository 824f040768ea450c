from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import FitSpec, InputError, Preprocess, fit
from core.preprocessing.transform import Transform
from tests.core.series import codes, sales


@pytest.mark.parametrize("steps", list(product([False, True], repeat=6)))
def test_every_combination_is_undone_exactly(steps):
    values = sales(30, season=4)
    transform = Transform.learn(values[:20], Preprocess(*steps), 4)
    levels = transform.to_levels(values)
    undone = transform.backward(transform.apply(levels)[27], lambda lag: levels[27 - lag], 27)
    assert_allclose(transform.to_values(undone), values[27])


def test_the_forecast_follows_from_the_published_parameters():
    values = sales(50)
    steps = Preprocess(scale=True, log=True, difference=True, seasonal_means=True)
    model = fit(values, FitSpec(method="als", preprocess=steps, season_length=12)).model
    learned, (term,) = model.transform.parameters(), model.terms
    changes = np.diff(np.log(values), axis=0)
    means = learned["seasonal_means"]
    assert_allclose(means[3], changes[2::12].mean(axis=0))
    z = (changes[-1] - means[49 % 12]) / learned["scale"]
    expected = values[-1] * np.exp(term.A @ z @ term.B.T * learned["scale"] + means[50 % 12])
    assert_allclose(model.forecast(values).mean[0], expected)
    assert_allclose(model.forecast(values[-2:], origin=50).mean[0], expected)
    assert not np.allclose(model.forecast(values[-2:], origin=51).mean[0], expected)


def test_both_differences_are_undone_far_ahead():
    t = np.arange(40)[:, None, None]
    values = np.array([[1.0, -2.0]]) * t + np.array([3.0, 0.0, -1.0, 7.0])[t % 4]
    steps = Preprocess(difference=True, seasonal_difference=True)
    model = fit(values[:26], FitSpec(method="als", preprocess=steps, season_length=4)).model
    assert_allclose(model.forecast(values[:26], 14).mean, values[26:])


@pytest.mark.parametrize("constant", [0.0, 0.1])
@pytest.mark.parametrize(
    "spec",
    [
        FitSpec(method="als", preprocess=Preprocess(center=True, scale=True)),
        FitSpec(season_length=12),
    ],
)
def test_a_constant_cell_keeps_its_value_and_its_waking_disturbs_no_other(spec, constant):
    values = sales(60)
    values[:, 0, 0] = constant
    model = fit(values, spec).model
    before = model.forecast(values, 3).mean
    assert_allclose(before[:, 0, 0], constant, atol=1e-12)
    values[-1, 0, 0] = before[:, 0, 0] = 5000
    assert_allclose(model.forecast(values, 3).mean, before)


def test_auto_continues_an_exact_trend():
    values = np.array([[1.0, -2.0, 0.0]]) * np.arange(40)[:, None, None] + 3
    model = fit(values[:30], FitSpec(season_length=4)).model
    assert_allclose(model.forecast(values[:30], 10).mean, values[30:], atol=1e-9)


def test_log_shifts_counts_by_one_and_refuses_negatives():
    counts = np.random.default_rng(0).poisson(2.0, (40, 2, 2)).astype(float)
    spec = FitSpec(method="als", preprocess=Preprocess(log=True))
    assert_allclose(fit(counts, spec).model.transform.parameters()["log_offset"], 1)
    counts[7, 1, 0] = -3
    with pytest.raises(InputError, match=r"step 7, row 1, column 0 .* -3"):
        fit(counts, spec)


def test_a_later_value_without_a_log_draws_a_warning():
    values = sales()
    model = fit(values, FitSpec(method="als", preprocess=Preprocess(center=True, log=True))).model
    values[-1, 0, 0] = 0
    forecast = model.forecast(values)
    assert np.isfinite(forecast.mean).all()
    assert codes(forecast) == {"log_floor"}

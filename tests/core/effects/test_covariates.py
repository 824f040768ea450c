import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import core
from core import FitSpec, Preprocess, fit
from core.common import no_progress
from core.preprocessing.effects.covariates import Known
from core.training.effects.learning import learn_effects
from core.training.effects.pooling import Moments, pooled_slopes
from tests.core.effects.shops import error, priced
from tests.core.series import autoregressive, codes

SALES, PRICE, PROMOTION = priced()
PAST, KNOWN = SALES[:120], {"price": PRICE, "promotion": PROMOTION}
ALS = FitSpec(method="als", preprocess=Preprocess(log=True))


@pytest.fixture(scope="module")
def fitted():
    noise = np.random.default_rng(1).normal(size=PRICE.shape)
    return fit(PAST, covariates={**KNOWN, "noise": noise})


def test_an_elasticity_is_recovered_though_prices_drift_with_the_trend(fitted):
    price, promotion = fitted.model.covariate_effects
    assert_allclose(price.elasticity, -2, atol=0.1)
    assert_allclose(promotion.slope, 0.4, atol=0.05)
    assert error(fitted.model.forecast(PAST, 10, covariates=KNOWN).mean, SALES[120:]) < 0.08


def test_noise_is_dropped_and_promotions_are_no_outliers(fitted):
    kept = {each["name"]: each["kept"] for each in fitted.diagnostics["effects"]}
    assert kept == {"price": True, "promotion": True, "noise": False}
    assert not codes(fitted)


def test_a_covariate_that_is_asked_for_is_kept():
    noise = {"noise": np.random.default_rng(1).normal(size=120)}
    assert fit(PAST, FitSpec(covariates=["noise"]), covariates=noise).model.covariates == ("noise",)


def test_a_scenario_follows_the_elasticity_and_its_effects_add_up(fitted):
    dearer = PRICE * np.where(np.arange(130) < 120, 1, 1.1)[:, None, None]
    usual, other = (
        fitted.model.forecast(PAST, 10, covariates={**KNOWN, "price": price}, explain=True)
        for price in (PRICE, dearer)
    )
    assert_allclose(other.mean / usual.mean, 1.1**-2, rtol=0.01)
    assert_allclose(other.baseline, usual.baseline)
    assert_allclose(other.baseline + sum(other.effects.values()), other.mean)
    assert_array_equal(other.effects["promotion"] > 0, np.repeat(PROMOTION[120:], 4, axis=1))


def test_a_stored_model_gives_the_same_forecast(fitted):
    models = fitted.model, core.Model.from_arrays(fitted.model.to_arrays())
    first, second = (model.forecast(PAST, 5, [80], covariates=KNOWN) for model in models)
    assert_array_equal(first.intervals[0].upper, second.intervals[0].upper)


def test_a_named_method_is_a_regression_whose_errors_keep_their_coefficients():
    errors = autoregressive(600)
    rng = np.random.default_rng(2)
    heat, slopes = rng.normal(20, 3, (600, 4, 1)), rng.normal(size=(4, 3))
    spec = FitSpec(method="als")
    model = fit(errors + 50 + heat * slopes, spec, covariates={"heat": heat}).model
    assert_allclose(model.covariate_effects[0].slope, slopes, atol=0.06)
    found, true = model.terms[0], fit(errors, spec).model.terms[0]
    assert_allclose(np.kron(found.B, found.A), np.kron(true.B, true.A), atol=0.02)


def test_a_curved_response_and_categories_are_learned():
    rng = np.random.default_rng(3)
    heat, sky = rng.uniform(0, 36, 210), rng.choice(["sun", "rain", "snow"], 210, p=[0.5, 0.3, 0.2])
    mean = 100 + 3 * np.abs(heat - 18) - 20 * (sky == "snow")
    values = mean[:, None, None] + rng.normal(0, 2, (210, 3, 2))
    known = {"heat": heat, "sky": sky}
    model = fit(values[:200], covariates=known).model
    assert error(model.forecast(values[:200], 10, covariates=known).mean, values[200:]) < 0.03
    assert model.covariate_effects[0].curved
    assert (model.covariate_effects[1].categories["snow"] < 0).all()
    odd = model.forecast(values[:200], 1, covariates={**known, "sky": [*sky[:200], "fog"]})
    assert "unseen_category" in codes(odd)
    assert np.isfinite(odd.mean).all()


def test_spikes_and_a_lockdown_do_not_bend_the_slopes():
    values = PAST.copy()
    values[40:46] *= 0.1
    values[np.argmax(PRICE[:120, 0, 0]), 0, 0] *= 100
    assert_allclose(
        fit(values, covariates=KNOWN).model.covariate_effects[0].elasticity, -2, atol=0.1
    )


def test_zeros_before_a_launch_stay_zeros_and_a_flag_can_close_a_shop():
    is_open = np.random.default_rng(4).random((130, 4, 1)) > 0.1
    is_open[121, 1] = False
    values = PAST * is_open[:120]
    values[:70, 0, 0] = 0
    known = {**KNOWN, "open": is_open}
    result = fit(values, covariates=known)
    assert "not_launched" in {each["kind"] for each in result.diagnostics["screening"]}
    forecast = result.model.forecast(values, 10, covariates=known, explain=True)
    assert error(forecast.mean, SALES[120:] * is_open[120:]) < 0.09
    assert not forecast.mean[1, 1].any()
    assert_allclose(forecast.effects["open"][1, 1], -forecast.baseline[1, 1])


def test_effects_are_found_in_sales_that_are_mostly_zero():
    _, price, promotion = priced(400, (6, 5))
    mean = 0.3 * (price / price.mean(axis=0)) ** -2 * 3.0**promotion
    values = np.random.default_rng(0).poisson(mean)
    model = fit(values, covariates={"price": price, "promotion": promotion}).model
    effects = {effect.name: effect for effect in model.covariate_effects}
    assert np.median(effects["price"].elasticity) == pytest.approx(-2, abs=0.4)
    assert np.median(effects["promotion"].slope) == pytest.approx(np.log(3), abs=0.15)


def test_a_large_grid_is_fitted_in_all_its_cells():
    sales, price, promotion = priced(40, (23, 21))
    model = fit(sales, ALS, covariates={"price": price, "promotion": promotion}).model
    assert_allclose(model.covariate_effects[0].elasticity, -2, atol=0.8)


def test_bounds_hold_under_any_scenario():
    shares = 100 * PAST / (PAST + PAST.mean(axis=0))
    model = fit(shares, FitSpec(bounds=core.Bounds(0, 100)), covariates=KNOWN).model
    cheap = {**KNOWN, "price": np.concatenate([PRICE[:120], PRICE[120:] / 3])}
    forecast = model.forecast(shares, 5, [95], covariates=cheap)
    assert forecast.mean.min() > 80
    assert forecast.intervals[0].upper.max() <= 100


def test_a_missing_future_value_is_refused_and_a_past_one_is_filled(fitted):
    with pytest.raises(core.MissingCovariateError, match=r"'price'.* step 4 "):
        fitted.model.forecast(PAST, 10, covariates={**KNOWN, "price": PRICE[:123]})
    price = PRICE.copy()
    price[119, 0, 0] = price[125, 2, 1] = np.nan
    with pytest.raises(core.MissingCovariateError, match=r"step 6 .*row 2, column 1"):
        fitted.model.forecast(PAST, 10, covariates={**KNOWN, "price": price})
    assert "covariate_gaps" in codes(
        fitted.model.forecast(PAST, 5, covariates={**KNOWN, "price": price})
    )
    assert "covariate_gaps" in codes(fit(PAST, ALS, covariates={"price": price}))


@pytest.mark.parametrize("value", [-5.0, 0.0, 1e60])
def test_a_scenario_far_out_of_range_is_finite_and_warned_of(fitted, value):
    price = np.concatenate([PRICE[:120], np.full((3, 4, 3), value)])
    forecast = fitted.model.forecast(PAST, 3, [95], covariates={**KNOWN, "price": price})
    assert "covariate_out_of_range" in codes(forecast)
    assert np.isfinite(forecast.intervals[0].upper).all()


@pytest.mark.parametrize("spec", [FitSpec(), ALS], ids=["auto", "als"])
@pytest.mark.parametrize(
    ("extra", "code"),
    [
        (np.ones(130), "constant_covariate"),
        (np.full(130, np.nan), "constant_covariate"),
        (100 * PRICE + 1, "duplicate_covariate"),
        (SALES * PRICE, "leaking_covariate"),
    ],
)
def test_a_doubtful_covariate_is_warned_of(spec, extra, code):
    known = {**KNOWN, "extra": extra}
    result = fit(PAST, spec, covariates=known)
    assert "'extra'" in next(notice.message for notice in result.notices if notice.code == code)
    assert np.isfinite(result.model.forecast(PAST, 3, covariates=known).mean).all()


@pytest.mark.parametrize(
    ("covariates", "words"),
    [
        ({"x": np.ones((120, 3, 4))}, "shape"),
        ({"x": np.full(120, np.inf)}, "infinite"),
        ({"x": [[1], [2, 3]]}, "regular array"),
        ({"calendar": np.ones(120)}, "another name"),
    ],
)
def test_a_malformed_covariate_is_refused(covariates, words):
    with pytest.raises(core.InputError, match=words):
        fit(PAST, covariates=covariates)


def test_a_backtest_compares_models_with_and_without_covariates():
    models = {"with": ALS, "without": FitSpec(**{**vars(ALS), "covariates": []})}
    scores = core.backtest(SALES, models, covariates=KNOWN).scores
    assert scores[0].rmsse < 0.5 * scores[1].rmsse


def test_pooled_slopes_are_the_posterior_mean():
    rng = np.random.default_rng(0)
    columns, target = rng.normal(size=(9, 3, 4, 1)), rng.normal(size=(9, 3, 4))
    moments = Moments.of([columns], target, np.ones_like(target), slice(None))
    rows, cols = np.indices((3, 4)).reshape(2, -1)
    prior = 1 + 0.05 * (rows[:, None] == rows) + 0.1 * (cols[:, None] == cols) + 0.2 * np.eye(12)
    exact = np.linalg.solve(
        np.diag(moments.gram.ravel()) + np.linalg.inv(prior), moments.cross.ravel()
    )
    found = pooled_slopes(moments, np.array([[1], [0.05], [0.1], [0.2]]))
    assert_allclose(found.ravel(), exact, atol=1e-3)


def test_noise_is_seldom_kept_on_three_years_of_quarters():
    rng, shape, kept = np.random.default_rng(0), (12, 3, 2), []
    for _ in range(5):
        known = Known.checked({name: rng.uniform(1, 3, shape) for name in "abc"}, None, shape)
        found = learn_effects(
            rng.normal(50, 5, shape), known, FitSpec(season_length=4), no_progress
        )
        kept += [record["kept"] for record in found.records]
    assert np.mean(kept) <= 0.2


def test_a_backtest_warns_of_a_covariate_that_ends_among_its_scored_steps():
    plan = core.BacktestPlan(train_size=124)
    result = core.backtest(SALES, {"als": ALS}, plan, covariates={"price": PRICE[:126]})
    assert "'price'" in next(w.message for w in result.warnings if w.code == "covariate_gaps")

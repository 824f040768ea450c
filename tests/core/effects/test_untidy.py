"""Effects where covariates have gaps, or cells are constant, young or late."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import core
from core import FitSpec, Preprocess, fit
from tests.core.effects.shops import error, noisy, priced
from tests.core.effects.test_covariates import ALS, KNOWN, PAST, PRICE, SALES
from tests.core.series import codes

pytestmark = pytest.mark.slow


def test_monitoring_tells_of_a_gap_only_where_a_value_was_observed():
    model = fit(PAST, ALS, covariates={"price": PRICE}).model
    sales, price = SALES.copy(), PRICE.copy()
    price[125, 1, 1] = np.nan
    assert "covariate_gaps" in codes(core.monitor(model, sales, 120, covariates={"price": price}))
    sales[125, 1, 1] = np.nan
    assert not codes(core.monitor(model, sales, 120, covariates={"price": price}))


@pytest.mark.parametrize("spec", [FitSpec(), ALS], ids=["auto", "als"])
def test_values_whose_prices_are_missing_do_not_move_the_level(spec):
    model = fit(PAST[:110], spec, covariates=KNOWN).model
    price, blanked = PRICE.copy(), PAST.copy()
    price[116:120] = blanked[116:] = np.nan
    forecast = model.forecast(PAST, 4, covariates={**KNOWN, "price": price})
    assert_allclose(forecast.mean, model.forecast(blanked, 4, covariates=KNOWN).mean)
    assert set(codes(forecast)) - {"missing_filled"} == {"covariate_gaps"}


def test_missing_prices_do_not_weaken_the_elasticity():
    price = np.where(np.random.default_rng(0).random(PRICE.shape) < 0.25, np.nan, PRICE)
    model = fit(PAST, covariates={**KNOWN, "price": price}).model
    assert model.covariate_effects[0].elasticity.mean() == pytest.approx(-2, abs=0.1)


def test_prices_that_are_missing_every_weekend_leave_the_weekends_their_sales():
    weekend = np.arange(147) % 7 >= 5
    price = np.exp(np.random.default_rng(1).normal(0, 0.1, 147))
    price = price[np.maximum.accumulate(np.arange(147) * ~weekend)]
    sales = noisy(price**-2 * (1 + 0.2 * weekend))
    price[:140][weekend[:140]] = np.nan
    model = fit(sales[:140], FitSpec(season_length=7), covariates={"price": price}).model
    assert (
        error(model.forecast(sales[:140], 7, covariates={"price": price}).mean, sales[140:]) < 0.07
    )


@pytest.mark.parametrize(("steps", "rise"), [(4, 4.0), (20, 1.4)])
def test_a_late_feed_of_prices_hides_no_rise_that_is_large_or_lasts(steps, rise):
    price = np.exp(np.random.default_rng(1).normal(0, 0.05, 144))
    price[139 - steps] = 1.0
    sales = noisy(price**-2)
    sales[140 - steps :] *= rise
    price[140 - steps : 140] = np.nan
    model = fit(sales[:140], covariates={"price": price}).model
    assert (
        error(model.forecast(sales[:140], 4, covariates={"price": price}).mean, sales[140:]) < 0.12
    )


@pytest.mark.parametrize("method", ["auto", "als"])
@pytest.mark.parametrize("constant", [0.0, 7.0])
def test_a_constant_cell_gets_no_effect_and_its_first_move_leaves_the_others(method, constant):
    sales = PAST.copy()
    sales[:, 0, 0] = constant
    scaled = Preprocess(center=True, scale=True) if method == "als" else None
    model = fit(sales[:119], FitSpec(method=method, preprocess=scaled), covariates=KNOWN).model
    before = model.forecast(sales, 4, covariates=KNOWN).mean
    sales[-1, 0, 0] = 8
    assert_allclose(before[:, 0, 0], constant)
    assert_allclose(
        model.forecast(sales, 4, covariates=KNOWN).mean[:, 1:], before[:, 1:], rtol=0.02
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_store_with_three_values_takes_its_peers_elasticity(seed):
    sales, price, promotion = priced(seed=seed)
    sales[:127, -1] = np.nan
    model = fit(sales, covariates={"price": price, "promotion": promotion}).model
    assert_allclose(model.covariate_effects[0].elasticity[-1], -2, atol=0.3)


def test_a_covariate_is_kept_although_most_steps_are_blank():
    sales, price, _ = priced(300)
    sales[:240] = np.nan
    assert list(fit(sales, covariates={"price": price}).model.covariates) == ["price"]


def test_a_product_whose_price_ended_with_its_sales_stays_discontinued():
    sales, price = PAST.copy(), PRICE.copy()
    sales[115:, 0, 0], price[115:, 0, 0] = 0, np.nan
    known = {**KNOWN, "price": price}
    assert (
        not fit(sales, covariates=known)
        .model.forecast(sales, 4, covariates=known)
        .mean[:, 0, 0]
        .any()
    )


def test_a_new_product_whose_first_values_tie_takes_its_peers_elasticity():
    sales = PAST.copy()
    sales[:117, 0, 0], sales[117:, 0, 0] = np.nan, 5
    effect = fit(sales, covariates=KNOWN).model.covariate_effects[0]
    assert effect.elasticity[0, 0] == pytest.approx(-2, abs=0.2)

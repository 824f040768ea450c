import numpy as np
import pytest

from core import FitSpec, Preprocess
from core.common import no_progress
from core.preprocessing.effects.covariates import Known
from core.training.effects.learning import learn_effects
from tests.core.effects.shops import priced

SALES, PRICE, PROMOTION = priced(70, (3, 2))
ALS = {"method": "als", "preprocess": Preprocess(log=True)}
GAPS = np.random.default_rng(0).random(SALES.shape) < 0.1
WEEKEND = np.arange(70) % 7 > 4


def learned(values, given, **options):
    known = Known.checked(given, None, values.shape)
    return learn_effects(values, known, FitSpec(**options), no_progress)


def doubts(values, given, **options):
    return {w.code: w.message for w in learned(values, given, **options).warnings}


def test_ordinary_covariates_raise_no_doubt():
    rng = np.random.default_rng(1)
    known = {
        "price": PRICE,
        "promotion": PROMOTION,
        "rain": rng.gamma(0.3, 10, 70).round(1),
        "spend": rng.lognormal(5, 1.5, 70),
        "heat": rng.normal(2, 8, 70),
    }
    assert not doubts(np.where(GAPS, np.nan, SALES), known, **ALS, season_length=7)


@pytest.mark.parametrize("options", [ALS, {"covariates": ["price", "rival"]}])
def test_few_steps_for_each_slope_are_warned_of(options):
    found = doubts(SALES[:8], {"price": PRICE, "rival": PRICE[::-1]}, **options)
    assert "8 training values" in found["doubtful_effects"]


def test_one_young_cell_is_a_doubt_unless_slopes_are_pooled():
    values = SALES.copy()
    values[:-3, 0, 0] = np.nan
    assert "3 training values" in doubts(values, {"price": PRICE}, **ALS)["doubtful_effects"]
    assert not doubts(values, {"price": PRICE})


@pytest.mark.parametrize("days", [WEEKEND, np.where(WEEKEND, "weekend", "weekday")])
def test_a_covariate_that_repeats_the_season_is_learned_unless_the_season_holds_it(days):
    values, known = SALES * np.exp(0.5 * WEEKEND)[:, None, None], {"price": PRICE, "day": days}
    seasonal = {**ALS, "preprocess": Preprocess(log=True, seasonal_means=True)}
    assert "'day'" in doubts(values, known, **seasonal, season_length=7)["seasonal_covariate"]
    for season in (1, 7):
        plain = learned(values, known, **ALS, season_length=season)
        assert not plain.warnings
        assert plain.effects.slopes[1].coefficients.mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("sold", "code"), [(0.0, 0), (np.nan, 0), (np.nan, 999)])
def test_a_code_for_an_unknown_price_is_warned_of(sold, code):
    found = doubts(np.where(GAPS, sold, SALES), {"price": np.where(GAPS, code, PRICE)}, **ALS)
    assert f"'price' is {code} only where" in found["stray_covariate_values"]


@pytest.mark.parametrize(("shift", "slip"), [(0, 450), (0, 0.04), (-5, -9999)])
def test_a_slip_in_a_covariate_is_warned_of(shift, slip):
    price = PRICE + shift
    price[30, 1, 1] = slip
    assert f"is {slip} in" in doubts(SALES, {"price": price}, **ALS)["stray_covariate_values"]


def test_a_rounded_copy_of_a_covariate_is_warned_of():
    found = doubts(SALES, {"net": PRICE, "gross": (1.19 * PRICE).round(2)}, **ALS)
    assert "'gross' nearly repeats 'net'" in found["duplicate_covariate"]

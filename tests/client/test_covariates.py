import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kroncast_client import KroncastWarning
from tests.core.effects.shops import priced

SALES, PRICE, PROMOTION = priced(40, (2, 3))
DAYS = pd.date_range("2024-01-01", periods=40)
INDEX = pd.MultiIndex.from_product(
    [DAYS, ["a", "b"], ["x", "y", "z"]], names=["day", "shop", "item"]
)
FRAME = pd.DataFrame({"sales": SALES.ravel(), "price": PRICE.ravel()}, INDEX)
FRAME.loc[DAYS[36] :, "sales"] = np.nan
FRAME["promo"] = np.broadcast_to(PROMOTION, SALES.shape).ravel()
LOGS = {"method": "als", "preprocess": {"log": True}}
FORMS = {
    "indexed": lambda frame: frame,
    "flat": lambda frame: frame.reset_index(),
    "polars": lambda frame: pl.DataFrame(frame.reset_index().to_dict("list"), nan_to_null=True),
    "xarray": lambda frame: frame.to_xarray(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_labelled_data_names_its_covariates_and_brings_them_along(client, form):
    dataset = client.upload(form(FRAME[:120]), value="sales", covariates=["price", "promo"])
    client.append(dataset, form(FRAME[120:228]))
    dataset = client.add_covariates(dataset, form(FRAME[228:].drop(columns="sales")))
    assert (dataset.shape, dataset.covariates[0].steps_ahead) == ((36, 2, 3), 4)
    found = client.covariates(dataset)
    assert_allclose(found.covariates["price"], PRICE)
    assert_array_equal(found.to_pandas()["promo"], FRAME["promo"])


def test_arrays_scenarios_and_explanations(client):
    sky = np.where(np.arange(40) % 4, "sun", "rain")
    dataset = client.upload(SALES[:36], covariates={"price": PRICE, "promo": PROMOTION, "sky": sky})
    model = client.fit(dataset, covariates=["price", "promo", "sky"], **LOGS)
    price, promo, weather = client.coefficients(model).covariates
    assert np.median(price.elasticity) == pytest.approx(-2, abs=0.3)
    assert list(weather.categories) == ["rain", "sun"]
    off, on = (
        client.forecast(model, 2, covariates={"promo": flag}, explain=True)
        for flag in (False, True)
    )
    assert_allclose(np.log(on.mean / off.mean)[0], promo.slope)
    frame = on.to_pandas()
    assert_allclose(frame.drop(columns="mean").sum(axis=1), frame["mean"])
    copy = client.add_covariates(client.upload(SALES[:36]), client.covariates(dataset))
    assert copy.covariates == dataset.covariates


def test_fit_forecast_uses_the_covariates_that_it_uploads(client):
    forecast = client.fit_forecast(FRAME, 4, covariates=["price", "promo"], **LOGS)
    assert client.get_model(forecast.model_id).result.covariates == ["price", "promo"]


def test_a_frame_whose_numbers_are_left_out_brings_up_the_option(client):
    with pytest.warns(KroncastWarning, match="'price', 'promo'.*`covariates`"):
        client.upload(FRAME[:120], value="sales")


def test_names_and_arrays_are_not_mistaken_for_each_other(client):
    with pytest.raises(TypeError, match="dict of arrays"):
        client.upload(SALES, covariates=["price"])
    with pytest.raises(TypeError, match="names its columns"):
        client.upload(FRAME, covariates={"price": PRICE})


COUNTS = np.random.default_rng(0).integers(100, 900, 120)


@pytest.mark.parametrize("form", [lambda f: f, lambda f: f.to_csv().encode()], ids=["frame", "csv"])
def test_ids_are_not_offered_as_covariates(client, form):
    numbers = {
        "Order ID": COUNTS,
        "customerNo": COUNTS[::-1],
        "slip": 7000 + np.arange(120) // 2,
        "visitors": COUNTS,
        "fee": 5 + np.arange(120) // 40,
    }
    with pytest.warns(KroncastWarning, match="column 'visitors', 'fee' holds"):
        client.upload(form(FRAME[:120][["sales"]].assign(**numbers)), value="sales")


def test_a_series_is_placed_by_its_dates_and_other_labels_are_never_ignored(client):
    dataset = client.upload(SALES[:36], times=DAYS[:36], rows=["a", "b"])
    heat = pd.Series([1.0, 2.0], DAYS[36:38])
    client.add_covariates(dataset, {"heat": heat})
    assert_array_equal(client.covariates(dataset).covariates["heat"][35:, 0, 0], [np.nan, 1, 2])
    with pytest.raises(ValueError, match="same times"):
        client.add_covariates(dataset, {"heat": heat, "rain": heat.shift(1, "D")})
    for labelled in (pd.DataFrame(PRICE[0], ["b", "a"]), pd.Series([1, 2], ["b", "a"])):
        with pytest.raises(TypeError, match="matched by position"):
            client.forecast("any", 2, covariates={"price": labelled})
    with pytest.raises(TypeError, match="matched by position"):
        client.forecast("any", 2, covariates=pd.DataFrame({"price": [1, 2]}, ["b", "a"]))

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from numpy.testing import assert_allclose

from kroncast_client import Client, KroncastWarning
from tests.core.effects.shops import error, noisy, priced
from tests.support.api import codes, ok, refusal

SALES, PRICE, PROMOTION = priced()
WEEKS = pd.date_range("2022-01-03", periods=130, freq="7D").strftime("%Y-%m-%d").tolist()
LOGS = {"method": "als", "preprocess": {"log": True}}


def upload(api):
    noise = np.random.default_rng(5).normal(size=120).tolist()
    covariates = {"price": PRICE[:126].tolist(), "promo": PROMOTION.tolist(), "noise": noise}
    return api.upload(SALES[:120], times=WEEKS[:120], covariates=covariates)


@pytest.fixture(scope="module")
def model(api):
    return api.fit(upload(api))


def post(api, model, **body):
    return api.post(f"/v1/models/{model['id']}/forecast", json=body)


def test_auto_keeps_what_helps_and_gives_its_effect_by_cell(api, model):
    assert model["result"]["covariates"] == ["price", "promo"]
    assert error(np.array(api.read(model, "forecast", horizon=6)["mean"]), SALES[120:126]) < 0.08
    assert_allclose(api.read(model, "coefficients")["covariates"][0]["elasticity"], -2, atol=0.1)
    records = api.read(model, "diagnostics")["effects"]
    assert [(r["name"], r["kept"]) for r in records][-1] == ("noise", False)
    page = api.get(f"/v1/models/{model['id']}/report").text
    assert all(words in page for words in ("A constant elasticity", "associations", "Left out"))


def test_a_missing_future_value_names_the_covariate_and_the_first_time(api, model):
    detail = refusal(api.get(f"/v1/models/{model['id']}/forecast?horizon=9"))
    assert f"'price' has no value at {WEEKS[126]}" in detail
    ok(post(api, model, horizon=9, covariates={"price": PRICE[120:129].tolist()}))


def test_a_scenario_changes_the_forecast_and_stores_nothing(api, model):
    usual = api.read(model, "forecast", horizon=2, explain=True)
    dearer = [(1.1 * PRICE[120]).tolist(), np.full((4, 3), None).tolist()]
    other = ok(post(api, model, horizon=2, covariates={"price": dearer}, explain=True))
    assert_allclose(
        np.divide(other["mean"], usual["mean"]).mean(axis=(1, 2)), [1.1**-2, 1], rtol=0.01
    )
    assert_allclose(np.sum([other["baseline"], *other["effects"].values()], axis=0), other["mean"])
    assert api.read(model, "forecast", horizon=2, explain=True) == usual
    total = api.read(model, "forecast", horizon=2, explain=True, sum_over="rows")
    assert_allclose(total["effects"]["price"], np.sum(usual["effects"]["price"], 1, keepdims=True))
    table = api.get(f"/v1/models/{model['id']}/forecast?explain=true&format=csv").text
    assert table.startswith("time,row,column,mean,baseline,effect_price,effect_promo")


def test_doubtful_scenarios_are_warned_of_and_bad_ones_refused(api, model):
    assert "covariate_out_of_range" in codes(ok(post(api, model, covariates={"price": [900]})))
    assert "covariates_unused" in codes(ok(post(api, model, covariates={"noise": [1]})))
    for scenario, words in (
        ({"prize": [3]}, "'prize'"),
        ({"price": [3, 4]}, "shape"),
        ({"price": ["low"]}, "holds numbers"),
        ({"price": [[[1], [2, 3]]]}, "regular"),
        ({"price": [{"a": 1}]}, "regular"),
    ):
        assert words in refusal(post(api, model, covariates=scenario))


def test_a_history_takes_the_covariates_of_its_times(api, model):
    own = ok(post(api, model, history=SALES[:110].tolist(), times=WEEKS[:110], horizon=3))
    assert own["mean"] == api.read(model, "forecast", origin=110, horizon=3)["mean"]
    untimed = ok(post(api, model, history=SALES[:120].tolist()))
    assert untimed["mean"] == api.read(model, "forecast")["mean"]
    assert "season_assumed" in codes(untimed)


def test_a_planned_promotion_is_no_anomaly(api):
    model = api.fit(upload(api), train_size=100)
    assert api.read(model, "performance")["steps"] == 20
    assert len(api.read(model, "anomalies")["items"]) <= 1


def test_models_follow_changed_covariates_and_backtests_compare_them(each_api):
    api, dataset = each_api, upload(each_api)
    assert api.fit(dataset, **LOGS)["result"]["covariates"] == []
    model = api.fit(dataset, covariates=["promo"], **LOGS)
    before = np.array(api.read(model, "forecast")["mean"])
    path = f"/v1/datasets/{dataset['id']}/covariates?overwrite=true"
    ok(
        api.post(
            path,
            json={"times": WEEKS[120:121], "covariates": {"promo": (~PROMOTION[120:121]).tolist()}},
        )
    )
    after = api.read(model, "forecast")
    assert_allclose(np.abs(np.log(after["mean"] / before)), 0.4, atol=0.2)
    assert not codes(after)
    ok(api.post(path, json={"times": WEEKS[:1], "covariates": {"promo": [0.5]}}))
    assert "data_revised" in codes(api.read(model, "forecast"))
    backtest = api.ended(
        api.submit(dataset, "backtests", models=[{**LOGS, "covariates": ["price", "promo"]}, LOGS])
    )
    with_them, without = (score["rmsse"] for score in backtest["result"]["scores"][:2])
    assert with_them < 0.5 * without


def test_holidays_follow_easter_in_monthly_data(api):
    months = pd.date_range("2012-01-01", "2024-04-01", freq="MS")
    fridays = [pd.Timestamp(easter(month.year)) - pd.Timedelta(days=2) for month in months]
    values = noisy(1 + 0.5 * (pd.DatetimeIndex(fridays).month == months.month))
    dataset = api.upload(values[:-2], times=months[:-2].strftime("%Y-%m").tolist())
    forecast = api.read(api.fit(dataset, holidays="de-by"), "forecast", horizon=2, explain=True)
    assert error(np.array(forecast["mean"]), values[-2:]) < 0.07
    assert list(forecast["effects"]) == ["holidays"]


def test_seasons_follow_the_offsets_of_the_file(api):
    hours = pd.date_range(end="2024-10-29 23:00", periods=24 * 21, freq="h", tz="Europe/Berlin")
    values = noisy(1.0 + 2 * (hours.hour.to_numpy() == 12))
    dataset = api.upload(values[:-48], times=[hour.isoformat() for hour in hours[:-48]])
    forecast = api.read(api.fit(dataset), "forecast", horizon=48)
    assert error(np.array(forecast["mean"]), values[-48:]) < 0.06


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"covariates": ["prize"]}, "'prize'"),
        ({"holidays": "XX"}, "ISO 3166"),
        ({"holidays": "MON"}, "ISO 3166"),
        ({"holidays": "Germany"}, "ISO 3166"),
        ({"holidays": "DE-ZZ"}, "'BY'"),
    ],
)
def test_a_fit_refuses_what_the_dataset_or_the_world_lacks(api, model, spec, words):
    assert words in refusal(
        api.post("/v1/models", json={"dataset_id": model["dataset_id"], **spec})
    )


def test_holidays_need_dates(api):
    request = {"dataset_id": api.upload(SALES)["id"], "holidays": "US"}
    assert "real dates" in refusal(api.post("/v1/models", json=request))


def test_a_gap_after_an_earlier_origin_is_filled_unless_it_lies_in_the_future(api):
    price = PRICE[:42].astype(object)
    price[38, 1, 1] = price[41, 1, 1] = None
    dataset = api.upload(SALES[:40], times=WEEKS[:40], covariates={"price": price.tolist()})
    model = api.fit(dataset, covariates=["price"], **LOGS)
    found = api.read(model, "forecast", origin=37, horizon=4, explain=True)
    assert codes(found).count("covariate_gaps") == 1
    factors = np.divide(found["mean"], found["baseline"])[:, 1, 1]
    assert factors[1] == pytest.approx(factors[0])
    assert WEEKS[41] in refusal(api.get(f"/v1/models/{model['id']}/forecast?origin=37&horizon=5"))


def test_an_anomaly_at_a_step_without_its_price_carries_a_warning(api):
    sales, price = SALES[:64].copy(), PRICE[:64].astype(object)
    sales[[61, 63], 1, 1] *= 30
    price[61, 1, 1] = None
    dataset = api.upload(sales, times=WEEKS[:64], covariates={"price": price.tolist()})
    model = api.fit(dataset, covariates=["price"], train_size=60, **LOGS)
    for part in ("anomalies", "performance"):
        assert "covariate_gaps" in codes(api.read(model, part))
        assert "covariate_gaps" not in codes(api.read(model, part, start=WEEKS[62]))
    latest = api.read(model, "anomalies", limit=1)
    assert (latest["items"][0]["time"][:10], codes(latest)) == (WEEKS[63], [])
    assert (
        "missing in the steps that were compared"
        in api.get(f"/v1/models/{model['id']}/report").text
    )
    with Client(str(api.base_url)) as client, pytest.warns(KroncastWarning, match="'price'"):
        assert [each.code for each in client.anomalies(model["id"]).warnings] == ["covariate_gaps"]

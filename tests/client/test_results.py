"""Results carry their labels into pandas, xarray, plots and reprs."""

import pickle
from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from kroncast_client import Coefficients, Forecast, KroncastWarning
from tests.client.support import COLUMNS, ROWS, VALUES

CELL = {"row": ROWS[1], "column": COLUMNS[2]}


@pytest.fixture(scope="module")
def forecast(client, model):
    return client.forecast(model, 3, levels=np.array([80, 97.5]))


def texts(figure):
    """What the figure says. Drawing it fails if a label, which is bad TeX, is taken for math."""
    figure.draw_without_rendering()
    plt.close(figure)
    return [text.get_text() for text in figure.findobj(plt.Text)]


def test_a_forecast_is_the_services(forecast, api, model):
    reply = api.read({"id": model.id}, "forecast", horizon=3, level=[80, 97.5])
    assert forecast.times == [datetime(2025, month, 1) for month in (1, 2, 3)]
    assert forecast.mean.tolist() == reply["mean"]
    assert forecast.interval(97.5).upper.tolist() == reply["intervals"][1]["upper"]
    with pytest.raises(KeyError, match="no 50% interval"):
        forecast.interval(50)


def test_a_forecast_in_pandas_and_xarray(forecast):
    frame, cube = forecast.to_pandas(), forecast.to_xarray()
    assert list(frame) == ["mean", "lower_80", "upper_80", "lower_97.5", "upper_97.5"]
    line = frame.loc[(pd.Timestamp("2025-02-01"), *CELL.values())]
    point = cube.sel(time="2025-02-01", level=80, **CELL)
    assert line["mean"] == point["mean"] == forecast.mean[1, 1, 2]
    assert line["lower_80"] == point["lower"] == forecast.interval(80).lower[1, 1, 2]


def test_quantiles_sums_and_samples_in_frames_and_plots(client, model):
    sums = client.forecast(model, 3, quantiles=[0.5, 0.9], sum_over="rows", samples=2, seed=1)
    assert (sums.rows, sums.samples.shape) == (["total"], (2, 3, 1, 4))
    frame, cube = sums.to_pandas(), sums.to_xarray()
    assert list(frame) == ["mean", "quantile_0.5", "quantile_0.9", "sample_1", "sample_2"]
    assert frame["sample_2"].tolist() == cube["samples"][1].to_numpy().ravel().tolist()
    np.testing.assert_array_equal(cube["quantiles"].sel(quantile=0.9), sums.quantile(0.9))
    figure = sums.plot([("total", 0)], history=client.values(model.dataset_id))
    observed = next(line for line in figure.axes[-1].lines if line.get_label() == "observed")
    assert observed.get_ydata()[-1] == pytest.approx(VALUES[-1, :, 0].sum())
    assert "quantiles 0.5, 0.9" in texts(figure)


def test_exclusions_and_bounds_take_pythons_own_types(client, model):
    exclude = [{"start": datetime(2021, 3, 1), "end": np.datetime64("2021-06"), "rows": ROWS[1]}]
    spec = client.fit(model.dataset_id, method="als", exclude=exclude, bounds=(None, 99)).spec
    assert spec["bounds"] == {"lower": None, "upper": 99}
    assert spec["exclude"][0]["positions"] == {
        "start": 14,
        "stop": 18,
        "rows": [1],
        "columns": None,
    }


def test_the_identity_of_a_wide_side_is_left_out(client, model):
    reply = client.coefficients(model).model_dump(mode="json")
    wide = Coefficients.model_validate({**reply, "terms": [{**reply["terms"][0], "B": []}]})
    assert wide.terms[0].B.shape == (0, 0)
    assert set(wide.to_pandas().index.unique("matrix")) == {"A"}
    assert list(wide.to_xarray()) == ["A", "D"]
    assert [text for text in texts(wide.plot()) if "of term" in text] == ["A of term 0, lag 1"]


def test_results_can_be_kept(forecast, client, model):
    assert {model: 1}[client.get_model(model)] == 1
    assert pickle.loads(pickle.dumps(forecast)) == forecast
    assert Forecast.model_validate_json(forecast.model_dump_json()) == forecast
    assert forecast.model_copy(update={"mean": forecast.mean + 1}) != forecast


def test_a_cell_that_was_never_observed_is_nan(client):
    values = VALUES.copy()
    values[:, 1, 2] = np.nan
    with pytest.warns(KroncastWarning):
        forecast = client.fit_forecast(values, levels=[80], method="als")
    assert np.argwhere(np.isnan(forecast.mean)).tolist() == [[0, 1, 2]]
    assert (forecast.times, forecast.to_pandas().upper_80.isna().sum()) == ([60], 1)
    assert "80%" in texts(forecast.plot())


def test_values_go_round(client):
    hours = pd.date_range("2024-01-01", periods=60, freq="h", tz="UTC")
    series = client.values(client.upload(VALUES, times=hours, rows=ROWS, columns=COLUMNS))
    assert series.to_pandas().index.levels[0].equals(hours)
    assert series.to_xarray().sel(time="2024-01-01T05", **CELL) == VALUES[5, 1, 2]
    for data in (series, series.to_pandas(), series.to_xarray()):
        assert client.values(client.upload(data)) == series


def test_coefficients_are_labelled(client, dataset):
    model = client.fit(dataset, method="als", lags=[1, 3], preprocess={"center": True})
    coefficients = client.coefficients(model)
    b = coefficients.terms[1].B
    assert list(coefficients.to_pandas().loc[("B", 1, "rain", "sun")]) == [3, b[1, 2]]
    assert coefficients.to_xarray().B.sel(term=1, column="rain", from_column="sun") == b[1, 2]
    (means,) = coefficients.preprocess_parameters.values()
    np.testing.assert_allclose(means.reshape(3, 4), VALUES.mean(axis=0))
    assert {"B of term 1, lag 3", ROWS[2]} <= set(texts(coefficients.plot()))


def test_of_many_terms_the_largest_are_drawn(client, model):
    fields = client.coefficients(model).model_dump()
    sizes = {1: 5, 2: 0.1, 3: 4, 4: 3, 12: 2}
    terms = [
        {"lag": lag, "A": np.ones((3, 3)), "B": np.full((4, 4), b)} for lag, b in sizes.items()
    ]
    many = Coefficients.model_validate(fields | {"terms": terms})
    assert "5 terms at lags [1-4, 12]" in repr(many)
    figure = many.plot()
    plt.close(figure)
    titles = [axes.get_title("left") for axes in figure.axes]
    assert [title.split()[-1] for title in titles if title[:1] == "B"] == ["1", "3", "4", "12"]
    assert "8 of the model's 10" in figure.get_suptitle()


def test_an_impulse_response_is_labelled(client, model):
    impulse = client.impulse_response(model, **CELL, horizon=4)
    assert impulse.to_pandas().response[(0, *CELL.values())] == 1
    assert impulse.to_xarray().sel(step=4, **CELL) == impulse.response[4, 1, 2]
    assert "(1) NA, sun" in texts(impulse.plot())


def test_scores(backtest):
    frame, ahead = backtest.to_pandas(), backtest.to_pandas(by_horizon=True)
    first = backtest.result.scores[0]
    assert {"als", "_$\\narrow$", "naive"} <= set(frame.index)
    assert list(frame.loc[first.name, ["rmse", "coverage_80"]]) == [
        first.rmse,
        first.coverage["80"],
    ]
    assert ahead.loc[(first.name, 2), "mae"] == first.by_horizon[1].mae
    assert f"{first.rmse:#.4g}" in repr(backtest).splitlines()[2]
    assert "_$\\narrow$" in texts(backtest.plot("mae"))


def test_a_fan_chart_draws_the_chosen_cell(client, dataset, forecast):
    series = client.values(dataset)
    figure = forecast.plot([(ROWS[2], 1)], history=series)
    observed, ahead = figure.axes[-1].lines
    np.testing.assert_array_equal(observed.get_ydata(), VALUES[30:, 2, 1])
    np.testing.assert_array_equal(ahead.get_ydata(), forecast.mean[:, 2, 1])
    assert {"(1) $\\east$, rain", "97.5%"} <= set(texts(figure))
    assert "At 2024-12-01" in texts(series.plot([(0, 0)]))
    with pytest.raises(ValueError, match="no row 'south'"):
        forecast.plot([("south", 0)])
    with pytest.raises(ValueError, match="pairs"):
        forecast.plot(("north", "wind"))


def test_reprs(client, dataset, model, forecast):
    span = "60 steps of 3 × 4, 2020-01-01 to 2024-12-01"
    assert str(dataset) == f"<Dataset {dataset.id} 'shared': {span}, every P1M>"
    assert repr(client.values(dataset)) == f"<Series: {span}>"
    assert repr(model).startswith(f"<Model {model.id}: als, lags [1], stable (spectral radius 0.")
    assert repr(forecast) == (
        "<Forecast: 3 steps of 3 × 4, 2025-01-01 to 2025-03-01, intervals of 80% and 97.5%>"
    )
    assert repr(client.coefficients(model)) == "<Coefficients: 3 × 4 cells, 1 term at lags [1]>"

"""Sums and sample paths over HTTP."""

import csv
import io

import numpy as np
import pytest

from tests.app.forecasts.test_auto import LABELS, MONTHS, sales
from tests.app.reports.reading import report, words
from tests.support.api import ok, refusal


@pytest.fixture(scope="module")
def model(api):
    dataset = api.upload(sales(), times=MONTHS, **LABELS)
    return api.fit(dataset, method="als", preprocess={"seasonal_means": True})


def test_a_summed_axis_has_one_label(api, model):
    cells = api.read(model, "forecast", horizon=3, level=80)
    sums = api.read(model, "forecast", horizon=3, level=80, sum_over=["time", "rows"])
    assert (sums["times"], sums["rows"]) == (["2024-03-01T00:00:00"], ["total"])
    assert (sums["columns"], sums["samples"]) == (LABELS["columns"], None)
    np.testing.assert_allclose(sums["mean"], np.sum(cells["mean"], axis=(0, 1), keepdims=True))
    upper, as_one = (np.array(each["intervals"][0]["upper"]) for each in (sums, cells))
    assert ((sums["mean"] < upper) & (upper < as_one.sum(axis=(0, 1)))).all()


def test_every_way_of_asking_gives_the_same_paths(api, model):
    path = f"/v1/models/{model['id']}/forecast"
    options = {"horizon": 2, "sum_over": ["columns"], "samples": 3, "seed": 7}
    paths = api.read(model, "forecast", **options)["samples"]
    assert np.shape(paths) == (3, 2, 3, 1)
    assert api.read(model, "forecast", **{**options, "seed": 8})["samples"] != paths
    assert ok(api.post(path, json=options))["samples"] == paths
    own = {**options, "history": sales().tolist(), "times": MONTHS}
    assert ok(api.post(path, json=own))["samples"] == paths
    lines = list(
        csv.DictReader(io.StringIO(api.get(path, params={**options, "format": "csv"}).text))
    )
    assert [float(line["sample_3"]) for line in lines] == np.ravel(paths[2]).tolist()
    assert {line["column"] for line in lines} == {"total"}


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"sum_over": "cells"}, 422, "'rows', 'columns' or 'time'"),
        ({"samples": 10_000, "horizon": 50, "sum_over": "rows"}, 413, "6,000,600 values"),
        ({"horizon": 10_000, "sum_over": "time", "level": 80}, 413, "shorter `horizon`"),
    ],
)
def test_what_cannot_be_given_is_refused(api, model, query, status, words):
    assert words in refusal(api.get(f"/v1/models/{model['id']}/forecast", params=query), status)


def test_a_backtest_scores_sums(api, model):
    spec = {"models": [{"method": "als"}], "horizon": 3, "sum_over": ["rows", "columns"]}
    backtest = api.ended(api.submit({"id": model["dataset_id"]}, "backtests", levels=[80], **spec))
    naive = next(score for score in backtest["result"]["scores"] if score["name"] == "naive")
    totals = sales().sum(axis=(1, 2))
    assert naive["by_horizon"][0]["mae"] == pytest.approx(np.abs(np.diff(totals[47:])).mean())


def test_the_report_adds_up_only_what_may_share_a_unit(api, model):
    total = api.read(model, "forecast", horizon=12, sum_over=["rows", "columns", "time"])["mean"]
    text = words(report(api, model), "totals")
    assert "All cells" in text
    shown = text.partition("All 12 steps ")[2].partition(", 80%")[0]
    assert float(shown.replace(",", "")) == pytest.approx(np.sum(total), rel=0.005)

    dataset = api.upload(sales() * [1, 1e3, 1e6, 1], **LABELS)
    unlike = api.fit(dataset, method="als", preprocess={"center": True, "scale": True})
    text = words(report(api, unlike), "totals")
    assert "oil · all rows" in text
    assert "All cells" not in text
    signed = api.fit(api.upload(sales() - 100), method="als")
    assert 'id="totals"' not in report(api, signed)

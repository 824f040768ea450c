"""Times and labels that the user excludes become the right positions."""

import numpy as np
import pytest

from tests.support.api import npy, ok, refusal, series

MONTHS = (np.datetime64("2020-01") + np.arange(60)).astype("M8[D]")
MONTH_ENDS = (np.datetime64("2020-02") + np.arange(60)).astype("M8[D]") - 1
HOURS = np.datetime64("2024-03-30T00:00:00") + 3600 * np.arange(60)
IRREGULAR = np.datetime64("2024-01-01") + np.cumsum(np.tile([2, 9, 23], 20))


def submit(api, dataset, *exclude):
    body = {"dataset_id": dataset["id"], "method": "als", "exclude": exclude}
    return api.post("/v1/models", json=body)


def upload(api, times, **options):
    body = {"values": series().tolist(), "times": np.asarray(times).astype(str).tolist()}
    return ok(api.post("/v1/datasets", json=body, params=options), 201)


@pytest.mark.parametrize(
    ("times", "options", "start", "end", "steps"),
    [
        (MONTHS, {}, "2020-03-01", "2020-06-01", (2, 6)),
        (MONTH_ENDS, {}, "2020-03", "2020-06", (2, 6)),
        (MONTH_ENDS, {}, "2020-Q2", 2020, (3, 12)),
        (MONTHS, {}, "1999", "2020-01-15", (0, 1)),
        (MONTH_ENDS, {}, "2025-02", "2025-03", (61, 63)),
        (HOURS, {}, "2024-03-30T05:00", "2024-03-30", (5, 24)),
        # The clocks go forward on this day, which has 23 hours.
        (
            [f"{t}Z" for t in HOURS],
            {"timezone": "Europe/Berlin"},
            "2024-03-31",
            "2024-03-31",
            (23, 46),
        ),
        (IRREGULAR, {}, "2024-01-04", "2024-02-06", (1, 4)),
        (IRREGULAR, {}, "2030", "2031", (60, 60)),
        (np.arange(100, 700, 10), {}, 115, "130", (2, 4)),
    ],
)
def test_the_end_is_included(api, times, options, start, end, steps):
    model = ok(submit(api, upload(api, times, **options), {"start": start, "end": end}), 202)
    found = model["spec"]["exclude"][0]["positions"]
    assert (found["start"], found["stop"]) == steps
    assert api.ended(model)["status"] == "succeeded"


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"start": "2021-01", "end": "2020-06"}, "`exclude[0]` holds no time step"),
        ({"start": "2010", "end": "2011"}, "run from 2020-01-01"),
        ({"start": "01/02/2020"}, "`exclude[0].start` is '01/02/2020'"),
        ({"end": 7}, "`exclude[0].end` is '7'"),
        ({"end": "2020-13-01"}, "2020-13-01"),
        ({"rows": ["nowhere"]}, "`exclude[0].rows` has 'nowhere'"),
    ],
)
def test_what_names_no_step_or_cell_is_refused(api, fields, words):
    exclusion = {"start": "2020-03", "end": "2020-06", **fields}
    assert words in refusal(submit(api, upload(api, MONTHS), exclusion))


def test_excluded_values_count_as_missing_in_training_and_later(api):
    values, exclude = (
        series(62),
        [{"start": 20, "end": 24}, {"start": 61, "end": 70, "rows": ["1"]}],
    )
    wild, blank = values.copy(), values.copy()
    for changed, value in ((wild, 1e6), (blank, np.nan)):
        changed[20:25] = changed[61, 1] = value
    forecasts = []
    for given, spec in ((wild, {"exclude": exclude}), (blank, {})):
        dataset = api.upload(given[:60])
        model = api.fit(dataset, method="als", **spec)
        ok(api.post(f"/v1/datasets/{dataset['id']}/observations", content=npy(given[60:])))
        forecasts.append(api.read(model, "forecast")["mean"])
    np.testing.assert_allclose(*forecasts)


def test_a_refit_places_what_irregular_times_have_since_reached(api):
    dataset, later = upload(api, IRREGULAR), ["2026-01-05", "2026-01-20", "2026-03-01"]
    exclude = [{"start": month, "end": month} for month in ("2026-01", "2026-02")]
    model = api.fit(dataset, method="als", exclude=exclude)
    body = {"values": series(3).tolist(), "times": later}
    ok(api.post(f"/v1/datasets/{dataset['id']}/observations", json=body))
    refit = ok(api.post(f"/v1/models/{model['id']}/refit"), 202)
    found = [each["positions"] for each in refit["spec"]["exclude"]]
    assert [(each["start"], each["stop"]) for each in found] == [(60, 62), (62, 62)]


def test_a_backtest_places_each_models_exclusions_and_gives_it_its_horizon(api):
    dataset, models = upload(api, MONTHS), [{"exclude": [{"start": "2020-03", "end": "2020-06"}]}]
    backtest = api.ended(api.submit(dataset, "backtests", models=models, horizon=3, step=6))
    assert backtest["status"] == "succeeded"
    (model,) = backtest["spec"]["models"]
    assert (model["horizon"], model["exclude"][0]["positions"]["stop"]) == (3, 6)
    models[0]["exclude"][0]["end"] = "soon"
    reply = api.post("/v1/backtests", json={"dataset_id": dataset["id"], "models": models})
    assert refusal(reply).startswith("In `models[0]`: `exclude[0].end`")

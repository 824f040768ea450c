import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from core import simulate_banded
from tests.app.reports.reading import GREY, WHITE, cell_colours, report, words
from tests.support.api import npy, ok, refusal, series


@pytest.fixture(scope="module")
def dataset(api):
    return api.upload(simulate_banded((200, 7, 6), (1, 1), radius=0.9).series)


@pytest.fixture(scope="module")
def banded(api, dataset):
    return api.fit(dataset, method="banded")


def test_it_opens_with_what_was_fitted_its_stability_and_its_accuracy(api, banded):
    page = report(api, banded)
    assert page.index('id="summary"') == page.index("<section") + len("<section ")
    summary, result = words(page, "summary"), banded["result"]
    assert f"within {result['bandwidths']['a']} row" in summary
    assert "Stable" in summary
    assert f"radius is {result['spectral_radius']:.3g}" in summary
    scores = {s["name"]: s["rmsse"] for s in api.read(banded, "diagnostics")["holdout"]["scores"]}
    own = scores.pop("model")
    assert f"errors were {1 - own / min(scores.values()):.0%} below" in summary
    assert f"This model {own:.3f}" in words(page, "accuracy")


def test_heat_maps_are_white_exactly_where_a_coefficient_is_zero(api, banded):
    page, (term,) = report(api, banded), api.read(banded, "coefficients")["terms"]
    for title, matrix in (("Â", np.array(term["A"])), ("B̂", np.array(term["B"]))):
        colours = cell_colours(page, title, matrix.shape)
        assert (matrix == 0).any()
        np.testing.assert_array_equal((colours == WHITE).all(axis=2), matrix == 0)
        np.testing.assert_array_equal(np.sign(colours[..., 0] - colours[..., 2]), np.sign(matrix))


def test_the_forecast_is_that_of_the_api_and_follows_appended_steps(api):
    values = series(70)
    dataset = api.upload(values[:60])
    model = api.fit(dataset, method="als", preprocess={"seasonal_means": True}, season_length=7)
    assert "Forecast for step 60" in report(api, model)
    ok(api.post(f"/v1/datasets/{dataset['id']}/observations", content=npy(values[60:])))
    page, forecast = report(api, model), api.read(model, "forecast", level=80)
    assert "Forecast for step 70" in page
    assert "the first 60 steps" in words(page, "summary")
    shown = words(page, "forecast").replace("−", "-")
    fans = re.findall(r"row (\d) · column (\d) Next (\S+) , 80% from (\S+) to (\S+)", shown)
    assert len(fans) == 6
    (interval,) = forecast["intervals"]
    expected = np.array([forecast["mean"], interval["lower"], interval["upper"]])[:, 0]
    for i, j, *figures in fans:
        np.testing.assert_allclose(
            np.array(figures, float), expected[:, int(i), int(j)], atol=0.051
        )


@pytest.mark.parametrize(
    ("spec", "phrases"),
    [
        (
            {},
            [
                "Chosen automatically",
                "What is combined",
                "How the matrix autoregression was chosen",
                "flatters it a little",
            ],
        ),
        ({"method": "als", "lags": [1, 2, 3, 5]}, ["4 such terms", "Â and B̂, by lag", "1–3 and 5"]),
        ({"method": "mle"}, ["Maximum likelihood", "Convergence"]),
        ({"method": "projection"}, ["Projection estimate", "B̂ at lag 1"]),
        ({"method": "banded"}, ["BIC of Â", "BIC of B̂"]),
        ({"method": "banded", "bandwidths": {"a": 0, "b": 2}}, ["0 for Â, 2 for B̂, as given"]),
        ({"method": "sparse"}, ["Agreement (kappa) on Â", "Agreement (kappa) on B̂"]),
        ({"method": "sparse", "tuning": "cv_min"}, ["Cross-validated squared error of Â"]),
        ({"method": "sparse", "lambdas": {"a": 1e6, "b": 0}}, ["Â and B̂ are zero", "1 warning"]),
    ],
)
def test_every_method_shows_how_it_chose(api, dataset, spec, phrases):
    text = words(report(api, api.fit(dataset, **spec)))
    assert [phrase for phrase in phrases if phrase not in text] == []


def with_gaps():
    values = series()
    values[:, 0, 0] = values[-3:, 1] = values[20] = np.nan
    return values


def growing(rate, steps):
    return (series(steps) / 100 + 1) * rate ** np.arange(steps)[:, None, None]


@pytest.mark.parametrize(
    ("values", "method", "phrase"),
    [
        (np.zeros((30, 2, 3)), "auto", "Every coefficient is zero"),
        (np.zeros((30, 2, 3)), "sparse", "Every coefficient is zero"),
        (np.full((30, 3, 3), 0.1), "banded", "Ties the best baseline"),
        (series(3), "als", "Not tested"),
        (series(40, 1, 1), "banded", "1 row × 1 column"),
        (series(40, 1, 30), "als", "1 row × 30 columns"),
        (series() * 1e-60, "als", "e−61"),
        (with_gaps(), "als", "1 cell was never observed"),
        (growing(1.5, 40), "als", "Explosive"),
    ],
)
def test_odd_series_give_a_page_with_no_broken_number(api, values, method, phrase):
    page = report(api, api.fit(api.upload(values), method=method))
    assert phrase in words(page)
    assert not re.search(r"(?<![a-z])(nan|inf|None)(?![a-z])", re.sub('href="[^"]*"', "", page))


def test_what_is_cut_short_is_marked(api, banded):
    page = report(api, api.fit(api.upload(growing(1.1, 60)), method="als"))
    assert page.count('<path class="break"') >= 1
    assert "A broken bar is too long to draw to scale" in words(page, "accuracy")
    assert "goes on beyond it" in words(page, "forecast")
    assert not re.search('class="break"|broken bar|goes on beyond', report(api, banded))


def test_the_change_of_a_cell_with_a_gap_is_from_its_latest_value(api):
    page = report(api, api.fit(api.upload(with_gaps()), method="als"))
    colours = cell_colours(page, "Expected change", (3, 4))
    assert np.argwhere((colours == GREY).all(axis=2)).tolist() == [[0, 0]]


def test_a_pattern_in_the_errors_is_found_at_its_lag_and_noise_has_none(api, banded):
    assert "No lag shows a strong pattern" in report(api, banded)
    values = np.random.default_rng(0).normal(size=(200, 3, 4))
    values[7:] += 0.9 * values[:-7]
    model = api.fit(api.upload(values), method="als")
    assert "Some pattern is left, at lag 7." in report(api, model)


def test_the_forecast_ends_where_the_calendar_does(api):
    def forecast_after(last):
        times = [f"{year}-01-01" for year in range(last - 39, last + 1)]
        return words(report(api, api.fit(api.upload(series(40), times=times), method="als")))

    assert "3 steps ahead, to 9998" in forecast_after(9995)
    assert "There is no forecast to show" in forecast_after(9999)


def test_reports_drawn_at_once_do_not_mix(api, dataset, banded):
    models = [banded, api.fit(dataset, method="als")]
    alone = [report(api, model) for model in models]
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(lambda model: report(api, model), models * 8)) == alone * 8


def test_a_model_without_results_has_no_report(api):
    failed = api.ended(api.submit(api.upload(-np.ones((30, 2, 2))), preprocess={"log": True}))
    assert "fit failed" in refusal(api.get(f"/v1/models/{failed['id']}/report"), 409)
    assert "no model" in refusal(api.get("/v1/models/model_0/report"), 404)

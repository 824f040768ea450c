import io

import numpy as np

from tests.app.reports.reading import report, words
from tests.support.api import refusal, series

ROWS = ["north", "<south>", "east"]


def north_leads_south(weight=0.5):
    values = np.random.default_rng(0).standard_normal((400, 3, 4))
    a = 0.5 * np.eye(3)
    a[1, 0] = weight
    for t in range(1, 400):
        values[t] += a @ values[t - 1]
    return values


def test_they_reach_the_coefficients_the_impulse_response_and_the_report(api):
    model = api.fit(api.upload(north_leads_south(), rows=ROWS), method="als", standard_errors=True)
    (term,) = api.read(model, "coefficients")["terms"]
    assert term["A_significant"] == [
        [True, False, False],
        [True, True, False],
        [False, False, True],
    ]
    assert 0.01 < term["A_se"][1][0] < 0.04
    assert "A_debiased" not in term
    arrays = np.load(
        io.BytesIO(api.get(f"/v1/models/{model['id']}/coefficients?format=npz").content)
    )
    assert arrays["B_se"].tolist() == [term["B_se"]]

    reply = api.read(model, "impulse-response", row="north", column=0, horizon=2, level=[80, 95])
    narrow, wide = reply["intervals"]
    assert (narrow["level"], wide["lower"][0]) == (80, reply["response"][0])
    nested = [wide["lower"], narrow["lower"], reply["response"], narrow["upper"], wide["upper"]]
    assert (np.diff(np.array(nested)[:, 1:], axis=0) > 0).all()

    page = report(api, model)
    assert "north leads <south> by 1 step the same way" in words(page, "links")
    assert "Of 18 possible links" in words(page, "links")
    assert "<south>" not in page
    assert page.split('class="pin" d="')[1].partition('"')[0].count("M") == 4


def test_a_sparse_fit_gives_the_estimates_that_they_go_with(api):
    dataset = api.upload(north_leads_south(-0.5), rows=ROWS)
    model = api.fit(dataset, method="sparse", standard_errors=True)
    (term,) = api.read(model, "coefficients")["terms"]
    (plain,) = api.read(api.fit(dataset, method="als"), "coefficients")["terms"]
    np.testing.assert_allclose(term["B_debiased"], plain["B"], atol=1e-5)
    assert "by 1 step the opposite way" in words(report(api, model), "links")


def test_a_model_without_them_says_how_to_get_bands(api):
    model = api.fit(api.upload(series()), method="als")
    assert api.read(model, "impulse-response", row=0, column=0)["intervals"] == []
    reply = api.get(f"/v1/models/{model['id']}/impulse-response?row=0&column=0&level=95")
    assert "`standard_errors`" in refusal(reply, 409)
    assert 'id="links"' not in report(api, model)


def test_a_case_too_large_for_memory_is_refused_at_submission(api):
    body = {"dataset_id": api.upload(series(5, 140, 140))["id"], "method": "als"}
    reply = api.post("/v1/models", json=body | {"standard_errors": True})
    assert "leave out `standard_errors`" in refusal(reply, 413)

import json

import numpy as np
import pytest

from tests.browser.conftest import KEY
from tests.support.api import series

pytestmark = pytest.mark.slow


def unfold(page, operation_id):
    operation = page.locator(f'.opblock[id$="-{operation_id}"]')
    operation.locator(".opblock-summary-control").click()
    return operation


def execute(operation, status):
    """The JSON that the page shows, once it shows this status."""
    with operation.page.expect_response("**/v1/**") as sent:
        operation.get_by_role("button", name="Execute").click()
    assert sent.value.status == status, sent.value.text()
    reply = operation.locator(".live-responses-table .response", has_text=str(status))
    return json.loads(reply.locator(".highlight-code code").inner_text())


def test_a_newcomer_authorizes_uploads_fits_and_forecasts(open_page, locked, tmp_path):
    rows, columns, values = ["north", "south"], ["tea", "coffee", "cocoa"], series(40, 2, 3)
    lines = [f"{1980 + t},{rows[i]},{columns[j]},{v}" for (t, i, j), v in np.ndenumerate(values)]
    file = tmp_path / "sales.csv"
    file.write_text("\n".join(["year,region,product,sales", *lines]))
    page = open_page()
    page.goto(str(locked.base_url))

    assert "key" in execute(unfold(page, "list_backtests"), 401)["detail"]
    page.get_by_role("button", name="Authorize", exact=True).click()
    dialog = page.locator(".modal-ux")
    dialog.get_by_role("textbox").fill(KEY)
    dialog.get_by_role("button", name="Apply credentials").click()
    dialog.get_by_role("button", name="Close").click()

    upload = unfold(page, "create_dataset")
    upload.get_by_label("Request content type").select_option("multipart/form-data")
    upload.locator("input[type=file]").set_input_files(file)
    dataset = execute(upload, 201)
    assert (dataset["name"], dataset["shape"], dataset["rows"]) == ("sales", [40, 2, 3], rows)

    fit = unfold(page, "create_model")
    fit.get_by_placeholder("wait").fill("0")
    body = fit.locator("textarea")
    body.fill(json.dumps({**json.loads(body.input_value()), "dataset_id": dataset["id"]}))
    model = execute(fit, 202)
    assert locked.ended(model)["error"] is None

    forecast = unfold(page, "get_forecast")
    forecast.get_by_placeholder("model_id").fill(model["id"])
    forecast.get_by_placeholder("horizon").fill("2")
    for name, value in (("level", "90"), ("quantile", "0.5")):
        line = forecast.locator(f'tr[data-param-name="{name}"]')
        line.get_by_role("button", name="Add number item").click()
        line.locator("input").last.fill(value)
    shown = execute(forecast, 200)
    assert np.shape(shown["mean"]) == (2, 2, 3)
    assert shown["intervals"][-1]["level"] == 90
    assert shown["quantiles"][-1]["quantile"] == 0.5
    assert shown["mean"] == locked.read(model, "forecast", horizon=2)["mean"]

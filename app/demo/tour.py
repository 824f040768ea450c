"""Uploads, fits and forecasts on a server of its own, and tells what happens."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import httpx

from app.datasets.schemas import Dataset
from app.demo.terminal import say, table
from app.demo.weather import simulated_weather
from app.reports import wording
from app.reports.sections.accuracy import compare
from app.server import Server
from app.settings import Settings

_WAIT_SECONDS = 3
_DELAYS = {
    "compiling": "Loading the numerical routines; the first run compiles them, which takes longer.",
    "behind": "Waiting for an earlier job in this database to finish.",
}


class _Failed(Exception):
    """The message is the service's own explanation."""


def run_demo(server: Server, file: Path | None, *, keep_serving: bool) -> str | None:
    """Returns, once the server has stopped, what went wrong if anything did."""
    keys = Settings().api_keys
    headers = {"Authorization": f"Bearer {keys[0].secret.get_secret_value()}"} if keys else {}

    def visit() -> str | None:
        stay = False
        try:
            # A proxy from the environment has no business with loopback.
            with httpx.Client(
                base_url=server.url, headers=headers, timeout=None, trust_env=False
            ) as http:
                dataset = _upload(http, file)
                model = _fit(http, dataset)
                _forecast(http, dataset, model)
            say(f"Swagger UI: {server.url}/docs", wrap=False)
            say(f"Report:     {server.url}{model}/report", wrap=False)
            if keys:
                say(
                    f"Both need the API key of the workspace {keys[0].workspace}: under Authorize "
                    "in Swagger UI, and as the password for the report."
                )
            stay = keep_serving
            say(
                "Still serving; Ctrl-C stops it." if stay else "`kroncast serve` serves both again."
            )
        except _Failed as failure:
            return str(failure)
        except httpx.TransportError:
            return "The service stopped before the demo had finished."
        finally:
            if not stay:
                server.stop()
        return None

    say(f"Starting Kroncast at {server.url}")
    # The server needs the main thread, which receives the signals.
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(visit)
        server.run()
    return outcome.result()


def _upload(http: httpx.Client, file: Path | None) -> Dataset:
    if file is None:
        reply = _call(http, "POST", "/v1/datasets", json=simulated_weather())
    else:
        try:
            with file.open("rb") as content:
                reply = _call(http, "POST", "/v1/datasets", files={"file": (file.name, content)})
        except _Failed as failure:
            raise _Failed(
                f"Cannot use {file.name}. {failure}\nThe demo takes no reading options; to give "
                "some, run `kroncast serve` and upload the file in Swagger UI."
            ) from None
    dataset = Dataset.model_validate(reply)
    steps, rows, columns = dataset.shape
    start, end = wording.times([dataset.start, dataset.end], dataset)
    say(f"Uploaded {dataset.name}: a grid of {rows:,} × {columns:,}.")
    say(f"It has {steps:,} time steps, from {start} to {end}.")
    _warn(reply)
    return dataset


def _fit(http: httpx.Client, dataset: Dataset) -> str:
    """The path of the fitted model."""
    say("Fitting, with preprocessing, lags and structure chosen automatically.")
    model = _call(http, "POST", "/v1/models", json={"dataset_id": dataset.id})
    path, untold = f"/v1/models/{model['id']}", dict(_DELAYS)
    while not model["finished_at"]:
        model = _call(http, "GET", path, params={"wait": _WAIT_SECONDS})
        stage = model["progress"]["stage"]
        if stage == "queued" and _call(http, "GET", "/v1/models?status=running")["items"]:
            stage = "behind"
        if stage in untold:
            say(untold.pop(stage))
    if model["status"] != "succeeded":
        raise _Failed(model["error"] or "The fit was cancelled.")
    result = model["result"]
    accuracy = compare(_call(http, "GET", f"{path}/diagnostics")["holdout"])
    say(
        f"Fitted {'a stable' if result['stable'] else 'an unstable'} model in "
        f"{result['fit_seconds']:.1f} s." + (f" {accuracy.finding}" if accuracy else "")
    )
    _warn(model)
    return path


def _forecast(http: httpx.Client, dataset: Dataset, model: str) -> None:
    forecast = _call(http, "GET", f"{model}/forecast")
    say()
    say(f"Forecast for {wording.times(forecast['times'], dataset)[0]}:")
    for line in table(forecast["rows"], forecast["columns"], forecast["mean"][0]):
        say(line, wrap=False)
    say()


def _call(http: httpx.Client, method: str, path: str, **request: Any) -> Any:
    response = http.request(method, path, **request)
    if response.is_error:
        raise _Failed(response.json()["detail"])
    return response.json()


def _warn(reply: dict[str, Any]) -> None:
    for warning in reply["warnings"]:
        say(f"Warning: {warning['message']}")

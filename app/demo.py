"""`kroncast demo`: the main job from end to end, over HTTP as any user would do it."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import httpx
import numpy as np
from typer import echo

import core
from app.server import Server

_SHOWN_ROWS, _SHOWN_COLUMNS = 8, 6
_WIDTH = 12


class _Failed(Exception):
    """The message is the service's own explanation."""


def run_demo(server: Server, file: Path | None, *, keep_serving: bool) -> str | None:
    """Returns, once the server has stopped, what went wrong if anything did."""

    def visit() -> str | None:
        stay = False
        try:
            # A proxy from the environment has no business with loopback.
            with httpx.Client(base_url=server.url, timeout=600, trust_env=False) as http:
                model_id = _fit(http, _upload(http, file))
                _show(_call(http, "GET", f"/v1/models/{model_id}/forecast"))
            echo(f"\nSwagger UI: {server.url}/docs")
            echo(f"Report:     {server.url}/v1/models/{model_id}/report")
            if stay := keep_serving:
                echo("Still serving; Ctrl-C stops it.")
        except _Failed as failure:
            return str(failure)
        except httpx.TransportError:
            return "The service stopped before the demo had finished."
        finally:
            if not stay:
                server.stop()
        return None

    # The server needs the main thread, which receives the signals.
    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(visit)
        server.run()
    return outcome.result()


def _call(http: httpx.Client, method: str, path: str, **request: Any) -> Any:
    response = http.request(method, path, **request)
    if response.is_error:
        raise _Failed(response.json()["detail"])
    return response.json()


def _upload(http: httpx.Client, file: Path | None) -> str:
    if file:
        dataset = _call(
            http, "POST", "/v1/datasets", files={"file": (file.name, file.read_bytes())}
        )
    else:
        dataset = _call(http, "POST", "/v1/datasets", json=_simulated_grid())
    steps, rows, columns = dataset["shape"]
    echo(
        f"Uploaded {dataset['name']}: {steps:,} time steps of {rows} × {columns}, "
        f"from {dataset['start']} to {dataset['end']}."
    )
    _warn(dataset)
    return str(dataset["id"])


def _simulated_grid() -> dict[str, Any]:
    values = core.simulate_banded((365, 8, 6), radius=0.8).series
    days = np.datetime64("2024-01-01") + np.arange(len(values))
    return {
        "name": "a simulated grid",
        "rows": [f"{latitude}°N" for latitude in range(50, 50 - values.shape[1], -1)],
        "columns": [f"{longitude}°E" for longitude in range(values.shape[2])],
        "times": days.astype(str).tolist(),
        "values": (15 + values).round(3).tolist(),
    }


def _fit(http: httpx.Client, dataset_id: str) -> str:
    echo("Fitting…")
    model = _call(http, "POST", "/v1/models", json={"dataset_id": dataset_id})
    told = False
    while model["status"] in ("queued", "running"):
        model = _call(http, "GET", f"/v1/models/{model['id']}", params={"wait": 3})
        if model["progress"]["stage"] == "compiling" and not told:
            echo("Loading the numerical kernels; the first run compiles them, which takes a while.")
            told = True
    if model["status"] != "succeeded":
        raise _Failed(model["error"] or "The fit was cancelled.")
    result = model["result"]
    steps = [name.replace("_", " ") for name, used in result["preprocess"].items() if used]
    echo(
        f"Fitted in {result['fit_seconds']:.1f} s: lags {result['lags']}, "
        f"preprocessing: {', '.join(steps) or 'none'}, "
        f"spectral radius {result['spectral_radius']:.2f}."
    )
    _warn(model)
    return str(model["id"])


def _show(forecast: dict[str, Any]) -> None:
    rows, columns = forecast["rows"], forecast["columns"]
    part = len(rows) > _SHOWN_ROWS or len(columns) > _SHOWN_COLUMNS
    echo(f"\nForecast for {forecast['times'][0]}{' (top left corner)' if part else ''}:")
    lines = [["", *columns]] + [
        [label, *("" if value is None else f"{value:.5g}" for value in values)]
        for label, values in zip(rows[:_SHOWN_ROWS], forecast["mean"][0], strict=False)
    ]
    for line in lines:
        echo("".join(cell[: _WIDTH - 1].rjust(_WIDTH) for cell in line[: _SHOWN_COLUMNS + 1]))
    _warn(forecast)


def _warn(reply: dict[str, Any]) -> None:
    for warning in reply["warnings"]:
        echo(f"Warning: {warning['message']}")

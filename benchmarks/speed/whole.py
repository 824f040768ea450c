"""Fits as users wait for them: all of `core.fit`, and the round trip over HTTP."""

import io
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import httpx
import numpy as np

import core
from benchmarks import units
from benchmarks.service import serving
from benchmarks.speed.cases import Case, Timing


def fit_table(timings: Sequence[Timing], unit: float) -> str:
    """`core.fit` also checks the series, makes holdout fits, and calibrates and diagnoses."""
    rows = []
    for timing in timings:
        case = timing.case
        if case.whole_target is None:
            continue
        fit = partial(core.fit, case.series, core.FitSpec(method=case.method))
        # A short fit needs more tries to get one that nothing else on the machine has slowed.
        seconds = units.best_seconds(fit, repeats=max(5, min(int(2 / timing.seconds), 40)))
        figures = (f"{seconds:.3f}", f"{seconds / unit:.2f}", f"{case.whole_target:g}")
        met = units.verdict(seconds <= case.whole_target * unit)
        rows.append([case, *figures, met, f"{seconds / timing.seconds:.1f}"])
    return units.table(["case", "seconds", "units", "target", "", "times the estimator"], rows)


def round_trip_table(cases: Sequence[Case], unit: float) -> str:
    """The best of three from a local client, with one warm worker on one thread, and SQLite."""
    rows = []
    with (
        serving(workers=1, fit_threads=1) as (url, _),
        httpx.Client(base_url=url, timeout=120, trust_env=False) as client,
    ):
        for case in cases:
            if case.whole_target is not None:
                best = min((_round_trip(client, case) for _ in range(3)), key=sum)
                rows.append([case, *(f"{seconds / unit:.2f}" for seconds in (*best, sum(best)))])
    return units.table(["case", "upload, units", "fit", "first forecast", "in all"], rows)


def _round_trip(client: httpx.Client, case: Case) -> list[float]:
    """The seconds that uploading, fitting and forecasting with intervals each take."""
    body, seconds = io.BytesIO(), []
    np.save(body, case.series)

    def timed(method: str, path: str, **request: Any) -> Any:
        began = time.perf_counter()
        reply = client.request(method, f"/v1/{path}", **request).raise_for_status().json()
        seconds.append(time.perf_counter() - began)
        return reply

    dataset = timed("POST", "datasets", content=body.getvalue())
    spec = {"dataset_id": dataset["id"], "method": case.method}
    model = timed("POST", "models?wait=60", json=spec)
    # A model that has not succeeded is refused here.
    timed("GET", f"models/{model['id']}/forecast?level=95")
    return seconds

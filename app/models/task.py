"""A fit, as a worker's child process runs it."""

import time
from dataclasses import asdict
from typing import Any

import core
from app.jobs.task import Inputs, TaskResult
from app.models.spec import ModelSpec
from app.storage.arrays import to_npz
from core.common import Progress


def fit_model(inputs: Inputs, spec: dict[str, Any], progress: Progress) -> TaskResult:
    started = time.perf_counter()
    request = ModelSpec.model_validate(spec)
    calendar = inputs.calendar(request.holidays)
    fit = core.fit(
        inputs.values, request.to_core(), progress, covariates=inputs.covariates, calendar=calendar
    )
    summary = fit.summary
    columns = {
        **_pair("bandwidth", summary.bandwidths),
        **_pair("lambda", summary.lambdas),
        **_pair("sparsity", summary.sparsity),
        "iterations": summary.iterations,
        "converged": summary.converged,
        "spectral_radius": summary.spectral_radius,
        "stable": summary.stable,
        "fit_seconds": time.perf_counter() - started,
        "structure": {
            "lags": summary.lags,
            "preprocess": asdict(summary.preprocess),
            "season_length": summary.season_length,
            "covariates": fit.model.covariates,
            "min_history": fit.model.min_history,
            "ranks": summary.ranks and dict(zip("ab", summary.ranks, strict=True)),
            "row_order": summary.row_order,
            "column_order": summary.column_order,
        },
        "diagnostics": fit.diagnostics,
        "arrays": to_npz(fit.model.to_arrays()),
    }
    return TaskResult(columns, fit.notices)


def _pair(name: str, pair: tuple[float, float] | None) -> dict[str, float]:
    return {f"{name}_a": pair[0], f"{name}_b": pair[1]} if pair else {}

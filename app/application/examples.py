"""An example of each reply, by its schema's name. Arrays are cut short."""

from typing import Any

from app.datasets.examples import SERIES
from app.datasets.schemas import Changes, DatasetPreview
from app.models.spec import ModelSpec, Preprocess
from app.reading import Reading

IDS = {
    "dataset_id": "dataset_0650f1c2a3b4c59e27d1a06f83",
    "model_id": "model_0650f1c2e87d10b45c9a3e71d2",
    "backtest_id": "backtest_0650f1c31f06a872e0d94b5ac6",
}
# With this, a model has its results by the time a newcomer asks for a forecast.
PARAMETERS = {"wait": 30}

_LABELS = {"rows": SERIES["rows"], "columns": SERIES["columns"]}
_CELL = {"row": "north", "column": "tea"}
_DATASET = {
    "id": IDS["dataset_id"],
    "name": "sales",
    "shape": [36, 2, 3],
    **_LABELS,
    "start": "2022-01-01T00:00:00",
    "end": "2024-12-01T00:00:00",
    "frequency": "P1M",
    "season_length": 12,
    "missing": 0,
    "covariates": [
        {
            "name": "promotion",
            "end": "2026-12-01T00:00:00",
            "steps_ahead": 24,
            "by_row": False,
            "by_column": False,
            "categories": None,
        }
    ],
    "revision": 1,
    "reading": Reading.model_validate({"format": "json", "layout": "array"}).model_dump(),
    "warnings": [],
    "created_at": "2025-01-06T09:00:00Z",
}
_JOB: dict[str, Any] = {
    "dataset_id": IDS["dataset_id"],
    "dataset_revision": 1,
    "shape": _DATASET["shape"],
    "status": "succeeded",
    "progress": {"stage": "succeeded", "fraction": 1.0},
    "error": None,
    "warnings": [],
    "created_at": "2025-01-06T09:01:00Z",
    "started_at": "2025-01-06T09:01:00Z",
    "finished_at": "2025-01-06T09:01:01Z",
}
_PREPARED = {"preprocess": Preprocess().model_dump(), "season_length": 12}
_MODEL = {
    "id": IDS["model_id"],
    **_JOB,
    "alias": None,
    "automatic": False,
    "spec": ModelSpec(method="banded", train_size=36, season_length=12).model_dump(),
    "result": {
        "bandwidths": {"a": 0, "b": 1},
        "lambdas": None,
        "ranks": None,
        "row_order": None,
        "column_order": None,
        "sparsity": {"a": 0.5, "b": 0.22},
        "iterations": 6,
        "converged": True,
        "spectral_radius": 0.91,
        "stable": True,
        "fit_seconds": 0.02,
        "lags": [1],
        **_PREPARED,
        "covariates": [],
        "min_history": 1,
    },
}
_ERRORS = {"rmse": 4.1, "mae": 3.3, "rmsse": 0.94, "coverage": {"95": 0.96}}
_SCORE = {"name": "auto", **_ERRORS, "pmse": 1.6, "pmae": 3.3}
_BACKTEST = {
    "id": IDS["backtest_id"],
    **_JOB,
    "spec": {"models": [{"name": "auto", "method": "auto"}], "horizon": 1, "levels": [95]},
    "result": {
        "train_size": 29,
        "origins": 7,
        "scores": [{**_SCORE, "by_horizon": [{"horizon": 1, **_ERRORS}]}],
    },
}

REPLIES: dict[str, Any] = {
    "Health": {"status": "ok"},
    "Dataset": _DATASET,
    "DatasetPreview": {
        **{name: each for name, each in _DATASET.items() if name in DatasetPreview.model_fields},
        "first": {"times": [_DATASET["start"]], **_LABELS, "values": SERIES["values"][:1]},
        "last": {"times": [_DATASET["end"]], **_LABELS, "values": SERIES["values"][-1:]},
    },
    "ChangedDataset": {
        **_DATASET,
        "shape": [38, 2, 3],
        "end": "2025-02-01T00:00:00",
        "revision": 2,
        "changes": Changes(steps_added=2).model_dump(),
    },
    "DatasetPage": {"items": [_DATASET], "next_cursor": None},
    "Values": {"times": ["2022-01-01T00:00:00"], **_LABELS, "values": SERIES["values"][:1]},
    "CovariateValues": {
        "times": ["2022-01-01T00:00:00"],
        **_LABELS,
        "covariates": {"promotion": [[[0.0]]], "price": [[[3.5, 6.0, 4.0]]]},
    },
    "Model": _MODEL,
    "ModelPage": {"items": [_MODEL], "next_cursor": None},
    "Coefficients": {
        **_LABELS,
        "terms": [
            {
                "lag": 1,
                "A": [[0.71, 0], [0, 0.7]],
                "B": [[1.2, 0.1, 0], [0.1, 1.1, 0.1], [0, 0.1, 1.2]],
            }
        ],
        "own_lags": [],
        **_PREPARED,
        "preprocess_parameters": {},
        "covariates": [
            {
                "name": "price",
                "multiplicative": [[True] * 3] * 2,
                "slope": [[-0.52, -0.31, -0.45], [-0.55, -0.33, -0.44]],
                "elasticity": [[-1.82, -1.86, -1.8], [-1.93, -1.98, -1.76]],
                "overall_slope": [[-0.52, -0.31, -0.45], [-0.55, -0.33, -0.44]],
                "categories": None,
                "curved": False,
            }
        ],
    },
    "Diagnostics": {
        "convergence": {"changes": [0.21, 0.0004, 7e-07], "tol": 1e-06, "start_sweeps": 0},
        "bands": None,
        "penalties": None,
        "residuals": {
            "steps": 35,
            "lags": [1, 2],
            "autocorrelation": [-0.08, 0.03],
            "share_outside": [0.0, 0.17],
            "bound": 0.33,
        },
        "holdout": None,
        "selection": None,
        "combination": None,
        "effects": [
            {"name": "price", "kept": True, "parts": ["a constant elasticity"], "size": 0.6}
        ],
        "screening": [
            {
                "kind": "spike",
                "start": "2023-05-01T00:00:00",
                "end": "2023-05-01T00:00:00",
                "cells": [{"row": "north", "column": "tea"}],
                "value": 1250.0,
            }
        ],
    },
    "Forecast": {
        "model_id": IDS["model_id"],
        "times": ["2025-01-01T00:00:00"],
        **_LABELS,
        "mean": [[[121.4, 78.2, 46.0], [93.7, 61.5, 69.1]]],
        "intervals": [
            {
                "level": 95,
                "lower": [[[113.2, 70.6, 38.3], [85.9, 53.1, 61.4]]],
                "upper": [[[129.6, 85.8, 53.7], [101.5, 69.9, 76.8]]],
            }
        ],
        "quantiles": [{"quantile": 0.5, "values": [[[121.1, 78.0, 45.9], [93.5, 61.4, 68.9]]]}],
        "baseline": [[[110.2, 78.2, 46.0], [85.1, 61.5, 69.1]]],
        "effects": {"price": [[[11.2, 0.0, 0.0], [8.6, 0.0, 0.0]]]},
        "samples": None,
        "warnings": [],
    },
    "ImpulseResponse": {
        "shock": _CELL,
        **_LABELS,
        "response": [[[1, 0, 0], [0, 0, 0]], [[0.85, 0.07, 0], [0, 0, 0]]],
        "intervals": [
            {
                "level": 95,
                "lower": [[[1, 0, 0], [0, 0, 0]], [[0.74, 0.02, 0], [0, 0, 0]]],
                "upper": [[[1, 0, 0], [0, 0, 0]], [[0.96, 0.12, 0], [0, 0, 0]]],
            }
        ],
        "warnings": [],
    },
    "AnomalyPage": {
        "model_id": IDS["model_id"],
        "items": [
            {
                "time": "2025-02-01T00:00:00",
                **_CELL,
                "value": 1214.0,
                "expected": 121.4,
                "lower": 107.6,
                "upper": 135.2,
            }
        ],
        "next_cursor": None,
        "warnings": [],
    },
    "Performance": {
        "model_id": IDS["model_id"],
        "steps": 2,
        "rmsse": 0.97,
        "expected_rmsse": 0.94,
        "bias": 0.08,
        "coverage": {"80": 0.75, "95": 0.92},
        "worst_cells": [{**_CELL, "rmse": 7.1, "rmsse": 1.6, "bias": 1.2}],
        "warnings": [],
    },
    "Backtest": _BACKTEST,
    "BacktestPage": {"items": [_BACKTEST], "next_cursor": None},
}

TEXTS = {
    "text/csv": "time,row,column,value\n2022-01-01T00:00:00,north,tea,120\n",
    "text/html": "<!doctype html>\n<title>sales</title>",
    "text/plain": 'kroncast_jobs{status="queued"} 0.0\n',
}

"""Reads what a job computes on."""

from typing import Any

from sqlalchemy.orm import Session

from app.datasets.covariates import read_covariates
from app.datasets.snapshots import Snapshot, read_steps
from app.jobs.task import Inputs


def read_inputs(session: Session, data: Snapshot, steps: int, spec: dict[str, Any]) -> Inputs:
    series = read_steps(session, data, 0, steps)
    covariates = read_covariates(session, data, _covariates(spec), 0, steps)
    return Inputs(series.values, covariates, series.timeline, data.reading_options)


def _covariates(spec: dict[str, Any]) -> set[str] | None:
    """Those that a model, or any model of a backtest, may use. None means all."""
    models = spec.get("models", [spec])
    if any(model["method"] == "auto" and model.get("covariates") is None for model in models):
        return None
    return {name for model in models for name in model.get("covariates") or ()}

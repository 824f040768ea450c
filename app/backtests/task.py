"""A backtest, as a worker's child process runs it."""

from dataclasses import asdict
from typing import Any

import core
from app.backtests.spec import BacktestSpec
from app.jobs.task import TaskResult
from core.common import Array, Progress


def run_backtest(values: Array, spec: dict[str, Any], progress: Progress) -> TaskResult:
    request = BacktestSpec.model_validate(spec)
    models = {model.name or model.method: model.to_core() for model in request.models}
    backtest = core.backtest(values, models, request.to_plan(), progress)
    result = {
        "train_size": backtest.train_size,
        "origins": backtest.origins,
        "scores": [asdict(score) for score in backtest.scores],
    }
    return TaskResult({"result": result}, backtest.notices)

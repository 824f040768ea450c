"""A backtest, as a worker's child process runs it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from app.backtests.spec import BacktestSpec
from app.jobs.task import TaskResult
from app.storage.arrays import from_npz, to_npz
from core.backtesting import sum_errors
from core.common import Array, Progress
from core.evaluation.sums import BacktestSums, Outline

_OUTLINE = TypeAdapter(Outline)


def run_backtest(values: Array, spec: dict[str, Any], progress: Progress) -> TaskResult:
    return _result(_sum_errors(values, spec, progress, 0, 1))


def run_part(
    values: Array, spec: dict[str, Any], progress: Progress, part: int, parts: int
) -> bytes:
    sums = _sum_errors(values, spec, progress, part, parts)
    outline = np.frombuffer(_OUTLINE.dump_json(sums.outline), dtype=np.uint8)
    return to_npz({"outline": outline, **sums.to_arrays()})


def merge_parts(parts: Sequence[bytes]) -> TaskResult:
    loaded = map(_load, parts)
    return _result(sum(loaded, next(loaded)))


def _sum_errors(
    values: Array, spec: dict[str, Any], progress: Progress, part: int, parts: int
) -> BacktestSums:
    request = BacktestSpec.model_validate(spec)
    models = {model.name or model.method: model.to_core() for model in request.models}
    return sum_errors(values, models, request.to_plan(), progress, part, parts)


def _load(part: bytes) -> BacktestSums:
    arrays = from_npz(part)
    outline = _OUTLINE.validate_json(arrays.pop("outline").tobytes())
    return BacktestSums.from_arrays(outline, arrays)


def _result(sums: BacktestSums) -> TaskResult:
    backtest = sums.score()
    result = {
        "train_size": backtest.train_size,
        "origins": backtest.origins,
        "scores": [asdict(score) for score in backtest.scores],
    }
    return TaskResult({"result": result}, backtest.warnings)

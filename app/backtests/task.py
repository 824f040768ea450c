"""A backtest, as a worker's child process runs it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from app.backtests.spec import BacktestSpec
from app.jobs.task import Inputs, TaskResult
from app.storage.arrays import from_npz, to_npz
from core.backtesting import sum_errors
from core.common import Progress
from core.evaluation.sums import BacktestSums, Outline

_OUTLINE = TypeAdapter(Outline)


def run_backtest(inputs: Inputs, spec: dict[str, Any], progress: Progress) -> TaskResult:
    return _result(_sum_errors(inputs, spec, progress, 0, 1))


def run_part(
    inputs: Inputs, spec: dict[str, Any], progress: Progress, part: int, parts: int
) -> bytes:
    sums = _sum_errors(inputs, spec, progress, part, parts)
    outline = np.frombuffer(_OUTLINE.dump_json(sums.outline), dtype=np.uint8)
    return to_npz({"outline": outline, **sums.to_arrays()})


def merge_parts(parts: Sequence[bytes]) -> TaskResult:
    loaded = map(_load, parts)
    return _result(sum(loaded, next(loaded)))


def _sum_errors(
    inputs: Inputs, spec: dict[str, Any], progress: Progress, part: int, parts: int
) -> BacktestSums:
    request = BacktestSpec.model_validate(spec)
    models = {model.name or model.method: model.to_core() for model in request.models}
    calendars = {m.name or m.method: inputs.calendar(m.holidays) for m in request.models}
    return sum_errors(
        inputs.values,
        models,
        request.to_plan(),
        progress,
        part,
        parts,
        covariates=inputs.covariates,
        calendar=calendars,
    )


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

"""Into how many parts, each a run of origins, a backtest is divided for workers to share.

That depends on the request alone, so that the scores never depend on the workers.
"""

from collections.abc import Sequence
from typing import Any

import core
from core.evaluation.baselines import BASELINES
from core.evaluation.sums import sums_bytes

_MOST_PARTS = 128
# Each part costs a turn in the queue, of some 40 ms, and its sums are stored until the end.
_LEAST_SECONDS = 0.5
_MOST_STORED_BYTES = 2**28
# Rough times of a least-squares fit and the baselines, and of the slower methods relative to that.
_SECONDS_PER_FIT, _SECONDS_PER_VALUE = 0.006, 1.5e-7
_RELATIVE_COSTS = {"sparse": 3, "auto": 40}
# Intervals and sums need a calibration at each origin, of every baseline too.
_CALIBRATION_COST = 8


def count_parts(spec: dict[str, Any], shape: Sequence[int]) -> int:
    if not spec["refit"]:
        return 1
    steps, cells, models = shape[0], shape[1] * shape[2], spec["models"]
    origins = len(
        core.BacktestPlan(train_size=spec["train_size"], step=spec["step"]).origins(steps)
    )
    cost = sum(_RELATIVE_COSTS.get(model["method"], 1) for model in models)
    if spec.get("levels") or spec.get("sum_over"):
        cost += _CALIBRATION_COST
    seconds = origins * cost * (_SECONDS_PER_FIT + _SECONDS_PER_VALUE * steps * cells)
    stored = sums_bytes(cells, spec["horizon"], len(models) + len(BASELINES))
    limits = (origins, int(seconds / _LEAST_SECONDS), _MOST_STORED_BYTES // stored, _MOST_PARTS)
    return max(1, min(limits))

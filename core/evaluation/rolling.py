"""Forecasts from a run of origins, one horizon at a time, for a backtest to score."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from core.common import Array
from core.common.arrays import Indices
from core.evaluation.calibration import with_noise
from core.model.fitted import Model
from core.model.forecast import normal_scores
from core.model.intervals import IntervalCalibration, context_steps
from core.model.joint import checked_axes, summed
from core.model.pipeline import Pipeline
from core.model.predictor import FilledHistory, Predictor
from core.model.recursion import Recursion
from core.preprocessing.effects.covariates import Known

# Origins are forecast together in batches of at most this many origins and values.
_BATCH_ORIGINS = 256
_BATCH_VALUES = 200_000


class Step(NamedTuple):
    """Forecasts (origins, p1, p2) at horizon `step + 1`, with each level's two bounds.

    Forecasts of sums bring the `actual` ones with them.
    """

    step: int
    origins: Indices
    mean: Array
    bounds: list[tuple[Array, Array]]
    actual: Array | None = None


def one_by_one(
    model: Model,
    known: Known,
    series: Array,
    origins: range,
    horizon: int,
    levels: Sequence[float],
    sum_over: Sequence[str] = (),
) -> Iterator[Step]:
    """As a user would get them: each history is screened without knowing what follows."""
    axes, trained = checked_axes(sum_over), ~np.isnan(series[: origins.start]).all(axis=0)
    for origin in origins:
        steps = min(horizon, len(series) - origin)
        if steps < horizon and 0 in axes:
            return
        actual = series[origin : origin + steps]
        counted = ~np.isnan(actual) & trained if axes else True
        given = known.filled(slice(origin, None))
        forecast = model.forecast(
            series[:origin],
            steps,
            levels,
            origin,
            sum_over=sum_over,
            where=counted,
            covariates=given.covariates,
            calendar=given.calendar,
        )
        sums = summed(np.where(counted, actual, np.nan), axes)[:, None]
        # A value observed while a cell was thought closed is scored against zero.
        parts = [forecast.mean, *(b for i in forecast.intervals for b in (i.lower, i.upper))]
        mean, *bounds = np.where(np.isnan(parts), 0.0, parts)[:, :, None]
        for step in range(len(mean)):
            pairs = [
                (low[step], up[step]) for low, up in zip(bounds[::2], bounds[1::2], strict=True)
            ]
            ahead = step + steps - len(mean)
            yield Step(ahead, np.array([origin]), mean[step], pairs, sums[step] if axes else None)


def as_model(baseline: Predictor, calibration: IntervalCalibration, training: Array) -> Model:
    """A baseline that knows how its errors move together, but still fills gaps cell by cell."""
    noise = with_noise(baseline, training).noise
    assert noise is not None
    predictor = replace(baseline, noise=replace(noise, factors=noise.factors[:0]))
    return Model(Pipeline(Recursion(predictor, calibration)), 0.0)


def in_batches(
    predictor: Predictor,
    calibration: IntervalCalibration | None,
    series: Array,
    origins: range,
    horizon: int,
    levels: Sequence[float],
) -> Iterator[Step]:
    """The same for a plain recursion, which can take many origins at once."""
    size = max(1, min(_BATCH_ORIGINS, _BATCH_VALUES // series[0].size) // (1 + origins.step // 16))
    # Filling looks only backwards once every cell has been seen, as in training it has.
    whole, scores = predictor.fill(series[: origins[-1]]), normal_scores(levels)[1::2]
    for start in range(0, len(origins), size):
        batch = np.array(origins[start : start + size])
        first = max(int(batch[0]) - context_steps(predictor), 0)
        part = slice(first, batch[-1])
        filled = FilledHistory(whole.levels[part], whole.z[part], first, whole.unseen[part])
        paths = predictor.ahead(filled, batch - first)
        scales = calibration.scales(predictor, filled, batch - first) if calibration else None
        as_values = partial(predictor.values, filled=filled, origins=batch - first)
        for step in range(min(horizon, len(series) - batch[0])):
            path, bounds = next(paths), []
            if calibration and scales:
                widths = np.multiply.outer(calibration.errors_at(scores, step), next(scales))
                bounds = [(as_values(path - width), as_values(path + width)) for width in widths]
            yield Step(step, batch, as_values(path), bounds)

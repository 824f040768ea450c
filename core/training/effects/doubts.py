"""Warnings about effects that were learned as asked, but should not be taken at face value."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core.common import Array, Notice, cells
from core.preprocessing.effects.covariates import Known
from core.preprocessing.effects.stage import Effects
from core.preprocessing.effects.warnings import listed
from core.training.effects.candidates import levels_of
from core.training.effects.regression import Block
from core.training.effects.whitening import Whitening

_VALUES_PER_SLOPE = 4
_MOST_OPTIMISM = 1.5
# A slip lies this many ranges of the ordinary values beyond them: as it is, or in logs.
_ORDINARY, _FAR, _FAR_IN_LOGS = (0.02, 0.98), 20.0, 2.0
_LEAST_FACTOR = 5.0
# A code for "unknown" is this share of the other values' range apart from them.
_APART = 0.1
_LEAST_CODES = 3


def too_few_values(values: Array, effects: Effects, season: int, pooled: bool) -> Iterator[Notice]:
    """Unless slopes are `pooled`, one young cell is enough to get a wild forecast."""
    names = [seen.name for seen in effects.covariates]
    slopes = sum(len(s.coefficients) for s in effects.slopes if s.regressor.name in names)
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    if not (slopes and counts.any()):
        return
    count = int(counts.max() if pooled else counts[counts > 0].min())
    if count - season < _VALUES_PER_SLOPE * slopes or effects.optimism > _MOST_OPTIMISM:
        message = (
            f"The effects of {listed(names)} rest on too little data to hold on new steps: a cell "
            f"has {count:,} training values for {slopes:,} slope{'s' * (slopes > 1)}. Forecasts "
            "may be far off. Use fewer covariates or categories, or add data."
        )
        yield Notice("doubtful_effects", message)


def repeating(lines: Sequence[Block], whitening: Whitening) -> list[str]:
    """The covariates with a column that varies, but not once the season is taken out."""
    if whitening.season == 1:
        return []

    def lost(line: Block, season: int) -> int:
        copy = Block(line.regressor, line.columns)
        return int(np.isinf(copy.whitened(replace(whitening, season=season))[1]).sum())

    return [line.regressor.name for line in lines if lost(line, whitening.season) > lost(line, 1)]


def seasonal(names: Sequence[str], season: int) -> Iterator[Notice]:
    if names:
        message = (
            f"The values of {listed(names)} repeat with the season of {season} steps, so the "
            "model's season forecasts their effect, which shows as 0. To learn it as an effect, "
            "fit with a `season_length` of 1 and no seasonal preprocessing."
        )
        yield Notice("seasonal_covariate", message)


def stray_values(values: Array, known: Known) -> Iterator[Notice]:
    """Weights tame a wild value of the series, but one of a covariate bends its slope."""
    for name, covariate in known.covariates.items():
        if levels_of(covariate):
            continue
        if (code := _code(values, covariate.values)) is not None:
            found = "only where the values are zero or missing. If that stands for an unknown"
        elif (code := _slip(covariate.values)) is not None:
            found = "in the training steps, far from its other values. If that is a wrong"
        else:
            continue
        message = (
            f"The covariate {name!r} is {code:g} {found} value, it distorts the effect: correct "
            "it, or leave it blank."
        )
        yield Notice("stray_covariate_values", message)


def _code(values: Array, numbers: Array) -> float | None:
    """An extreme that stands apart and never comes with a sale, as a price of 0 or 999 does."""
    blank = np.isnan(values) | (values == 0)
    for end in (np.nanmin(numbers), np.nanmax(numbers)) if blank.any() else ():
        at = np.broadcast_to(numbers == end, values.shape)
        if np.count_nonzero(numbers == end) >= _LEAST_CODES and blank[at].all():
            others = numbers[np.abs(numbers - end) > 0]
            if np.abs(others - end).min() > _APART * np.ptp(others) and blank[~at].mean() < 0.5:
                return float(end)
    return None


def _slip(numbers: Array) -> float | None:
    """A number that is far from nearly all the others, such as one price in cents."""
    given, positive = np.abs(numbers) > 0, np.nanmin(numbers) > 0
    scaled = np.log(numbers) - cells.mean(np.log(numbers)) if positive else numbers
    low, high = np.quantile(scaled[given], _ORDINARY, method="nearest")
    if positive:
        limit = max(_FAR_IN_LOGS * (high - low), np.log(_LEAST_FACTOR))
    else:
        limit = _FAR * max(high - low, abs(low), abs(high))
    beyond = np.maximum(scaled - high, low - scaled)[given]
    return float(numbers[given][beyond.argmax()]) if beyond.max() > limit else None

"""Finds the dates, holidays, flags and categories at which a cell is always zero."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.common import Array, Mask
from core.preprocessing.effects.covariates import CALENDAR, HOLIDAYS, Known
from core.preprocessing.effects.regressors import Indicators, Occasions
from core.preprocessing.effects.stage import Closure
from core.training.effects.candidates import levels_of
from core.training.effects.occasions import DATES, chosen

# Zeros are a closure if chance would give them in this share of the series, over all candidates.
_CHANCE = 0.01
_LEAST_TIMES = 2
_MOST_STRAYS = 0.02


def find_closures(values: Array, known: Known, step: float | None, dates: bool) -> list[Closure]:
    """`values` has gaps where a cell was not in business. `step` is None without a calendar."""
    if not (values == 0).any():
        return []
    found = []
    for regressor in _candidates(known, step, dates):
        on = regressor.columns(known) > 0
        per_time = max(1 / regressor.step, 1) if isinstance(regressor, Occasions) else 1
        closed = _closed(values, on, per_time)
        if which := np.flatnonzero(closed.any(axis=(1, 2))).tolist():
            if isinstance(regressor, Occasions):
                found.append(Closure(chosen(regressor, which), closed[which]))
            else:
                levels = tuple(regressor.levels[index] for index in which)
                found.append(Closure(replace(regressor, levels=levels), closed[which]))
            values = np.where(found[-1].closed(known), np.nan, values)
    return found


def _candidates(known: Known, step: float | None, dates: bool) -> Iterator[Indicators | Occasions]:
    for name, covariate in known.covariates.items():
        if len(levels := levels_of(covariate)) > 1:
            yield Indicators(name, levels)
    if known.calendar is None or step is None or step > 1:
        return
    for name, anchors in ((HOLIDAYS, tuple(known.calendar.holidays)), (CALENDAR, DATES * dates)):
        if anchors:
            yield Occasions(name, anchors, (0,) * len(anchors), (0,) * len(anchors), step)


def _closed(values: Array, on: Mask, per_time: float) -> Mask:
    """Shaped (columns, p1, p2). One occasion lasts `per_time` steps."""
    seen, zero = ~np.isnan(values), values == 0
    steps, zeros = (
        np.einsum("tijk,tij->kij", on, part.astype(np.float32), optimize=True)
        for part in (seen, zero)
    )
    elsewhere = (zero.sum(axis=0) - zeros + 0.5) / (seen.sum(axis=0) - steps + 1)
    times = np.ceil(steps / per_time)
    always = (zeros >= (1 - _MOST_STRAYS) * steps) & (times >= _LEAST_TIMES)
    # Where most of the grid closes together, the cells vouch for each other.
    together = always.sum(axis=(1, 2), keepdims=True) > max(seen.any(axis=0).sum() / 2, 1)
    tries = len(steps) * np.where(together, 1, values[0].size)
    return np.asarray(always & (tries * elsewhere ** (times * (1 + together)) < _CHANCE))

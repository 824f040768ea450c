"""Fits the pooled regressions, one on the values and one on their logs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from core.auto.validation import Proposal, Validation, sample_cases
from core.common import Array, cells
from core.common.arrays import Indices
from core.common.parallel import parallel_map
from core.estimators.solvers.quantile import mean_and_quantiles
from core.model.combination.cases import SCORES, Panel
from core.model.combination.regression import PooledRegression
from core.preprocessing.adjustment import SeasonalAdjustment
from core.preprocessing.link import Link

_LEAST_STEPS = 10
_LEAST_ROWS = 20
_MOST_ORIGINS = 3000
_MOST_ROWS = 8000
_LEAST_LOGGED = 0.3
_LEAST_ZEROS = 0.03
# An anchor learns from the horizons within this factor of it.
_BAND = 1.45
_HOURS, _WEEK_OF_HOURS = 24, 168
# Seasons that the season length does not tell: the week of days, and the year of weeks or of days.
_OTHER_PERIODS = {1: (7, 52), 7: (364,)}
_LEAST_CORRELATION = 0.04


def periods(panel: Panel, season: int) -> tuple[int, ...]:
    """The seasons whose profiles become features."""
    steps = len(panel.values)
    found = [season] if 1 < season < steps / 2.2 else []
    if season == _HOURS and steps > 3 * _WEEK_OF_HOURS:
        return (*found, _WEEK_OF_HOURS)
    others = [period for period in _OTHER_PERIODS.get(season, ()) if period < steps / 2.5]
    if not others:
        return tuple(found)
    changes = np.sign(np.diff(panel.adjusted, axis=0)) * panel.seen[1:]
    for period in others:
        before, at, after = (
            np.mean(changes[lag:] * changes[:-lag])
            for lag in period + season * np.array([-1, 0, 1])
        )
        chance = 3 / np.sqrt((steps - period) * changes[0].size ** 0.5)
        if at - max(before, after, 0) > max(_LEAST_CORRELATION, chance):
            return (*found, period)
    return tuple(found)


def proposals(
    validation: Validation,
    adjustment: SeasonalAdjustment,
    seasons: tuple[int, ...],
    width: int,
    anchors: Indices,
    most_cases: int,
) -> Iterator[Proposal]:
    panel, link = validation.panel, adjustment.link
    if validation.splits[-1][0] < _LEAST_STEPS:
        return
    links = {"values": Link.plain(link.offset.shape)}
    if link.logged.mean() >= _LEAST_LOGGED:
        links["logs" if link.ceiling is None else "logits"] = link

    def proposal(name: str) -> Proposal:
        linked = np.where(panel.seen, links[name].forward(panel.values), np.nan)
        unit = cells.mean(np.abs(np.diff(linked, axis=0)))
        borrowed = adjustment.change
        if name == "values":
            borrowed = borrowed * link.slope(cells.mean(panel.values))
        young = panel.seen.sum(axis=0) < _LEAST_STEPS
        counts = name == "values" and np.mean(linked == 0) > _LEAST_ZEROS
        unfitted = PooledRegression(
            links[name],
            np.where(young, borrowed, unit),
            ~young & (unit > 0),
            width,
            seasons,
            bool(counts),
            anchors,
            np.empty(0),
        )
        fit = partial(_fit, unfitted, _rows(unfitted, panel, most_cases))
        forecasts = validation.forecasts([fit(start) for start, _ in validation.splits])
        description = f"A regression on smoothed {name}, pooled over the cells"
        refit = partial(fit, len(panel.values))
        return Proposal("regression", description, forecasts, refit)

    yield from parallel_map(proposal, list(links))


Rows = tuple[Array, Array, Indices]
"""Regressors (features, n), targets and the targets' steps, in order of time."""


def _rows(model: PooledRegression, panel: Panel, most_cases: int) -> list[Rows]:
    """What each anchor learns from."""
    steps, season = len(panel.values), max(model.periods, default=1)
    earliest = min(max(2 * season, _LEAST_STEPS), max(steps // 4, 3))
    cases = sample_cases(panel, earliest, steps, _MOST_ORIGINS, most_cases)
    found, linked = model.features(cases), model.link.forward(panel.values)
    rng, reach, rows = np.random.default_rng(0), int(model.anchors[-1]), []
    for anchor in model.anchors:
        band = np.arange(int(np.ceil(anchor / _BAND)), int(anchor * _BAND) + 1)
        actual = cases.at_targets(linked, band)
        known = np.flatnonzero(~np.isnan(actual) & (found.scale > 0))
        offset, case = np.divmod(rng.choice(known, min(len(known), _MOST_ROWS), False), len(cases))
        order = np.argsort(times := cases.origins[case] + band[offset] - 1, kind="stable")
        offset, case = offset[order], case[order]
        target = (actual[offset, case] - found.base[case]) / found.scale[case]
        rows.append((found.at(band[offset], reach, case), target, times[order]))
    return rows


def _fit(model: PooledRegression, rows: list[Rows], steps: int) -> PooledRegression:
    """On the targets within the first `steps`. An anchor with too few takes the one before it."""
    last = np.zeros((1 + len(SCORES), len(rows[0][0])))
    last[1:, 0] = SCORES
    by_anchor = []
    for regressors, target, times in rows:
        if (count := np.searchsorted(times, steps)) >= _LEAST_ROWS:
            last = mean_and_quantiles(regressors[:, :count], target[:count], times[:count], SCORES)
        by_anchor.append(last)
    return replace(model, coefficients=np.stack(by_anchor, axis=1))

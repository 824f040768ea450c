"""The series under one preprocessing, ready for many candidates to be fitted to it."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from core.auto.autoregression import lags as lag_choice
from core.auto.autoregression.means import shrunk
from core.auto.autoregression.pooling import Pooling
from core.common import Array, cells
from core.common.dynamics import Dynamics
from core.estimators.solvers.cellwise import CellDesign
from core.model.combination.autoregression import Autoregression, level_steps, recent_means
from core.model.combination.cases import Panel
from core.model.predictor import FilledHistory, Predictor
from core.preprocessing.link import Link, zero_offsets
from core.preprocessing.transform import Preprocess, Transform
from core.schemas.spec import FitSpec

_POOLING_ROUNDS = 6
# Differences that span a filled value are learned from only when exact ones are this scarce.
_LEAST_EXACT_SHARE = 0.3
_GRAM_VALUES = 4_000_000
# Logs are tried with up to this share of zeros, and of negative values, which count as zeros.
_MOST_ZEROS = 0.25
_MOST_NEGATIVE = 0.001
_LEAST_LEVEL_RANGE = 0.5
_STEP_NAMES = {
    "log": "logs",
    "difference": "first differences",
    "seasonal_difference": "seasonal differences",
    "seasonal_means": "seasonal means",
}


def describe(preprocess: Preprocess) -> str:
    names = [_STEP_NAMES[step] for step in preprocess.steps if step in _STEP_NAMES]
    return " and ".join(names) or "no logs, differences or seasonal means"


def options(panel: Panel, trained: int, spec: FitSpec) -> list[Preprocess]:
    """The kinds of preprocessing that `trained` steps of the series can support."""
    if spec.preprocess is not None:
        return [spec.preprocess]
    season = spec.season_length or 1
    seasonal: list[dict[str, bool]] = [{}]
    if season > 1 and trained >= 1.5 * season:
        seasonal.append({"seasonal_means": True})
    if season > 1:
        seasonal.append({"seasonal_difference": True})
    zeros, negative = (np.mean(f(panel.values, 0), where=panel.seen) for f in (np.equal, np.less))
    logs = (False, True) if zeros <= _MOST_ZEROS and negative <= _MOST_NEGATIVE else (False,)
    found = [
        Preprocess(center=True, scale=True, log=log, difference=difference, **steps)
        for log, steps, difference in product(logs, seasonal, (False, True))
    ]
    needed = max(spec.lags or (1,)) + 2
    fitting = [o for o in found if max(o.differences(season), default=0) + needed <= trained]
    return fitting or found[:1]


class Prepared:
    """Learns from the first `trained` steps of a panel; those up to `end` are only forecast.

    `target` is Z over the training steps, and `usable` marks what may be learned from. Z counts as
    zero before it begins, so that long lags cost no steps.
    """

    def __init__(
        self, panel: Panel, trained: int, end: int, preprocess: Preprocess, spec: FitSpec
    ) -> None:
        self.options, self.season, self._trained = preprocess, spec.season_length or 1, trained
        training, unseen = panel.values[:trained], ~panel.seen[:end]
        chosen = spec.preprocess is None
        training = training.clip(min=0) if chosen and preprocess.log else training
        offset = zero_offsets(training) if chosen and preprocess.log else 0.0
        transform = Transform.learn(training + offset, preprocess, spec.season_length)
        if transform.log_offset is not None:
            transform = replace(transform, log_offset=transform.log_offset + offset)
        transform = shrunk(transform, training) if chosen else transform
        absent = ~panel.seen.any(axis=0)
        start = Predictor.persistence(transform, training)
        self.predictor = replace(start, last_levels=np.where(absent, np.nan, start.last_levels))
        levels = transform.to_levels(panel.values[:end])
        z = np.where(absent, 0.0, transform.apply(levels))
        self._history = FilledHistory(levels, z, 0, unseen)

        order = transform.order
        self.target = z[order:trained]
        seen, exact = (~part[order:trained] for part in (unseen, transform.touched(unseen)))
        usable = exact if exact.sum() > _LEAST_EXACT_SHARE * seen.sum() else seen
        # A cell that preprocessing explains in full has only rounding error left to fit.
        left = transform.unscaled(np.abs(self.target * usable).max(axis=0))
        self.usable = usable & (left > 1e-12 * cells.mean(np.abs(levels[:trained])))

        flat = (self.target * self.usable).reshape(len(self.target), -1)
        self._redundancy = lag_choice.redundancy(flat)
        self.own_lags = list(spec.lags or self._choose_lags(flat))
        self._fit_own_lags()
        self._mean_shift: Array | float = 0.0
        if np.any(offset):
            errors = self.target - self.pooling.design.fitted(self.own.coefficients)
            variance = cells.mean(np.where(self.usable, transform.unscaled(errors) ** 2, np.nan))
            self._mean_shift = Link(np.asarray(offset), np.ones(1)).mean_shift(variance)

    @cached_property
    def past(self) -> Array:
        """`target` without filling error, which a relative ridge would give huge coefficients."""
        sizes = np.abs(self.target)
        return np.where(sizes > 1e-6 * sizes.max(axis=0), self.target, 0.0)

    def _choose_lags(self, flat: Array) -> list[int]:
        most = int(np.clip(np.sqrt(_GRAM_VALUES / flat.shape[1]), 2, 30))
        lags = lag_choice.usual(len(flat), self.season, most)
        observations = max(self.usable.sum(), 1) / self._redundancy
        return lag_choice.extended(lags, flat, observations, most)

    def _fit_own_lags(self) -> None:
        padding = np.zeros((max(self.own_lags), *self.target.shape[1:]))
        series = np.concatenate([padding, self.target])
        design = CellDesign(series, self.own_lags, self.usable)
        ranks = lag_choice.nearness(self.own_lags, self.season)
        self.pooling = Pooling(design, ranks, self._redundancy)
        self.own = self.pooling.fit(self.target, _POOLING_ROUNDS)

    def one_step(self, dynamics: Dynamics) -> Array:
        """One-step forecasts of the steps after the training steps."""
        origins = np.arange(self._trained, len(self._history.z))
        return replace(self.predictor, dynamics=dynamics).next_values(self._history, origins)

    def member(self, dynamics: Dynamics) -> Autoregression:
        level_range = None
        if not self.predictor.transform.order:
            origins = np.arange(1, self._trained + 1)
            levels = recent_means(self.target, origins, level_steps(self.season))
            level_range = np.maximum(
                np.abs(levels).max(axis=0), _LEAST_LEVEL_RANGE * self.target.std(axis=0)
            )
        return Autoregression(
            replace(self.predictor, dynamics=dynamics), level_range, self._mean_shift
        )
